"""A work station of the simulated shop: two buffers, a machine and a dock."""

from collections.abc import Callable
from typing import NamedTuple

import simpy

from agv_scheduler.dispatch.protocol.commands import OrderedRun
from agv_scheduler.dispatch.protocol.events import MachineStatus, StationReport
from agv_scheduler.model import Operation, Station
from agv_scheduler.simulation.shop.clock import Clock, Process
from agv_scheduler.simulation.shop.workpiece import Workpiece


class _Start(NamedTuple):
    part: Workpiece
    operation_count: int
    order: OrderedRun | None


class WorkStation:
    """Nothing but a drop fills a limited input, so holding the dock also holds the place."""

    def __init__(
        self,
        station: Station,
        clock: Clock,
        publish: Callable[[StationReport], None],
        finish: Callable[[Workpiece], None],
    ) -> None:
        self.dock = simpy.Resource(clock.env)
        self._station = station
        self._clock = clock
        self._publish = publish
        self._finish = finish
        self._input: list[Workpiece] = []
        self._machine: Workpiece | None = None
        self._status = MachineStatus.IDLE
        self._output: list[Workpiece] = []
        self._order: tuple[OrderedRun, ...] = ()
        self._started_runs: set[str] = set()
        self._last_run_id = ""
        self._change = clock.env.event()
        self._breakdowns = 0
        self._runs_out_of_turn = False
        self._next_change: simpy.Event | None = None
        clock.env.process(self._work())

    def report(self) -> StationReport:
        return StationReport(
            station=self._station.id,
            input=tuple(part.id for part in self._input),
            machine=self._machine.id if self._machine else None,
            machine_status=MachineStatus.DOWN if self._breakdowns else self._status,
            output=tuple(part.id for part in self._output),
            last_run_id=self._last_run_id,
            stamp=self._clock.now,
        )

    def follow(self, order: tuple[OrderedRun, ...]) -> None:
        self._order = order
        self._wake_machine()

    def run_obstacle(self, part: Workpiece, ordered: OrderedRun) -> str | None:
        """Why this station could never carry out that run."""
        here, afterwards = self._station.id, ordered.run.afterwards
        end = ordered.first_operation + ordered.run.operation_count
        for index in range(ordered.first_operation, end):
            if here not in part.stations_for(index):
                return f"it cannot do operation {index}"
        following = part.stations_for(end)
        if (afterwards == "leave") != (not following and part.job.sink is None):
            return "a part leaves from the machine if, and only if, its job ends there"
        if afterwards == "output" and list(following) == [here]:
            return f"operation {end} can only be done here, so the part must stay"
        if afterwards == "input" and here not in following:
            return "the part has no further operation to wait for here"
        takes_back = not self._station.is_fifo and self._station.input_capacity is None
        if afterwards == "input" and not takes_back:
            return "only an unlimited `any` input takes a part back"
        return None

    def pick_obstacle(self, part: Workpiece) -> str | None:
        if part in self._output:
            if self._station.is_fifo and part is not self._output[0]:
                return f"{self._output[0].id!r} is ahead of it"
            return None
        if part is self._machine and self._status is MachineStatus.FINISHED:
            return None if self._station.output_capacity == 0 else "the part is not in the output"
        if part is self._machine or part in self._input:
            return "the part is not ready"
        return "the part is not there"

    def begin_pick(self, part: Workpiece) -> None:
        """The part keeps its place until the pick ends."""

    def end_pick(self, part: Workpiece) -> None:
        if part is self._machine:
            self._clear_machine(part)
        else:
            self._output.remove(part)
        self._note_change()

    def drop_obstacle(self, part: Workpiece) -> str | None:
        capacity = self._station.input_capacity
        if self._station.id not in part.stations_for(part.next_operation):
            return "the station cannot do the part's next operation"
        if part.history and part.history[-1].station == self._station.id and not part.is_displaced:
            return "the part has just come from there"
        if capacity == 0:
            return f"the machine is taken by {self._machine.id!r}" if self._machine else None
        if capacity is not None and len(self._input) >= capacity:
            return "the input buffer is full"
        return None

    def end_drop(self, part: Workpiece) -> None:
        if self._station.input_capacity == 0:
            self._machine = part
        else:
            self._input.append(part)
        self._note_change()

    @property
    def next_change(self) -> simpy.Event:
        self._next_change = self._next_change or self._clock.env.event()
        return self._next_change

    def note_breakdowns(self, change: int) -> None:
        self._breakdowns += change
        self._note_change()

    def waiting_parts(self) -> list[tuple[str, Workpiece]]:
        return [*(("output", it) for it in self._output), *(("input", it) for it in self._input)]

    def put_in(self, part: Workpiece, buffer: str) -> bool:
        """By hand, if the buffer has room."""
        parts = self._input if buffer == "input" else self._output
        if len(parts) == getattr(self._station, f"{buffer}_capacity"):
            return False
        parts.append(part)
        self._note_change()
        return True

    def take_away(self, part: Workpiece) -> bool:
        """By hand, from a buffer, or from the machine once the part is finished."""
        if part is self._machine and self._status is MachineStatus.FINISHED:
            self._clear_machine(part)
        elif part in self._input or part in self._output:
            (self._input if part in self._input else self._output).remove(part)
        else:
            return False
        self._note_change()
        return True

    def run_out_of_turn(self) -> bool:
        """Have the newest waiting part run next, if it is not the only one."""
        if len(self._input) < 2:
            return False
        self._input.insert(0, self._input.pop())
        self._runs_out_of_turn = not self._station.is_fifo
        self._note_change()
        return True

    def _note_change(self) -> None:
        self._tell()
        self._wake_machine()

    def _tell(self) -> None:
        self._publish(self.report())
        if change := self._next_change:
            self._next_change = None
            change.succeed()

    def _wake_machine(self) -> None:
        change, self._change = self._change, self._clock.env.event()
        change.succeed()

    def _work(self) -> Process:
        while True:
            start = self._next_start()
            if start is None:
                yield self._change
                continue
            yield from self._process(start)
            part = start.part
            if start.order and start.order.run.afterwards == "input":
                self._input.append(part)
            elif part.job.sink is None and not part.stations_for(part.next_operation):
                self._finish(part)
            else:
                yield from self._block(part)
                if part is not self._machine:
                    continue
                self._output.append(part)
            self._clear_machine(part)
            self._tell()

    def _next_start(self) -> _Start | None:
        waiting = [self._machine] if self._machine else self._input
        if not waiting or self._breakdowns:
            return None
        if self._runs_out_of_turn:
            self._runs_out_of_turn = False
            is_ordered = any(_is_for(run, waiting[0]) for run in self._order)
            if not is_ordered and (start := self._start_without_order(waiting[0])):
                return start
        open_runs = (run for run in self._order if run.id not in self._started_runs)
        if self._station.is_fifo:
            part = waiting[0]
            order = next((run for run in open_runs if _is_for(run, part)), None)
            if order:
                return _Start(part, order.run.operation_count, order)
            return self._start_without_order(part)
        if order := next(open_runs, None):
            for part in waiting:
                if _is_for(order, part):
                    return _Start(part, order.run.operation_count, order)
        return None

    def _start_without_order(self, part: Workpiece) -> _Start | None:
        """None where the part comes to an operation that could be done here or elsewhere."""
        if self._station.id not in part.stations_for(part.next_operation):
            return None
        count = 1
        while self._station.id in (stations := part.stations_for(part.next_operation + count)):
            if len(stations) > 1:
                return None
            count += 1
        return _Start(part, count, None)

    def _process(self, start: _Start) -> Process:
        part, here = start.part, self._station.id
        if part is not self._machine:
            self._input.remove(part)
        self._machine, self._status = part, MachineStatus.WORKING
        if start.order:
            self._started_runs.add(start.order.id)
            self._last_run_id = start.order.id
        self._tell()
        for _ in range(start.operation_count):
            index, began = part.next_operation, self._clock.now
            yield self._clock.spend("operation", here, part.id, part.stations_for(index)[here])
            now = self._clock.now
            part.history.append(
                Operation(job=part.id, index=index, station=here, start=began, end=now, cleared=now)
            )

    def _block(self, part: Workpiece) -> Process:
        """Wait until the output has room, or a vehicle has taken the part off the machine."""
        capacity = self._station.output_capacity
        while part is self._machine and capacity is not None and len(self._output) >= capacity:
            if self._status is not MachineStatus.FINISHED:
                self._status = MachineStatus.FINISHED
                self._tell()
            yield self._change

    def _clear_machine(self, part: Workpiece) -> None:
        part.leave_machine(self._clock.now)
        self._machine, self._status = None, MachineStatus.IDLE


def _is_for(run: OrderedRun, part: Workpiece) -> bool:
    return run.job == part.id and run.first_operation == part.next_operation
