"""Works out each job's start, end, flow time and tardiness in a plan or a trace."""

from collections import defaultdict
from dataclasses import dataclass

from agv_scheduler.model import Job, Plan, Problem, Task

_TOLERANCE = 1e-6  # seconds


@dataclass(frozen=True)
class JobResult:
    """One job's times in a plan or a trace.

    A job that is not `complete` was cancelled or lost, or the record stops before its end.
    """

    job: str
    # None for a job that joined a run from outside the problem.
    release: float | None
    due: float | None
    start: float | None
    end: float | None
    complete: bool

    @property
    def flow_time(self) -> float | None:
        if not self.complete or self.end is None or self.release is None:
            return None
        return self.end - self.release

    @property
    def tardiness(self) -> float:
        if not self.complete or self.end is None or self.due is None:
            return 0.0
        return self.end - self.due if self.end > self.due + _TOLERANCE else 0.0


def job_results(problem: Problem, plan: Plan) -> list[JobResult]:
    """List the results of the problem's jobs in their order, then of those only in the plan."""
    starts: dict[str, float] = {}
    last_tasks: dict[str, Task] = {}
    operations_done: dict[str, set[int]] = defaultdict(set)
    for task in plan.tasks:
        starts.setdefault(task.job, task.start)
        last_tasks[task.job] = task
    for operation in plan.operations:
        starts[operation.job] = min(operation.start, starts.get(operation.job, operation.start))
        operations_done[operation.job].add(operation.index)
    ends, jobs = plan.job_ends(), problem.jobs_by_id
    found = [
        JobResult(
            name,
            job.release,
            job.due,
            starts.get(name),
            ends.get(name),
            _is_complete(job, operations_done[name], last_tasks.get(name)),
        )
        for name, job in jobs.items()
    ]
    unlisted = (name for name in ends if name not in jobs)
    return found + [
        JobResult(name, None, None, starts[name], ends[name], True) for name in unlisted
    ]


def _is_complete(job: Job, operations_done: set[int], last: Task | None) -> bool:
    delivered = last is not None and (last.action, last.station) == ("drop", job.sink)
    return len(operations_done) >= len(job.operations) and (job.sink is None or delivered)
