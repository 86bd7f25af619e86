"""The planner: a multi-load hybrid grey-wolf genetic algorithm over Numba kernels."""

from agv_scheduler.search.first_wolves import DeadlockError
from agv_scheduler.search.searching import SearchProgress
from agv_scheduler.search.solving import SearchResult, solve
from agv_scheduler.search.warm_up import compile_kernels, kernels_are_cached

__all__ = [
    "DeadlockError",
    "SearchProgress",
    "SearchResult",
    "compile_kernels",
    "kernels_are_cached",
    "solve",
]
