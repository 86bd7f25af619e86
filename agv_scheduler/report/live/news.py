"""What the live page hears. Times are seconds on the scheduler's clock."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple


class Parts(NamedTuple):
    """A station that only counts its parts has a `number` and no `ids`."""

    number: int = 0
    ids: Sequence[str] = ()

    @classmethod
    def named(cls, ids: Sequence[str]) -> "Parts":
        return cls(len(ids), ids)


@dataclass(frozen=True)
class StationNews:
    station: str
    input: Parts
    machine: Parts
    output: Parts
    # idle, working, finished or down
    status: str = "idle"


@dataclass(frozen=True)
class VehicleNews:
    vehicle: str
    station: str
    parts: Sequence[str] = ()
    goal_id: str = ""
    # none, driving, transferring, done or failed
    goal_status: str = "none"
    message: str = ""


@dataclass(frozen=True)
class AvailabilityNews:
    vehicle: str
    # available, finishing or unavailable
    availability: str
    reason: str = ""


@dataclass(frozen=True)
class PositionNews:
    """In metres and radians. `battery` is in per cent, and negative where it is not known."""

    vehicle: str
    map: str
    x: float
    y: float
    theta: float = 0.0
    reserved: Sequence[str] = ()
    route: Sequence[str] = ()
    battery: float = -1.0


@dataclass(frozen=True)
class GoalNews:
    time: float
    id: str
    vehicle: str
    # move, pick or drop
    action: str
    station: str
    job: str = ""


class Transfer(NamedTuple):
    vehicle: str
    action: str
    job: str
    station: str
    start: float
    end: float


class MachineTurn(NamedTuple):
    job: str
    station: str
    start: float
    end: float
    cleared: float


@dataclass(frozen=True)
class PlanNews:
    time: float
    # inserted, improved or kept
    outcome: str
    causes: Sequence[str]
    makespan: float
    transfers: Sequence[Transfer] = ()
    turns: Sequence[MachineTurn] = ()


class Alarm(NamedTuple):
    """The first word of `kind` says what `subject` is: a vehicle, a station, a machine or else."""

    kind: str
    subject: str
    text: str
    remedy: str = ""


class LateJob(NamedTuple):
    job: str
    due: float
    # None while it is on hold.
    expected_finish: float | None


@dataclass(frozen=True)
class StatusNews:
    """The scheduler's heartbeat."""

    time: float
    paused: bool = False
    open_jobs: int = 0
    finished_jobs: int = 0
    held_jobs: int = 0
    late_job_count: int = 0
    late_jobs: Sequence[LateJob] = ()
    alarms: Sequence[Alarm] = ()
    waits: Sequence[str] = ()
    vehicles_out: Sequence[str] = ()
    stations_out: Sequence[str] = ()


@dataclass(frozen=True)
class HealthNews:
    """What the diagnostics of the scheduler, or of the fleet's bridge, say is wrong, if any."""

    trouble: str = ""
    is_error: bool = False
    sender: Literal["scheduler", "bridge"] = "scheduler"
    # Of the bridge: which vehicles wait for others in traffic.
    waits: str = ""


News = (
    StationNews
    | VehicleNews
    | AvailabilityNews
    | PositionNews
    | GoalNews
    | PlanNews
    | StatusNews
    | HealthNews
)
