"""All that the report knows of a plan or a trace."""

from dataclasses import dataclass

from agv_scheduler.choices import OBJECTIVES, Objective
from agv_scheduler.model import Plan, Problem, ShopState, check_plan
from agv_scheduler.report.activity import Buffer, Span, buffers, machine_spans, vehicle_spans
from agv_scheduler.report.outcomes import Outcome, outcomes


@dataclass(frozen=True)
class Study:
    """Shares are of the time from `start`, the first release, to `end`."""

    problem: Problem
    plan: Plan
    is_run: bool
    # Whether it keeps every rule at the problem's own times, so that the problem's bounds hold.
    is_nominal: bool
    start: float
    end: float
    vehicles: dict[str, list[Span]]
    machines: dict[str, list[Span]]
    buffers: list[Buffer]
    outcomes: list[Outcome]

    @classmethod
    def of(cls, problem: Problem, plan: Plan, *, is_run: bool) -> "Study":
        results = outcomes(problem, plan)
        starts = [time for it in results for time in (it.release, it.start) if time is not None]
        end = max([plan.makespan, *plan.job_ends().values()])
        start = min([*starts, end])
        return cls(
            problem=problem,
            plan=plan,
            is_run=is_run,
            is_nominal=not check_plan(problem, plan),
            start=start,
            end=end,
            vehicles=vehicle_spans(problem, plan, start),
            machines=machine_spans(problem, plan, start),
            buffers=buffers(problem, plan),
            outcomes=results,
        )

    def share(self, seconds: float) -> float:
        return seconds / (self.end - self.start) if self.end > self.start else 0.0

    @property
    def objective(self) -> Objective:
        stated = (self.plan.model_extra or {}).get("objective")
        return next((name for name in OBJECTIVES if name == stated), "makespan")

    @property
    def stated_bound(self) -> float | None:
        """The search's lower bound on its objective."""
        bound = (self.plan.model_extra or {}).get("lower_bound")
        return bound if isinstance(bound, int | float) else None

    def makespan_bound(self) -> float | None:
        if not self.is_nominal:
            return None
        if self.objective == "makespan" and self.stated_bound is not None:
            return self.stated_bound
        # Not at the top: the search loads Numba, which the live page does not need.
        from agv_scheduler.search import lower_bound

        return min(lower_bound(self.problem, ShopState(), "makespan"), self.plan.makespan)
