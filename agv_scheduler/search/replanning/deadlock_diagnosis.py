"""For a deadlocked shop state: which parts wait for each other, and which to take out."""

from dataclasses import dataclass

import numpy as np

from agv_scheduler.search.heuristics.initial_solutions import DeadlockError, initial_solutions
from agv_scheduler.search.planning_input import PlanningInput
from agv_scheduler.search.problem.remaining_routes import RemainingRoute, remaining_routes

# How easy it is for a person to take a part out.
_EASIEST_FIRST = ("output", "vehicle", "machine", "input", "storage")


@dataclass(frozen=True)
class Deadlock:
    """A deadlock in words, and the jobs whose parts a person should take out to end it."""

    # Each part that waits for another's place, in a sentence; round the cycle where there is one.
    waits: tuple[str, ...]
    to_take_out: tuple[str, ...]


def diagnose_deadlock(planning_input: PlanningInput) -> Deadlock:
    """Describe a deadlock, and find one part, or else a few, without which the shop can go on."""
    inside = planning_input.inside_only()
    routes = [
        route for route in remaining_routes(inside.problem, inside.state) if not route.transfer
    ]
    routes.sort(key=lambda route: _EASIEST_FIRST.index(route.location))
    cycle = _circular_wait(routes)
    candidates = list(dict.fromkeys(route.job.id for route in [*cycle, *routes]))
    taken = next(([name] for name in candidates if _is_free_without(inside, [name])), None)
    if taken is None:
        taken = candidates
        for name in reversed(candidates):
            if _is_free_without(inside, fewer := [other for other in taken if other != name]):
                taken = fewer
    waiting = cycle or [route for route in routes if route.location in ("output", "vehicle")]
    return Deadlock(tuple(map(_describe, waiting)), tuple(taken))


def _is_free_without(planning_input: PlanningInput, names: list[str]) -> bool:
    evaluator, incumbent = planning_input.without(frozenset(names)).prepare()
    attempts = planning_input.params.replanning.diagnosis_attempts
    try:
        initial_solutions(evaluator, incumbent, np.random.default_rng(0), attempts)
    except DeadlockError:
        return False
    return True


def _next_stations(route: RemainingRoute) -> list[str]:
    onward = (choices for choices in route.operations if choices.keys() != {route.holder})
    return list(next(onward, [route.job.sink or route.holder]))


def _circular_wait(routes: list[RemainingRoute]) -> list[RemainingRoute]:
    """Find stations whose foremost parts are each bound for the next one's station."""
    foremost: dict[str, RemainingRoute] = {}
    for route in routes:
        if route.location not in ("vehicle", "storage"):
            foremost.setdefault(route.holder, route)
    for start in foremost:
        path = [start]
        while ahead := [name for name in _next_stations(foremost[path[-1]]) if name in foremost]:
            if ahead[0] in path:
                if len(cycle := path[path.index(ahead[0]) :]) > 1:
                    return [foremost[name] for name in cycle]
                break
            path.append(ahead[0])
    return []


def _describe(route: RemainingRoute) -> str:
    where = f"{'on' if route.location == 'vehicle' else 'at'} {route.holder!r}"
    targets = " or ".join(map(repr, _next_stations(route)))
    return f"{route.job.id!r} {where} is bound for {targets}"
