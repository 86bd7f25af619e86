"""Gathers the activities and the job results of a plan or a trace, for reports and summaries."""

from dataclasses import dataclass
from itertools import chain

from agv_scheduler.choices import OBJECTIVES, Objective
from agv_scheduler.model import Plan, Problem, ShopState, check_plan
from agv_scheduler.report.activity import (
    DRIVING,
    ActivityKind,
    BufferOccupancy,
    Span,
    buffers,
    machine_spans,
    seconds_by_kind,
    vehicle_spans,
)
from agv_scheduler.report.job_results import JobResult, job_results
from agv_scheduler.report.traffic import TrafficRecord, read_traffic

_BUSY: tuple[ActivityKind, ...] = (*DRIVING, "pick", "drop")


@dataclass(frozen=True)
class PlanAnalysis:
    """What the vehicles, machines, buffers and jobs do in one plan or trace.

    It covers the time from `start`, the first release, to `end`.
    """

    problem: Problem
    plan: Plan
    is_run: bool
    # Whether it keeps every rule at the problem's own times, so that the problem's bounds hold.
    is_nominal: bool
    start: float
    end: float
    vehicles: dict[str, list[Span]]
    machines: dict[str, list[Span]]
    buffers: list[BufferOccupancy]
    jobs: list[JobResult]
    traffic: TrafficRecord | None

    @classmethod
    def of(cls, problem: Problem, plan: Plan, *, is_run: bool) -> "PlanAnalysis":
        """Analyse a plan, or with `is_run` the trace of a run. One with drives is a run anyway."""
        traffic = read_traffic(problem, plan)
        results = job_results(problem, plan)
        starts = [time for it in results for time in (it.release, it.start) if time is not None]
        end = max([plan.makespan, *plan.job_ends().values()])
        start = min([*starts, end])
        return cls(
            problem=problem,
            plan=plan,
            is_run=is_run or traffic is not None,
            is_nominal=not check_plan(problem, plan),
            start=start,
            end=end,
            vehicles=vehicle_spans(problem, plan, start, traffic),
            machines=machine_spans(problem, plan, start),
            buffers=buffers(problem, plan),
            jobs=results,
            traffic=traffic,
        )

    def share(self, seconds: float) -> float:
        """A length of time as a share of the time from `start` to `end`."""
        return seconds / (self.end - self.start) if self.end > self.start else 0.0

    def fleet_seconds(self) -> dict[ActivityKind, float]:
        """The time that all vehicles together spend on each kind of activity."""
        return seconds_by_kind(chain(*self.vehicles.values()))

    def fleet_busy_seconds(self) -> float:
        """The mean time that a vehicle drives or handles parts.

        As a bottleneck the fleet counts as one, since any vehicle can take another's work.
        """
        seconds = self.fleet_seconds()
        return sum(seconds[kind] for kind in _BUSY) / len(self.vehicles)

    @property
    def has_unusable_drives(self) -> bool:
        return self.traffic is None and "drives" in (self.plan.model_extra or {})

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
        """A lower bound on the makespan; None if the plan departs from the problem's times."""
        # On the lanes a vehicle may beat the travel times, on which the bound rests.
        if not self.is_nominal or self.traffic:
            return None
        if self.objective == "makespan" and self.stated_bound is not None:
            return self.stated_bound
        # Not at the top: the search loads Numba, which the live page does not need.
        from agv_scheduler.search import lower_bound

        return min(lower_bound(self.problem, ShopState(), "makespan"), self.plan.makespan)
