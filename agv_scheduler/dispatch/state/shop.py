"""Where every job's part is, as far as the shop's reports show."""

from collections.abc import Callable
from itertools import count

from pydantic import ValidationError

from agv_scheduler.dispatch.protocol.commands import (
    Goal,
    JobPhase,
    JobProgress,
    OrderedRun,
    Refusal,
)
from agv_scheduler.dispatch.settings import DispatchSettings
from agv_scheduler.dispatch.state.job import TrackedJob
from agv_scheduler.dispatch.state.station import TrackedStation
from agv_scheduler.dispatch.state.vehicle import TrackedVehicle
from agv_scheduler.model import Job, Plant, Run
from agv_scheduler.model.fields import describe_errors
from agv_scheduler.model.limits import MAX_JOBS

SPARE_PATIENCE = 20


class Ledger:
    def __init__(self, plant: Plant, settings: DispatchSettings, id_prefix: str) -> None:
        self.plant = plant
        self.places = plant.stations_by_id
        self.open_jobs: dict[str, TrackedJob] = {}
        # A journal takes the finished jobs out of memory, and recalls them.
        self.finished_jobs: dict[str, TrackedJob] = {}
        self.recall: Callable[[str], TrackedJob | None] = lambda job: None
        self.finished_count = 0
        self.stations = {
            station.id: TrackedStation(station, self.move, settings)
            for station in plant.stations
            if not station.depot
        }
        self.vehicles = {
            vehicle.id: TrackedVehicle(vehicle, plant, settings) for vehicle in plant.vehicles
        }
        self.stations_out_of_service: set[str] = set()
        self.is_paused = False
        self.cancelling: dict[str, TrackedJob] = {}
        # Waiting jobs that two vehicles have failed to pick.
        self.unpickable: set[str] = set()

        # What has happened since the dispatcher last looked: jobs with news, in the order of the
        # news; transfers that ended; and changes that no plan foresaw, in words.
        self.changed: dict[str, TrackedJob] = {}
        self.completed: list[Goal] = []
        self.upsets: list[str] = []
        self.goal_ids = (f"{id_prefix}g{number}" for number in count(1))
        self._run_ids = (f"{id_prefix}r{number}" for number in count(1))

    def find(self, job: str) -> TrackedJob | None:
        return self.open_jobs.get(job) or self.finished_jobs.get(job) or self.recall(job)

    def admit(self, sent: Job, now: float) -> JobProgress | None:
        """Take in a new job or a repeat of one, or return its refusal."""
        try:
            sent = self.plant.admit(sent)
        except ValidationError as error:
            return refusal_of(sent.id, Refusal.INVALID_JOB, describe_errors(error))
        tracked = self.find(sent.id)
        if tracked is None and len(self.open_jobs) >= MAX_JOBS:
            return refusal_of(sent.id, Refusal.TOO_MANY_JOBS, f"{MAX_JOBS:,} jobs are open")
        if tracked is None:
            job = sent.model_copy(update={"release": sent.release or now})
            tracked = self.open_jobs[job.id] = TrackedJob(job, sent, JobPhase.WAITING, job.source)
        elif tracked.as_sent != sent:
            return refusal_of(sent.id, Refusal.ID_IN_USE, f"another job has the id {sent.id!r}")
        self.changed[sent.id] = tracked
        return None

    def new_run(self, part: TrackedJob, run: Run) -> OrderedRun:
        return OrderedRun(next(self._run_ids), part.job.id, part.operation, run)

    def handler_of(self, part: TrackedJob) -> TrackedVehicle | None:
        """The vehicle that has been told to pick or drop the part."""
        name = part.job.id
        return next((it for it in self.vehicles.values() if it.goal and it.goal.job == name), None)

    def complete_goal(self, vehicle: TrackedVehicle, goal: Goal, now: float) -> None:
        vehicle.close_as_done(goal, now)
        if goal.action == "move":
            return
        self.completed.append(goal)
        part, station = self.open_jobs[goal.job], self.stations.get(goal.station)
        if goal.action == "pick":
            if station is not None:
                station.hand_out(part, now)
            self.put_on_board(part, vehicle, goal.station, now)
            return
        vehicle.parts.remove(part)
        part.picked_at = None
        if station is None:
            self.move(part, JobPhase.DONE, goal.station, now)
        else:
            station.take_in(part, now)

    def free_dock(self, goal: Goal) -> None:
        """Undo what was promised for a goal that will not be carried out."""
        if goal.action != "move" and goal.station in self.stations:
            self.stations[goal.station].cancel_transfer()

    def withdraw_goal(self, vehicle: TrackedVehicle) -> None:
        if goal := vehicle.goal:
            self.free_dock(goal)
            vehicle.close_goal()
            vehicle.withdrawn_id = goal.id
            self.upsets.append(f"the goal of {goal.vehicle!r} was withdrawn")

    def put_on_board(
        self, part: TrackedJob, vehicle: TrackedVehicle, picked_at: str | None, now: float
    ) -> None:
        vehicle.parts.append(part)
        part.picked_at, part.was_aboard = picked_at, vehicle.lists(part.job.id)
        part.was_listed = part.has_vanished = False
        self.move(part, JobPhase.ON_VEHICLE, vehicle.vehicle.id, now)

    def detach(self, part: TrackedJob) -> None:
        """Take a part, whose transfer is not ordered, off its vehicle or out of its station."""
        if part.phase is JobPhase.ON_VEHICLE:
            self.vehicles[part.place].parts.remove(part)
        elif part.is_inside:
            self.stations[part.place].give_up(part)
        part.picked_at, part.was_listed, part.has_vanished = None, False, False

    def move(self, part: TrackedJob, phase: JobPhase, place: str, now: float) -> None:
        name = part.job.id
        part.phase, part.place, part.moved_at = phase, place, now
        self.changed[name] = part
        self.unpickable.discard(name)
        if phase is not JobPhase.MISSING:
            part.cut_run = None
        if part.job.release > now:
            part.amend(release=now)  # a person has brought it in early
        if phase is JobPhase.DONE:
            if self.cancelling.pop(name, None):
                part.phase = JobPhase.CANCELLED
            part.finished_at = now
            self.finished_jobs[name] = self.open_jobs.pop(name)
            self.finished_count += 1
            self._wear_patience(now)

    def jobs_inside(self) -> int:
        """The jobs that count against the WIP limit: those that have been, or are being, picked."""
        entering = sum(
            goal.action == "pick" and goal.station not in self.stations
            for vehicle in self.vehicles.values()
            if (goal := vehicle.goal)
        )
        on_board = sum(len(vehicle.parts) for vehicle in self.vehicles.values())
        return entering + on_board + sum(len(station.parts) for station in self.stations.values())

    def passed_over_jobs(self) -> frozenset[str]:
        """The jobs that so many others have passed that they must not be put off again."""
        return frozenset(
            name
            for name, part in self.open_jobs.items()
            if part.patience is not None and part.patience <= 0
        )

    def set_clock_back(self, seconds: float, was: float) -> None:
        """Keep the past in the past. Releases and due times that lay ahead stay as they were."""
        for part in self.open_jobs.values():
            if part.job.release <= was:
                part.amend(release=part.job.release - seconds)
                self.changed[part.job.id] = part
            if part.run_ends_at is not None:
                part.run_ends_at -= seconds
            part.moved_at -= seconds
        for vehicle in self.vehicles.values():
            vehicle.set_clock_back(seconds)
        for station in self.stations.values():
            station.pulse.forget_stamp()

    def _wear_patience(self, now: float) -> None:
        """A job's patience outlasts the jobs that were there with it, so a batch never ends it."""
        for part in self.open_jobs.values():
            if part.patience is not None:
                part.patience -= 1
            elif part.job.release <= now:
                part.patience = len(self.open_jobs) + SPARE_PATIENCE


def refusal_of(job: str, refusal: Refusal, message: str) -> JobProgress:
    return JobProgress(job, JobPhase.REFUSED, refusal=refusal, message=message)
