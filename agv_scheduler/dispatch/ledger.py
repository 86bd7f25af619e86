"""Where every job's part is, as far as the shop's reports show."""

from collections import Counter

from pydantic import ValidationError

from agv_scheduler.dispatch.commands import Goal, JobPhase, JobProgress, Refusal
from agv_scheduler.dispatch.events import GoalStatus, StationReport, VehicleReport
from agv_scheduler.dispatch.tracked_job import TrackedJob
from agv_scheduler.dispatch.tracked_station import TrackedStation
from agv_scheduler.dispatch.tracked_vehicle import TrackedVehicle
from agv_scheduler.model import Job, Plant, Problem, ShopState
from agv_scheduler.model.fields import describe_errors, unknown

SPARE_PATIENCE = 20


class BadReportError(ValueError):
    """A report that cannot be true, or is out of date."""


class Ledger:
    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.open_jobs: dict[str, TrackedJob] = {}
        self.finished_jobs: dict[str, TrackedJob] = {}
        self.stations = {
            station.id: TrackedStation(station, self._move)
            for station in plant.stations
            if not station.depot
        }
        self.vehicles = {vehicle.id: TrackedVehicle(vehicle, plant) for vehicle in plant.vehicles}
        # Jobs with news that has yet to be sent, in the order of the news.
        self.changed: dict[str, TrackedJob] = {}
        self._places = plant.stations_by_id

    def admit(self, sent: Job, now: float) -> JobProgress | None:
        """Take in a new job or a repeat of one, or return its refusal."""
        try:
            sent = self.plant.admit(sent)
        except ValidationError as error:
            return _refusal(sent, Refusal.INVALID_JOB, describe_errors(error))
        tracked = self.open_jobs.get(sent.id) or self.finished_jobs.get(sent.id)
        if tracked is None:
            job = sent.model_copy(update={"release": sent.release or now})
            tracked = self.open_jobs[job.id] = TrackedJob(job, sent, JobPhase.WAITING, job.source)
        elif tracked.as_sent != sent:
            return _refusal(sent, Refusal.ID_IN_USE, f"another job has the id {sent.id!r}")
        self.changed[sent.id] = tracked
        return None

    def hear_station(self, report: StationReport, now: float) -> None:
        if (station := self.stations.get(report.station)) is None:
            raise BadReportError(unknown("work station", report.station, self.stations))
        _require_newer(report, station.report)
        listed = Counter([*report.input, *filter(None, [report.machine]), *report.output])
        if twice := [name for name, count in listed.items() if name and count > 1]:
            raise BadReportError(f"it lists {twice[0]!r} twice")
        station.hear(report, now)

    def hear_vehicle(self, report: VehicleReport, now: float) -> Goal | None:
        """Take a report, and return the transfer that it completes, if any."""
        if (vehicle := self.vehicles.get(report.vehicle)) is None:
            raise BadReportError(unknown("vehicle", report.vehicle, self.vehicles))
        if report.station not in self._places:
            raise BadReportError(unknown("station", report.station, self._places))
        _require_newer(report, vehicle.report)
        goal = vehicle.hear(report, now)
        if goal is None or goal.action == "move":
            return None
        part, station = self.open_jobs[goal.job], self.stations.get(goal.station)
        if report.goal_status is GoalStatus.FAILED:
            if station is not None and goal.action == "drop":
                station.cancel_drop(part)
            return None
        if goal.action == "pick":
            if station is not None:
                station.hand_out(part, now)
            vehicle.parts.append(part)
            part.picked_at = goal.station
            self._move(part, JobPhase.ON_VEHICLE, goal.vehicle, now)
            return goal
        vehicle.parts.remove(part)
        part.picked_at = None
        if station is None:
            self._move(part, JobPhase.DONE, goal.station, now)
        else:
            station.take_in(part, now)
        return goal

    def jobs_inside(self) -> int:
        """The jobs that count against the WIP limit: those that have been, or are being, picked."""
        inside = {
            name for name, part in self.open_jobs.items() if part.phase is not JobPhase.WAITING
        }
        goals = (vehicle.goal for vehicle in self.vehicles.values())
        return len(inside | {goal.job for goal in goals if goal and goal.action == "pick"})

    def passed_over_jobs(self) -> frozenset[str]:
        """The jobs that so many others have passed that they must not be put off again."""
        return frozenset(
            name
            for name, part in self.open_jobs.items()
            if part.patience is not None and part.patience <= 0
        )

    def snapshot(self, now: float) -> tuple[Problem, ShopState]:
        """The open work, in values that no later event changes."""
        jobs = tuple(tracked.job for tracked in self.open_jobs.values())
        plant = {key: getattr(self.plant, key) for key in Plant.model_fields}
        state = ShopState.model_construct(
            now=now,
            stations={name: station.state(now) for name, station in self.stations.items()},
            vehicles={name: vehicle.state(now) for name, vehicle in self.vehicles.items()},
        )
        return Problem.model_construct(**plant, jobs=jobs), state

    def _move(self, part: TrackedJob, phase: JobPhase, place: str, now: float) -> None:
        part.phase, part.place = phase, place
        self.changed[part.job.id] = part
        if phase is JobPhase.DONE:
            part.finished_at = now
            self.finished_jobs[part.job.id] = self.open_jobs.pop(part.job.id)
            self._wear_patience(now)

    def _wear_patience(self, now: float) -> None:
        """A job's patience outlasts the jobs that were there with it, so a batch never ends it."""
        for part in self.open_jobs.values():
            if part.patience is not None:
                part.patience -= 1
            elif part.job.release <= now:
                part.patience = len(self.open_jobs) + SPARE_PATIENCE


def _refusal(job: Job, refusal: Refusal, message: str) -> JobProgress:
    return JobProgress(job.id, JobPhase.REFUSED, refusal=refusal, message=message)


def _require_newer(
    report: StationReport | VehicleReport, last: StationReport | VehicleReport | None
) -> None:
    if last is not None and 0 < report.stamp < last.stamp:
        raise BadReportError("it is older than the last one")
