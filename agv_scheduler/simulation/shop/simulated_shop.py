"""The simulated shop. It knows its own physics and nothing of plans, so a run is a real test."""

from agv_scheduler.dispatch.protocol.commands import Goal, StationOrder
from agv_scheduler.dispatch.protocol.events import Event, JobArrived
from agv_scheduler.model import Plan, Problem, Task
from agv_scheduler.simulation.shop.clock import Clock, Durations, Process, nominal_durations
from agv_scheduler.simulation.shop.depot import Depot
from agv_scheduler.simulation.shop.vehicle import Floor, SimulatedVehicle, describe_failure
from agv_scheduler.simulation.shop.work_station import WorkStation
from agv_scheduler.simulation.shop.workpiece import Workpiece


class SimulatedShop:
    """Obeys goals and station orders from time 0 on, and reports as a real shop would."""

    def __init__(self, problem: Problem, durations: Durations = nominal_durations) -> None:
        self._clock = Clock(durations)
        self._events: list[Event] = []
        self._tasks: list[Task] = []
        # An ordered set: a bad command that is sent again is still one failure.
        self._failures: dict[str, None] = {}
        self._finished_jobs = 0
        self._parts = {job.id: Workpiece(job) for job in problem.jobs}
        self._depots = {
            station.id: Depot(station, self._finish)
            for station in problem.stations
            if station.depot
        }
        self._work_stations = {
            station.id: WorkStation(station, self._clock, self._events.append, self._finish)
            for station in problem.stations
            if not station.depot
        }
        self.floor = floor = Floor(
            plant=problem,
            clock=self._clock,
            stations={**self._depots, **self._work_stations},
            parts=self._parts,
            publish=self._events.append,
            record=self._tasks.append,
            complain=self._complain,
        )
        self._vehicles = {
            vehicle.id: SimulatedVehicle(vehicle, floor) for vehicle in problem.vehicles
        }
        self.send_heartbeats()
        for part in self._parts.values():
            self._clock.env.process(self._arrive(part))
        self.advance_to(0.0)

    @property
    def now(self) -> float:
        return self._clock.now

    @property
    def finished(self) -> bool:
        return self._finished_jobs == len(self._parts)

    @property
    def finished_jobs(self) -> int:
        return self._finished_jobs

    @property
    def finished_transfers(self) -> int:
        return len(self._tasks)

    @property
    def is_at_rest(self) -> bool:
        return self._clock.next_event_time() is None

    @property
    def failures(self) -> list[str]:
        """Each goal that failed and each command that was refused, with the cause."""
        return list(self._failures)

    def obey(self, command: Goal | StationOrder) -> None:
        """Take a command at `now`; `advance_to` carries it out. A repeated goal does nothing."""
        if isinstance(command, StationOrder):
            self._take_order(command)
        elif command.vehicle in self._vehicles:
            self._vehicles[command.vehicle].obey(command)
        else:
            self._complain(describe_failure(command, f"unknown vehicle {command.vehicle!r}"))

    def cancel(self, job: str, has_ended: bool = False) -> None:
        """Any depot takes the part from now on, and gives it up once its job has ended."""
        part = self._parts[job]
        part.is_cancelled = True
        if has_ended and any(depot.take_away(part) for depot in self._depots.values()):
            self._finish(part)

    def advance_to(self, time: float) -> None:
        """Run all that is due up to and including `time`."""
        self._clock.advance_to(time)

    def next_event_time(self) -> float | None:
        """None where nothing more happens without a command."""
        return self._clock.next_event_time()

    def send_heartbeats(self) -> None:
        """Have every vehicle and work station report again."""
        self._events += self.reports()

    def take_events(self) -> list[Event]:
        """The arrivals and a report for each change since the last call, in order."""
        events = self._events.copy()
        self._events.clear()
        return events

    def reports(self) -> list[Event]:
        """The present state of every vehicle and work station."""
        return [
            *(vehicle.report() for vehicle in self._vehicles.values()),
            *(station.report() for station in self._work_stations.values()),
        ]

    def trace(self) -> Plan:
        """The transfers and operations that have ended so far."""
        parts = self._parts.values()
        operations = (operation for part in parts for operation in part.history)
        return Plan(
            makespan=max((part.finished_at or 0.0 for part in parts), default=0.0),
            tasks=tuple(sorted(self._tasks, key=lambda task: task.start)),
            operations=tuple(sorted(operations, key=lambda operation: operation.start)),
        )

    def _arrive(self, part: Workpiece) -> Process:
        yield self._clock.env.timeout(part.job.release)
        self._depots[part.job.source].release(part)
        self._events.append(JobArrived(part.job))

    def _finish(self, part: Workpiece) -> None:
        if part.finished_at is not None:
            raise RuntimeError(f"job {part.id!r} was delivered twice")
        part.finished_at = self.now
        self._finished_jobs += 1

    def _complain(self, failure: str) -> None:
        self._failures[failure] = None

    def _take_order(self, order: StationOrder) -> None:
        station = self._work_stations.get(order.station)
        if station is None:
            self._complain(f"order for {order.station!r}: there is no such work station")
            return
        for run in order.runs:
            part = self._parts.get(run.job)
            if obstacle := station.run_obstacle(part, run) if part else "unknown job":
                self._complain(
                    f"order for {order.station!r}, run {run.id!r} of {run.job!r}: {obstacle}"
                )
                return
        station.follow(order.runs)
