"""For a shop state with no way out: which parts wait for each other, and which to take out."""

from dataclasses import dataclass

import numpy as np

from agv_scheduler.search.first_wolves import DeadlockError, first_wolves
from agv_scheduler.search.routes import Route, open_routes
from agv_scheduler.search.situation import Situation

# Most parts are no help, and each is tried.
_ATTEMPTS_FOR_A_CANDIDATE = 5
_EASIEST_FIRST = ("output", "vehicle", "machine", "input")


@dataclass(frozen=True)
class Deadlock:
    # Each part that waits for another's place, in a sentence; round the cycle where there is one.
    waits: tuple[str, ...]
    to_take_out: tuple[str, ...]


def explain_deadlock(situation: Situation) -> Deadlock:
    situation = situation.inside_only()
    routes = [
        route for route in open_routes(situation.problem, situation.state) if not route.transfer
    ]
    routes.sort(key=lambda route: _EASIEST_FIRST.index(route.seat))
    cycle = _cycle(routes)
    candidates = list(dict.fromkeys(route.job.id for route in [*cycle, *routes]))

    def frees(names: list[str]) -> bool:
        bench, follower = situation.without(frozenset(names)).set_up()
        try:
            first_wolves(bench, follower, np.random.default_rng(0), _ATTEMPTS_FOR_A_CANDIDATE)
        except DeadlockError:
            return False
        return True

    taken = next(([name] for name in candidates if frees([name])), None)
    if taken is None:
        taken = candidates
        for name in reversed(candidates):
            if frees(fewer := [other for other in taken if other != name]):
                taken = fewer
    waiting = cycle or [route for route in routes if route.seat in ("output", "vehicle")]
    return Deadlock(tuple(map(_describe, waiting)), tuple(taken))


def _next_stations(route: Route) -> list[str]:
    onward = (choices for choices in route.choices if choices.keys() != {route.holder})
    return list(next(onward, [route.job.sink or route.holder]))


def _cycle(routes: list[Route]) -> list[Route]:
    """Stations' foremost parts, each bound for the next one's station."""
    foremost: dict[str, Route] = {}
    for route in routes:
        if route.seat != "vehicle":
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


def _describe(route: Route) -> str:
    place = f"{'on' if route.seat == 'vehicle' else 'at'} {route.holder!r}"
    targets = " or ".join(map(repr, _next_stations(route)))
    return f"{route.job.id!r} {place} is bound for {targets}"
