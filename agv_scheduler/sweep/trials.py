"""Plans every variant with several seeds, in parallel."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from joblib import Parallel, delayed

from agv_scheduler.choices import Objective
from agv_scheduler.model import Problem
from agv_scheduler.search import solve
from agv_scheduler.sweep.variants import Variant

TOLERANCE = 1e-6  # seconds


@dataclass(frozen=True, eq=False)
class Trial:
    """A variant and what each of its searches or runs reached. It has no values if none ended."""

    variant: Variant
    values: tuple[float, ...] = ()
    lower_bound: float = 0.0
    # With traffic: the share of their time that the best run's vehicles stood in it.
    traffic_share: float = 0.0
    # What became of each run that stalled.
    stalls: tuple[str, ...] = ()

    @property
    def best(self) -> float:
        return min(self.values)

    @property
    def worst(self) -> float:
        return max(self.values)

    @property
    def is_optimal(self) -> bool:
        return self.best <= self.lower_bound + TOLERANCE


def in_order_of_need(variants: Sequence[Variant]) -> list[Variant]:
    """The variants that can be tried: the plant as it is, each single change, and then the rest.

    A sweep that is stopped early then has those that say the most.
    """
    return sorted((it for it in variants if not it.why_left_out), key=lambda it: len(it.changes))


def run_trials(
    problem: Problem,
    variants: Sequence[Variant],
    *,
    repeats: int,
    objective: Objective = "makespan",
    driving_weight: float = 0.0,
    time_limit: float | None = None,
    generation_limit: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    should_stop: Callable[[], bool] = lambda: False,
    on_search: Callable[[], object] = lambda: None,
) -> list[Trial]:
    """Search each feasible variant `repeats` times, and return a trial for every variant.

    Each search has one thread and the same limits. One that is cut short does not count.
    """

    def search(variant: Variant, repeat: int) -> tuple[Variant, float, float] | None:
        if should_stop():
            return None
        result = solve(
            variant.problem(problem),
            objective=objective,
            driving_weight=driving_weight,
            time_limit=time_limit,
            generation_limit=generation_limit,
            seed=seed + repeat,
            threads=1,
            should_stop=should_stop,
        )
        return None if should_stop() else (variant, result.value, result.lower_bound)

    queue = in_order_of_need(variants)
    # Threads, since the kernels are free of the GIL: no worker loads them anew or outlives Ctrl-C.
    parallel = Parallel(threads or -1, require="sharedmem", batch_size=1, return_as="generator")
    searches = (delayed(search)(it, repeat) for repeat in range(repeats) for it in queue)
    trials = {it: Trial(it) for it in variants}
    for variant, value, bound in filter(None, parallel(searches)):
        trials[variant] = Trial(variant, (*trials[variant].values, value), bound)
        on_search()
    return list(trials.values())
