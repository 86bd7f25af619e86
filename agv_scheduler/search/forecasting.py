"""A schedule as observers see it: without the work that is on hold, whose times mean nothing."""

from dataclasses import dataclass
from functools import cached_property

from agv_scheduler.model import Plan
from agv_scheduler.search.impairment import HORIZON
from agv_scheduler.search.schedule import Schedule


@dataclass(frozen=True)
class WorkAhead:
    schedule: Schedule

    @property
    def makespan(self) -> float:
        return self.plan.makespan

    @cached_property
    def plan(self) -> Plan:
        schedule, now = self.schedule, self.schedule.encoding.now
        whole, horizon = schedule.plan_with(0.0), now + HORIZON
        tasks = tuple(task for task in whole.tasks if task.end < horizon)
        operations = tuple(
            it if it.cleared < horizon else it.model_copy(update={"cleared": it.end})
            for it in whole.operations
            if it.end < horizon
        )
        ends = Plan(makespan=now, tasks=tasks, operations=operations).job_ends()
        jobs = [
            job for job in schedule.encoding.problem.jobs if job.id not in schedule.jobs_on_hold
        ]
        flow_time = sum(ends.get(job.id, now) - job.release for job in jobs) / max(len(jobs), 1)
        return whole.model_copy(
            update={
                "makespan": max(ends.values(), default=now),
                "tasks": tasks,
                "operations": operations,
                "objective": "flow_time",
                "value": flow_time,
            }
        )


def forecast_of(schedule: Schedule) -> Schedule | WorkAhead:
    return WorkAhead(schedule) if schedule.has_steps_on_hold else schedule
