"""A search that the dispatcher wants run, on whatever thread its driver likes."""

from collections.abc import Callable
from dataclasses import dataclass

from agv_scheduler.dispatch.commands import ReplanCause
from agv_scheduler.dispatch.settings import DispatchSettings
from agv_scheduler.model import Plan, Problem, ShopState
from agv_scheduler.search import SearchResult
from agv_scheduler.search.budget import Budget
from agv_scheduler.search.solving import DEFAULT_TIME_LIMIT, compile_kernels, search


@dataclass(frozen=True)
class Search:
    """Shares nothing that changes with the dispatcher."""

    causes: tuple[ReplanCause, ...]
    problem: Problem
    state: ShopState
    plan: Plan
    # The shop is expected to have begun all that starts earlier by the time the search ends.
    fixed_until: float | None
    settings: DispatchSettings
    seed: int

    def run(self, should_stop: Callable[[], bool] | None = None) -> SearchResult:
        compile_kernels()
        time_limit, generation_limit = self.settings.time_limit, self.settings.generation_limit
        if time_limit is None and generation_limit is None:
            time_limit = DEFAULT_TIME_LIMIT
        return search(
            self.problem,
            self.state,
            self.plan,
            Budget(time_limit, generation_limit, should_stop),
            self.seed,
            self.settings.threads,
            fixed_until=self.fixed_until,
        )
