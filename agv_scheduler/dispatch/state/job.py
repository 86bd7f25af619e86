"""What the dispatcher knows of one job."""

from dataclasses import dataclass

from agv_scheduler.dispatch.protocol.commands import JobPhase, JobProgress, OrderedRun
from agv_scheduler.model import Job, Part


@dataclass(eq=False)
class TrackedJob:
    # As it is planned: with its depots and release filled in, and as operators have changed it.
    job: Job
    # As it arrived, to tell a repeat from a clash of ids.
    as_sent: Job
    phase: JobPhase
    place: str
    # The first operation of its present run, or else its next one.
    operation: int = 0
    picked_at: str | None = None
    # From when the run is ordered until the part leaves the machine.
    run: OrderedRun | None = None
    # Expected while the machine works, and real once it has finished.
    run_ends_at: float | None = None
    run_is_finished: bool = False
    # Whether its station, and its vehicle, have listed it, so that its absence means something.
    was_listed: bool = False
    was_aboard: bool = False
    # When it came to its present place.
    moved_at: float = 0.0
    # It left its station's list while it cannot have been run.
    has_vanished: bool = False
    # A run that was ordered and given up, and its station, which may still carry it out.
    cut_run: OrderedRun | None = None
    cut_at: str = ""
    # The depot that it goes to from its next pick, once its job is cancelled.
    cancelled_to: str | None = None
    finished_at: float | None = None
    # How many more jobs may finish before no plan may put this one off any further.
    patience: int | None = None

    @property
    def operations_ordered(self) -> int:
        return self.operation + (self.run.run.operation_count if self.run else 0)

    @property
    def is_inside(self) -> bool:
        return self.phase not in (JobPhase.WAITING, JobPhase.MISSING)

    @property
    def leaves_after_run(self) -> bool:
        return self.run is not None and self.run.run.afterwards == "leave"

    def amend(self, **fields: object) -> None:
        self.job = self.job.model_copy(update=fields)

    def run_duration(self, station: str) -> float:
        operations = self.job.operations[self.operation : self.operations_ordered]
        return sum(choices[station] for choices in operations)

    def end_run(self) -> None:
        self.operation = self.operations_ordered
        self.run, self.run_ends_at, self.run_is_finished = None, None, False

    @property
    def job_to_plan(self) -> Job:
        """A failed drop is tried with the same run, since a new order might not get through."""
        cut, operations = self.cut_run, list(self.job.operations)
        if cut is None or self.phase is not JobPhase.ON_VEHICLE:
            return self.job
        end = self.operation + cut.run.operation_count
        for index in range(self.operation, min(end + 1, len(operations))):
            choices = operations[index].items()
            operations[index] = {
                at: it for at, it in choices if (at == self.cut_at) == (index < end)
            }
        return self.job.model_copy(update={"operations": tuple(operations)})

    def drop_run(self, station: str) -> None:
        """A run that is cut short counts as not done."""
        if self.run and not self.run_is_finished:
            self.run, self.cut_run, self.cut_at = None, self.run, station
        self.end_run()

    def as_part(self, now: float, held_up_for: float = 0.0) -> Part:
        ready_at = 0.0
        if self.phase is JobPhase.ON_MACHINE:
            ready_at = self.run_ends_at or 0.0
            if self.run_ends_at is None:
                ready_at = now + self.run_duration(self.place)
            elif not self.run_is_finished:
                ready_at = max(ready_at, now)
        return Part.model_construct(
            job=self.job.id,
            operation=self.operation,
            run=self.run.run if self.run else None,
            ready_at=ready_at + held_up_for,
            picked_at=self.picked_at,
        )

    def progress(self, expected_finish: float | None, message: str = "") -> JobProgress:
        return JobProgress(
            job=self.job.id,
            phase=self.phase,
            place=self.place,
            operations_done=self.operations_ordered if self.run_is_finished else self.operation,
            operation_count=len(self.as_sent.operations),
            expected_finish=expected_finish if self.finished_at is None else self.finished_at,
            message=message,
        )
