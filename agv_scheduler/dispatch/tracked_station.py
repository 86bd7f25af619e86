"""What the dispatcher knows of one work station.

Vehicles and stations report on separate topics, so either may be first with news of a transfer.
A part therefore only moves forwards here, one place at a time, as the reports bear it out.
"""

from collections.abc import Callable

from agv_scheduler.dispatch.commands import JobPhase, OrderedRun, StationOrder
from agv_scheduler.dispatch.events import MachineStatus, StationReport
from agv_scheduler.dispatch.tracked_job import TrackedJob
from agv_scheduler.model import Station, StationState
from agv_scheduler.search.routes import runs_by_order

Mover = Callable[[TrackedJob, JobPhase, str, float], None]


class TrackedStation:
    def __init__(self, station: Station, move: Mover) -> None:
        self.station = station
        self.report: StationReport | None = None
        self.input: list[TrackedJob] = []
        self.machine: TrackedJob | None = None
        self.output: list[TrackedJob] = []
        # The part whose drop is ordered.
        self.expected: TrackedJob | None = None
        self._move = move
        self._listed: set[str] = set()
        # Picked by the vehicle's word, and still listed by the station.
        self._leaving: set[str] = set()
        self._unstarted: list[OrderedRun] = []

    @property
    def order(self) -> StationOrder:
        return StationOrder(self.station.id, tuple(self._unstarted))

    @property
    def strangers(self) -> list[str]:
        """Parts that the station lists and that no order of ours put there."""
        known = {part.job.id for part in self._parts()} | self._leaving
        return sorted(self._listed - known)

    def hear(self, report: StationReport, now: float) -> None:
        self.report = report
        self._listed = {*report.input, *report.output, *filter(None, [report.machine])}
        self._leaving &= self._listed
        self._follow_report(now)

    def expect(self, part: TrackedJob, run: OrderedRun | None) -> None:
        """A drop is ordered; a machine that takes parts as they come gets its run with it."""
        self.expected, part.run, part.was_listed = part, run, False
        self._unstarted += filter(None, [run])

    def cancel_drop(self, part: TrackedJob) -> None:
        self._unstarted = [run for run in self._unstarted if run is not part.run]
        self.expected, part.run = None, None

    def take_in(self, part: TrackedJob, now: float) -> None:
        self.expected = None
        if self.station.input_capacity == 0:
            self._load_machine(part, now)
        else:
            self.input.append(part)
            self._move(part, JobPhase.IN_INPUT, self.station.id, now)
        self._follow_report(now)

    def hand_out(self, part: TrackedJob, now: float) -> None:
        if part is self.machine:
            self.machine = None
            part.end_run()
        else:
            self.output.remove(part)
        self._leaving |= {part.job.id} & self._listed
        self._follow_report(now)

    def order_run(self, part: TrackedJob, run: OrderedRun, now: float) -> None:
        part.run = run
        self._unstarted.append(run)
        self.input.remove(part)
        self._load_machine(part, now)

    def can_run(self, part: TrackedJob) -> bool:
        report = self.report
        is_free = self.machine is None and report is not None and report.machine is None
        return is_free and report is not None and part in self.input and part.job.id in report.input

    def obstacle_to_pick(self, part: TrackedJob) -> str:
        """What a pick has to wait for; empty if nothing."""
        name, report = part.job.id, self.report
        if report is None or self._leaving:
            return f"a report from {self.station.id!r}"
        on_machine = part is self.machine and self.station.output_capacity == 0
        if not (part in self.output or (on_machine and part.run_is_finished)):
            return f"{self.station.id!r} to finish {name!r}"
        if name not in self._listed:
            return f"{name!r}, which {self.station.id!r} no longer lists"
        if self.station.is_fifo and report.output[:1] not in ((), (name,)):
            return f"{report.output[0]!r} to leave the output of {self.station.id!r}"
        return ""

    def obstacle_to_drop(self) -> str:
        report, capacity = self.report, self.station.input_capacity
        if report is None or self._leaving:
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

    def state(self, now: float) -> StationState:
        return StationState.model_construct(
            input=tuple(part.as_part(now) for part in self.input),
            machine=self.machine.as_part(now) if self.machine else None,
            output=tuple(part.as_part(now) for part in self.output),
        )

    def _parts(self) -> list[TrackedJob]:
        return [
            *self.output,
            *filter(None, [self.machine]),
            *self.input,
            *filter(None, [self.expected]),
        ]

    def _load_machine(self, part: TrackedJob, now: float) -> None:
        self.machine = part
        self._move(part, JobPhase.ON_MACHINE, self.station.id, now)

    def _follow_report(self, now: float) -> None:
        if (report := self.report) is None:
            return
        for part in self._parts():
            part.was_listed |= part.job.id in self._listed
        started = [run.id for run in self._unstarted]
        if report.last_run_id in started:
            del self._unstarted[: started.index(report.last_run_id) + 1]
        while self._advance_machine(report, now):
            pass

    def _advance_machine(self, report: StationReport, now: float) -> bool:
        """Take one step that the report bears out; False if there is none."""
        part = self.machine
        if part is None:
            if runs_by_order(self.station) or not self.input:
                return False
            if not self._has_started(self.input[0], report):
                return False
            self._load_machine(self.input.pop(0), now)
            return True
        if part.run is None or not self._has_started(part, report):
            return False
        if part.run_ends_at is None:
            self._unstarted = [run for run in self._unstarted if run is not part.run]
            part.run_ends_at = now + part.run_duration(self.station.id)
        on_machine = report.machine == part.job.id
        if on_machine and report.machine_status is not MachineStatus.FINISHED:
            return False
        afterwards = part.run.run.afterwards
        # Where the part is listed once it has left the machine; one that leaves the shop, nowhere.
        if afterwards == "leave":
            has_moved_on = part.job.id not in self._listed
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
        if part.run not in self._unstarted:
            return True
        name = part.job.id
        if report.machine == name:
            return report.machine_status is not MachineStatus.IDLE
        ends_here = part.run is not None and part.run.run.afterwards == "leave"
        return name in report.output or (ends_here and part.was_listed and name not in self._listed)
