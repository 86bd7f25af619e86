"""A job's part as it moves through the simulated shop."""

from dataclasses import dataclass, field

from agv_scheduler.model import Job, Operation


@dataclass(eq=False)
class Workpiece:
    job: Job
    # The operations that have ended.
    history: list[Operation] = field(default_factory=list)
    finished_at: float | None = None
    is_cancelled: bool = False
    # A person has put it in a depot.
    is_displaced: bool = False

    @property
    def id(self) -> str:
        return self.job.id

    @property
    def next_operation(self) -> int:
        return len(self.history)

    def stations_for(self, index: int) -> dict[str, float]:
        """Who can do that operation, and in how long; nobody once past the last one."""
        return self.job.operations[index] if 0 <= index < len(self.job.operations) else {}

    def leave_machine(self, time: float) -> None:
        self.history[-1] = self.history[-1].model_copy(update={"cleared": time})
