"""What the dispatcher knows of one work station.

Vehicles and stations report on separate topics, so either may be first with news of a transfer.
A part therefore only moves forwards here, one place at a time, as the reports bear it out.
"""

from collections.abc import Callable

from agv_scheduler.dispatch.protocol.commands import JobPhase, OrderedRun, StationOrder
from agv_scheduler.dispatch.protocol.events import MachineStatus, StationReport
from agv_scheduler.dispatch.settings import DispatchSettings
from agv_scheduler.dispatch.state.job import TrackedJob
from agv_scheduler.dispatch.state.watchdog import Pulse
from agv_scheduler.model import Station, StationState
from agv_scheduler.model.station_rules import runs_by_order

Mover = Callable[[TrackedJob, JobPhase, str, float], None]


class TrackedStation:
    def __init__(self, station: Station, move: Mover, settings: DispatchSettings) -> None:
        self.station = station
        self.report: StationReport | None = None
        self.pulse = Pulse(settings)
        self.input: list[TrackedJob] = []
        self.machine: TrackedJob | None = None
        self.output: list[TrackedJob] = []
        # The parts whose drop and whose pick is ordered.
        self.expected: TrackedJob | None = None
        self.collected: TrackedJob | None = None
        self.listed: set[str] = set()
        # Picked by the vehicle's word, and still listed by the station.
        self.leaving: set[str] = set()
        # Strangers that have stayed long enough to be planned round.
        self.settled_strangers: set[str] = set()
        self.unstarted: list[OrderedRun] = []
        self.has_new_order = False
        # For a station that only counts: its parts, oldest first, and whether the counts fit them.
        self.counted: list[str] | None = None
        self.counts_fit = True
        self.is_stalled = self._was_down = False
        self._move, self._settings = move, settings
        # What the machine was last seen to be at, and since when.
        self._at_work: tuple[object, float, float] = (None, 0.0, 0.0)

    @property
    def order(self) -> StationOrder:
        return StationOrder(self.station.id, tuple(self.unstarted))

    @property
    def parts(self) -> list[TrackedJob]:
        """Oldest first."""
        return [*self.output, *filter(None, [self.machine]), *self.input]

    @property
    def strangers(self) -> list[str]:
        """Parts that the station lists and that no order of ours put there."""
        known = {part.job.id for part in [*self.parts, self.expected] if part} | self.leaving
        return sorted(self.listed - known)

    @property
    def overtaken(self) -> TrackedJob | None:
        """At a rack, the part whose run is ordered while another one has taken the machine."""
        waiting = self.input if runs_by_order(self.station) else ()
        return next((part for part in waiting if part.run), None)

    @property
    def is_down(self) -> bool:
        return self.report is not None and self.report.machine_status is MachineStatus.DOWN

    @property
    def shows_transfer(self) -> bool:
        """Whether its reports tell of the ordered transfer's end before the vehicle's do."""
        if self.expected is not None:
            return self.expected.was_listed
        part = self.collected
        return part is not None and self.report is not None and part.job.id not in self.listed

    def hear(self, report: StationReport, now: float) -> None:
        self._was_down, self.report = self.is_down, report
        self.listed = {*report.input, *report.output, *filter(None, [report.machine])}
        self.leaving &= self.listed
        self.settled_strangers &= self.listed
        self.follow_report(now)

    def watch(self, seconds: float, now: float) -> None:
        self.pulse.age(seconds)
        part = self.machine
        if part is None and self.input and not runs_by_order(self.station):
            part = self.input[0]
        is_excused = self.is_down or self.pulse.is_silent or bool(self.settled_strangers)
        if part is None or part.run_is_finished or is_excused:
            self._at_work, self.is_stalled = (None, now, 0.0), False
            return
        work, since, age = self._at_work
        if work != (stage := (part.job.id, part.operation, part.run_ends_at is None)):
            since, age = now, 0.0
        self._at_work = (stage, min(since, now), age + seconds)
        patience = self._settings.stalls_after(part.run_duration(self.station.id))
        self.is_stalled = now >= since + patience and age >= self._settings.settle_time

    def expect(self, part: TrackedJob, run: OrderedRun | None) -> None:
        """A drop is ordered; a machine that takes parts as they come gets its run with it."""
        self.expected, part.run, part.was_listed = part, run, False
        self.unstarted += filter(None, [run])
        self.has_new_order |= run is not None

    def cancel_transfer(self) -> None:
        if part := self.expected:
            self.unstarted = [run for run in self.unstarted if run is not part.run]
            part.drop_run(self.station.id)
            part.was_listed = False
        self.expected = self.collected = None

    def give_up(self, part: TrackedJob) -> None:
        """Forget a part that has gone by other hands than a vehicle's."""
        if part.run in self.unstarted:
            self.unstarted.remove(part.run)
            self.has_new_order = True
        self.input = [other for other in self.input if other is not part]
        self.output = [other for other in self.output if other is not part]
        if self.machine is part:
            self.machine = None
        part.drop_run(self.station.id)

    def take_in(self, part: TrackedJob, now: float) -> None:
        self.expected = None
        if self.station.input_capacity == 0:
            self._load_machine(part, now)
        else:
            self.input.append(part)
            self._move(part, JobPhase.IN_INPUT, self.station.id, now)
        self.follow_report(now)

    def hand_out(self, part: TrackedJob, now: float) -> None:
        self.collected = None
        if part is self.machine:
            self.machine = None
            part.end_run()
        else:
            self.output.remove(part)
        self.leaving |= {part.job.id} & self.listed
        self.follow_report(now)

    def order_run(self, part: TrackedJob, run: OrderedRun, now: float) -> None:
        part.run = run
        self.unstarted.append(run)
        self.has_new_order = True
        self.input.remove(part)
        self._load_machine(part, now)

    def can_run(self, part: TrackedJob) -> bool:
        report = self.report
        if report is None or report.machine or self.machine or self.is_down or self.pulse.is_silent:
            return False
        return part in self.input and part.job.id in report.input

    def obstacle_to_pick(self, part: TrackedJob) -> str:
        """What a pick has to wait for; empty if nothing."""
        name, report = part.job.id, self.report
        if report is None or self._is_unclear():
            return f"a report from {self.station.id!r}"
        on_machine = part is self.machine and self.station.output_capacity == 0
        if not (part in self.output or (on_machine and part.run_is_finished)):
            return f"{self.station.id!r} to finish {name!r}"
        if name not in self.listed:
            return f"{name!r}, which {self.station.id!r} no longer lists"
        if self.station.is_fifo and report.output[:1] not in ((), (name,)):
            return f"{report.output[0]!r} to leave the output of {self.station.id!r}"
        return ""

    def obstacle_to_drop(self) -> str:
        report, capacity = self.report, self.station.input_capacity
        if report is None or self._is_unclear():
            return f"a report from {self.station.id!r}"
        if capacity == 0:
            is_full = bool(self.machine or report.machine or report.input)
        else:
            waiting = {*report.input, *(part.job.id for part in self.input)}
            is_full = capacity is not None and len(waiting) >= capacity
        return f"room at {self.station.id!r}" if is_full else ""

    def full_buffers(self) -> list[str]:
        """A buffer whose last place is promised counts too: a replan can then still act in time."""
        if (report := self.report) is None:
            return []
        station, full = self.station, []
        run = self.machine.run if self.machine and report.machine else None
        for side, capacity, parts, is_promised in (
            ("input", station.input_capacity, report.input, self.expected is not None),
            (
                "output",
                station.output_capacity,
                report.output,
                run and run.run.afterwards == "output",
            ),
        ):
            if capacity and len(parts) >= capacity:
                full.append(f"the {side} of {station.id!r} is full")
            elif parts and is_promised and len(parts) + 1 == capacity:
                full.append(f"the last place in the {side} of {station.id!r} is promised")
        if station.output_capacity == 0 and report.machine_status is MachineStatus.FINISHED:
            full.append(f"a finished part blocks {station.id!r}")
        return full

    def state(self, now: float, held_up_for: float = 0.0) -> StationState:
        return StationState.model_construct(
            input=tuple(part.as_part(now) for part in self.input),
            machine=self.machine.as_part(now, held_up_for) if self.machine else None,
            output=tuple(part.as_part(now) for part in self.output),
        )

    def _is_unclear(self) -> bool:
        if self.leaving or self.pulse.is_silent or self.pulse.is_in_dispute:
            return True
        # Counts can only be read if they have one transfer at a time to show.
        return self.counted is not None and not (
            self.counts_fit and all(part.was_listed for part in self.parts)
        )

    def _load_machine(self, part: TrackedJob, now: float) -> None:
        self.machine = part
        self._move(part, JobPhase.ON_MACHINE, self.station.id, now)

    def follow_report(self, now: float) -> None:
        if (report := self.report) is None:
            return
        # Parts are run one by one, so none can have been run behind one that is not through.
        is_line_blocked = self._was_down and self.is_down
        for part in filter(None, [*self.parts, self.expected]):
            name = part.job.id
            is_absent = part.was_listed and name not in self.listed
            part.has_vanished = is_absent and (part.has_vanished or is_line_blocked)
            part.was_listed |= name in self.listed
            is_line_blocked |= name == report.machine or name in report.input
        started = [run.id for run in self.unstarted]
        if report.last_run_id in started:
            echoed = started.index(report.last_run_id)
            passed_over = [run for run in self.unstarted[:echoed] if run.job in report.input]
            self.unstarted[: echoed + 1] = passed_over
        while self._advance_machine(report, now):
            pass

    def _advance_machine(self, report: StationReport, now: float) -> bool:
        """Take one step that the report bears out; False if there is none."""
        part = self.machine
        if part is None:
            if overtaken := self.overtaken:
                self.input.remove(overtaken)
                self._load_machine(overtaken, now)
                return True
            if runs_by_order(self.station) or not self.input:
                return False
            if not self._has_started(self.input[0], report):
                return False
            self._load_machine(self.input.pop(0), now)
            return True
        if part.run is None or not self._has_started(part, report):
            return False
        if part.run_ends_at is None:
            self.unstarted = [run for run in self.unstarted if run is not part.run]
            part.run_ends_at = now + part.run_duration(self.station.id)
        on_machine = report.machine == part.job.id
        if on_machine and report.machine_status is not MachineStatus.FINISHED:
            return False
        afterwards = part.run.run.afterwards
        # Where the part is listed once it has left the machine; one that leaves the shop, nowhere.
        if afterwards == "leave":
            has_moved_on = part.job.id not in self.listed and not part.has_vanished
        else:
            has_moved_on = part.job.id in (report.input if afterwards == "input" else report.output)
        if not (on_machine or has_moved_on):
            return False
        if not part.run_is_finished:
            part.run_ends_at, part.run_is_finished = now, True
        return not on_machine and self._clear_machine(part, afterwards, report, now)

    def _clear_machine(
        self, part: TrackedJob, afterwards: str, report: StationReport, now: float
    ) -> bool:
        capacity = self.station.output_capacity
        if afterwards == "leave":
            phase = JobPhase.DONE
        elif afterwards == "input":
            phase = JobPhase.IN_INPUT
            self.input.append(part)
        elif part.job.id in report.output and (capacity is None or len(self.output) < capacity):
            phase = JobPhase.IN_OUTPUT
            self.output.append(part)
        else:
            return False
        self.machine = None
        part.end_run()
        self._move(part, phase, self.station.id, now)
        return True

    def _has_started(self, part: TrackedJob, report: StationReport) -> bool:
        if part.run not in self.unstarted:
            return True
        name = part.job.id
        if report.machine == name:
            return report.machine_status in (MachineStatus.WORKING, MachineStatus.FINISHED)
        has_left = part.was_listed and name not in self.listed and not part.has_vanished
        return name in report.output or (part.leaves_after_run and has_left)
