"""What a simulated run leaves behind."""

from dataclasses import dataclass
from typing import Any

from agv_scheduler.dispatch.protocol.commands import PlanOutcome, ReplanCause
from agv_scheduler.model import Plan


@dataclass(frozen=True)
class Replan:
    """When and why the dispatcher planned, and the makespan that it then expected."""

    time: float
    causes: tuple[ReplanCause, ...]
    outcome: PlanOutcome
    makespan: float

    def as_json(self) -> dict[str, Any]:
        return {
            "time": self.time,
            "causes": [
                {"reason": cause.reason.value, "detail": cause.detail} for cause in self.causes
            ],
            "outcome": self.outcome.value,
            "makespan": self.makespan,
        }


@dataclass(frozen=True)
class SimulationResult:
    # What really happened. It carries the next two fields as further keys.
    trace: Plan
    replans: tuple[Replan, ...]
    # What the first plan that covered every job, and was put to work, expected.
    first_complete_makespan: float
    # The commands that the shop could not carry out, with the cause.
    failures: tuple[str, ...]
    # The trace's values under these two objectives.
    flow_time: float
    tardiness: float
    # How often one of the paper's algorithms had no plan of its own to offer.
    deadlocked_searches: int
