"""The dispatcher, and the events and commands that it exchanges with a shop."""

from typing import TYPE_CHECKING, Any

from agv_scheduler.dispatch.protocol.commands import (
    Command,
    Goal,
    JobPhase,
    JobProgress,
    Notice,
    OrderedRun,
    PlanOutcome,
    PlanUpdate,
    Refusal,
    ReplanCause,
    ReplanReason,
    StationOrder,
)
from agv_scheduler.dispatch.protocol.events import (
    Availability,
    AvailabilityReport,
    Event,
    GoalStatus,
    JobArrived,
    MachineStatus,
    StationCounts,
    StationReport,
    Tick,
    VehicleReport,
)
from agv_scheduler.dispatch.settings import DispatchSettings

if TYPE_CHECKING:
    from agv_scheduler.dispatch.dispatcher import Dispatcher
    from agv_scheduler.dispatch.monitoring.status import DispatchStatus
    from agv_scheduler.dispatch.planning.search_request import Search

__all__ = [
    "Availability",
    "AvailabilityReport",
    "Command",
    "DispatchSettings",
    "DispatchStatus",
    "Dispatcher",
    "Event",
    "Goal",
    "GoalStatus",
    "JobArrived",
    "JobPhase",
    "JobProgress",
    "MachineStatus",
    "Notice",
    "OrderedRun",
    "PlanOutcome",
    "PlanUpdate",
    "Refusal",
    "ReplanCause",
    "ReplanReason",
    "Search",
    "StationCounts",
    "StationOrder",
    "StationReport",
    "Tick",
    "VehicleReport",
]


def __getattr__(name: str) -> Any:
    # The shop's side needs the events and commands, and should not have to load Numba.
    if name in __all__:
        from agv_scheduler.dispatch import dispatcher

        return getattr(dispatcher, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
