"""A schedule as observers see it: without the work that is on hold, whose times mean nothing."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from agv_scheduler.choices import Objective
from agv_scheduler.model import Plan
from agv_scheduler.search.bounds import lower_bound
from agv_scheduler.search.impairment import HORIZON
from agv_scheduler.search.schedule import MachineTurn, Schedule, Transfer, write_up


@dataclass(frozen=True)
class Forecast:
    """Each part is worked out when it is asked for, which any thread may do."""

    schedule: Schedule

    @property
    def objective(self) -> Objective:
        return "flow_time" if self.schedule.jobs_on_hold else self.schedule.encoding.objective

    @cached_property
    def makespan(self) -> float:
        if not self.schedule.jobs_on_hold:
            return self.schedule.makespan
        ends = [*(task.end for task in self.tasks()), *(turn.end for turn in self.operations())]
        return max(ends, default=self.schedule.encoding.now)

    @cached_property
    def value(self) -> float:
        schedule, encoding = self.schedule, self.schedule.encoding
        if not schedule.jobs_on_hold:
            return schedule.value
        flow_times = [
            encoding.now + end - route.job.release
            for route, end in zip(encoding.routes, schedule.job_ends().tolist(), strict=True)
            if route.job.id not in schedule.jobs_on_hold
        ]
        return float(sum(flow_times) / max(len(flow_times), 1))

    @cached_property
    def lower_bound(self) -> float:
        encoding = self.schedule.encoding
        if self.schedule.jobs_on_hold:
            return 0.0
        return min(lower_bound(encoding.problem, encoding.state, encoding.objective), self.value)

    @cached_property
    def plan(self) -> Plan:
        figures = (self.makespan, self.objective, self.value, self.lower_bound)
        return write_up(self.tasks(), self.operations(), *figures)

    def tasks(self) -> Iterator[Transfer]:
        return (task for task in self.schedule.transfers() if self._is_ahead(task.end))

    def operations(self) -> Iterator[MachineTurn]:
        for turn in self.schedule.turns():
            if self._is_ahead(turn.end):
                yield turn if self._is_ahead(turn.cleared) else turn._replace(cleared=turn.end)

    def _is_ahead(self, time: float) -> bool:
        return not self.schedule.jobs_on_hold or time < self.schedule.encoding.now + HORIZON
