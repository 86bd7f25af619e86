"""A schedule as observers see it: without the work that is on hold, whose times mean nothing."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from agv_scheduler.choices import Objective
from agv_scheduler.model import Plan
from agv_scheduler.search.bounds import lower_bound
from agv_scheduler.search.cost import ON_HOLD_OBJECTIVE, on_hold_value
from agv_scheduler.search.problem.outages import waits_for_return
from agv_scheduler.search.solution.schedule import (
    Schedule,
    ScheduledOperation,
    ScheduledTask,
    build_plan,
)


@dataclass(frozen=True)
class Forecast:
    """The figures, tasks and operations that the scheduler publishes of a schedule.

    Each is worked out when it is asked for, which any thread may do.
    """

    schedule: Schedule

    @property
    def objective(self) -> Objective:
        return ON_HOLD_OBJECTIVE if self.schedule.jobs_on_hold else self.schedule.objective

    @cached_property
    def makespan(self) -> float:
        """The end of all work that is not on hold."""
        if not self.schedule.jobs_on_hold:
            return self.schedule.makespan
        ends = [*(task.end for task in self.tasks()), *(it.end for it in self.operations())]
        return max(ends, default=self.schedule.data.now)

    @cached_property
    def value(self) -> float:
        """The value under `objective` of the jobs that are not on hold."""
        if not self.schedule.jobs_on_hold:
            return self.schedule.value
        jobs, ends = self.schedule.problem.jobs_by_id, self.schedule.expected_ends()
        return on_hold_value([(jobs[name], end) for name, end in ends.items()])

    @cached_property
    def lower_bound(self) -> float:
        """A value that no plan beats; 0 while jobs are on hold."""
        data = self.schedule.data
        if self.schedule.jobs_on_hold:
            return 0.0
        return min(lower_bound(data.problem, data.shop, data.objective), self.value)

    @cached_property
    def plan(self) -> Plan:
        return build_plan(
            self.tasks(),
            self.operations(),
            makespan=self.makespan,
            objective=self.objective,
            value=self.value,
            lower_bound=self.lower_bound,
        )

    def tasks(self) -> Iterator[ScheduledTask]:
        return (task for task in self.schedule.tasks() if not self._is_on_hold(task.end))

    def operations(self) -> Iterator[ScheduledOperation]:
        """The operations not on hold. A part that stays on its machine counts as cleared."""
        for operation in self.schedule.operations():
            if self._is_on_hold(operation.end):
                continue
            stays = self._is_on_hold(operation.cleared)
            yield operation._replace(cleared=operation.end) if stays else operation

    def _is_on_hold(self, time: float) -> bool:
        return bool(self.schedule.jobs_on_hold) and waits_for_return(time - self.schedule.data.now)
