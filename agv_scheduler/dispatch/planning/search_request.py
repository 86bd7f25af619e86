"""A search that the dispatcher asks its caller to run."""

from collections.abc import Callable
from dataclasses import dataclass

from agv_scheduler.dispatch.protocol.commands import ReplanCause
from agv_scheduler.dispatch.settings import DispatchSettings
from agv_scheduler.model import Problem, ShopState
from agv_scheduler.search.replanning import (
    Budget,
    PlanningInput,
    SearchOutcome,
    compile_kernels,
    run_search,
)


@dataclass(frozen=True)
class Search:
    """One search for a better plan, with all its input.

    It shares nothing that changes with the dispatcher, so any thread may run it.
    """

    causes: tuple[ReplanCause, ...]
    planning_input: PlanningInput
    # The shop is expected to have begun all that starts earlier by the time the search ends.
    fixed_until: float | None
    settings: DispatchSettings
    seed: int

    @property
    def problem(self) -> Problem:
        """The plant, and the jobs that the search plans."""
        return self.planning_input.problem

    @property
    def state(self) -> ShopState:
        """The shop's state when the search was handed out."""
        return self.planning_input.state

    def run(self, should_stop: Callable[[], bool] | None = None) -> SearchOutcome:
        """Search within the settings' limits, or until `should_stop` returns True."""
        settings = self.settings
        compile_kernels(settings.algorithm)
        return run_search(
            self.planning_input,
            Budget(settings.time_limit, settings.generation_limit, should_stop),
            self.seed,
            settings.threads,
            settings.algorithm,
            fixed_until=self.fixed_until,
        )
