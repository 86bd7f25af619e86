"""A simulated shop in which a scenario's faults happen, with a person who deals with them."""

from collections.abc import Callable
from itertools import count
from math import inf

from agv_scheduler.dispatch.protocol.commands import Goal, Refusal, StationOrder
from agv_scheduler.dispatch.protocol.events import Event, JobArrived, Tick
from agv_scheduler.dispatch.protocol.requests import Answer, CancelJob, PlacePart
from agv_scheduler.model import Job, Problem
from agv_scheduler.simulation.faults.channel import Link
from agv_scheduler.simulation.faults.durations import interrupted
from agv_scheduler.simulation.faults.scenario import Mishap, Scenario
from agv_scheduler.simulation.shop.clock import Durations, Process, nominal_durations
from agv_scheduler.simulation.shop.simulated_shop import SimulatedShop
from agv_scheduler.simulation.shop.work_station import WorkStation
from agv_scheduler.simulation.shop.workpiece import Workpiece


class FaultyShop(SimulatedShop):
    def __init__(
        self,
        problem: Problem,
        scenario: Scenario,
        durations: Durations = nominal_durations,
        seed: int = 0,
    ) -> None:
        scenario.require_fit(problem)
        self._link = Link(scenario, seed)
        self._heard: list[Event] = []
        # What the person asks of the scheduler, over and over until it is settled.
        self.requests: list[CancelJob | PlacePart] = []
        self._stranger_ids = (f"stranger {number}" for number in count(1))
        super().__init__(problem, interrupted(durations, scenario.faults))
        for mishap in scenario.faults:
            self._clock.env.process(self._befall(mishap))
        self.advance_to(0.0)

    def obey(self, command: Goal | StationOrder) -> None:
        self._link.send(command, self.now)

    def advance_to(self, time: float) -> None:
        while True:
            self._send_news()
            arrival, due = self._link.next_arrival, self._clock.next_event_time()
            if due is not None and due <= min(time, inf if arrival is None else arrival):
                self._clock.advance_to(due)
            elif arrival is not None and arrival <= time:
                self._clock.advance_to(arrival)
                message = self._link.receive()
                if isinstance(message, Goal | StationOrder):
                    super().obey(message)
                else:
                    self._heard.append(message)
            else:
                self._clock.advance_to(time)
                return

    def next_event_time(self) -> float | None:
        times = (self._clock.next_event_time(), self._link.next_arrival)
        return min((time for time in times if time is not None), default=None)

    def take_events(self) -> list[Event]:
        self.advance_to(self.now)
        heard, self._heard = self._heard, []
        return heard

    def note_answer(self, request: CancelJob | PlacePart, answer: Answer) -> None:
        if request not in self.requests:
            return
        has_ended = answer.refusal is Refusal.JOB_ENDED
        if has_ended or (answer.refusal is None and not isinstance(request, CancelJob)):
            self.requests.remove(request)
        if has_ended and self._parts[request.job].is_cancelled:
            self.cancel(request.job, has_ended=True)

    def carry_to_depot(self, job: str) -> None:
        """The person takes a part from wherever it can be reached, and tells the scheduler."""
        part = self._parts[job]
        is_off_vehicle = any(it.take_away(part) for it in self._vehicles.values())
        if is_off_vehicle or any(it.take_away(part) for it in self._work_stations.values()):
            self._put_in_depot(part, part.job.source)

    def _send_news(self) -> None:
        for event in super().take_events():
            if isinstance(event, JobArrived | Tick):
                self._heard.append(event)
            else:
                self._link.send(event, self.now)

    def _befall(self, mishap: Mishap) -> Process:
        yield self._clock.env.timeout(mishap.at)
        vehicle = self._vehicles.get(mishap.vehicle or "")
        station = self._work_stations.get(mishap.station or "")
        if vehicle and mishap.kind == "controller_restart":
            vehicle.restart()
        elif vehicle and mishap.kind in ("failed_pick", "failed_drop"):
            vehicle.failures_due[mishap.kind.removeprefix("failed_")] += mishap.times
        elif mishap.kind == "cancel":
            self.cancel(mishap.subject)
            self.requests.append(CancelJob(mishap.subject))
        elif station and mishap.kind == "machine_breakdown":
            station.note_breakdowns(+1)
            yield from self._wait_out(mishap)
            station.note_breakdowns(-1)
        elif station and mishap.kind == "out_of_turn":
            yield from _until(station, station.run_out_of_turn)
        elif station and mishap.kind == "part_added":
            stranger = Workpiece(Job(id=next(self._stranger_ids), operations=()))
            yield from _until(station, lambda: station.put_in(stranger, mishap.buffer))
            yield from self._wait_out(mishap)
            station.take_away(stranger)
        elif station and mishap.kind == "part_removed":
            yield from self._remove_part(mishap, station)
        else:
            # Its times are already in the link or the durations, but the shop is not yet at rest.
            yield from self._wait_out(mishap)

    def _remove_part(self, mishap: Mishap, station: WorkStation) -> Process:
        taken: list[tuple[str, Workpiece]] = []

        def take_one() -> bool:
            for buffer, part in station.waiting_parts():
                if (
                    part.id in self._parts
                    and mishap.job in (None, part.id)
                    and station.take_away(part)
                ):
                    taken.append((buffer, part))
                    return True
            return False

        yield from _until(station, take_one)
        yield from self._wait_out(mishap)
        buffer, part = taken[0]
        if mishap.depot or part.is_cancelled:
            self._put_in_depot(part, mishap.depot or part.job.source)
        else:
            yield from _until(station, lambda: station.put_in(part, buffer))

    def _put_in_depot(self, part: Workpiece, depot: str) -> None:
        part.is_displaced = True
        self.requests.append(PlacePart(part.id, depot, part.next_operation))
        if not part.stations_for(part.next_operation) and part.job.sink in (depot, None):
            self._finish(part)
        else:
            self._depots[depot].release(part)

    def _wait_out(self, mishap: Mishap) -> Process:
        env = self._clock.env
        yield env.event() if mishap.duration is None else env.timeout(mishap.duration)


def _until(station: WorkStation, attempt: Callable[[], bool]) -> Process:
    """Try between two transfers, again after each change."""
    while True:
        with station.dock.request() as turn:
            yield turn
            if attempt():
                return
            change = station.next_change
        yield change
