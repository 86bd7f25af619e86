"""What an operator may ask of the dispatcher, and its answer."""

from dataclasses import dataclass

from agv_scheduler.dispatch.protocol.commands import Refusal


@dataclass(frozen=True)
class CancelJob:
    job: str
    # Where a part that has been picked goes; empty for the job's source.
    depot: str = ""


@dataclass(frozen=True)
class SetPriority:
    job: str
    priority: float


@dataclass(frozen=True)
class SetVehicleInService:
    vehicle: str
    in_service: bool


@dataclass(frozen=True)
class SetStationInService:
    station: str
    in_service: bool


@dataclass(frozen=True)
class PlacePart:
    """A person has put the job's part at `station`."""

    job: str
    station: str
    operations_done: int | None = None


@dataclass(frozen=True)
class SetPaused:
    paused: bool


@dataclass(frozen=True)
class ReplanNow:
    pass


Request = (
    CancelJob
    | SetPriority
    | SetVehicleInService
    | SetStationInService
    | PlacePart
    | SetPaused
    | ReplanNow
)


@dataclass(frozen=True)
class Answer:
    message: str
    refusal: Refusal | None = None
