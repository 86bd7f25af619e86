"""Plan round what is out of order, so that the work that does not need it goes on."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from agv_scheduler.model import Job
from agv_scheduler.search.first_wolves import ESCAPE_ATTEMPTS, first_wolves, wolf_from_plan
from agv_scheduler.search.hastening import hasten
from agv_scheduler.search.impairment import HORIZON, impairment_of
from agv_scheduler.search.kernels.layout import NOBODY, Floor, Genome
from agv_scheduler.search.schedule import Schedule
from agv_scheduler.search.situation import Situation
from agv_scheduler.search.workbench import Workbench

# Doing without what is out is only a first choice, and not worth a long look for a way out.
STRICT_ATTEMPTS = 10


class Detour(NamedTuple):
    schedule: Schedule
    # The jobs that are kept at their source, since they would get stuck on the way.
    kept_out: frozenset[str]


def plan_round(
    situation: Situation, is_strict: bool, unpickable: frozenset[str] = frozenset()
) -> Detour:
    """First the parts inside go as far as they can; then the jobs enter that can get through.

    Raises DeadlockError if the parts inside have no way out even after the return.
    """
    bench, follower = situation.inside_only().set_up()
    rng = np.random.default_rng(0)
    attempts = STRICT_ATTEMPTS if is_strict else ESCAPE_ATTEMPTS
    inside = hasten(bench, bench.schedule(follower or first_wolves(bench, None, rng, attempts)[0]))

    bench.decode(Genome(inside.steps_ahead.copy(), inside.genome.assignments))
    blocked = frozenset(_blocked_stations(bench))
    kept_out = frozenset(_kept_out(situation, bench, inside, blocked, unpickable))
    wider = replace(
        situation.without(kept_out),
        # A makespan would only tell of the return, and a due time may be missing.
        objective="flow_time" if inside.has_steps_on_hold else situation.objective,
    )
    wider = replace(wider, state=wider.state.model_copy(update={"avoided_from_source": blocked}))
    bench, follower = wider.set_up()
    wolves = first_wolves(bench, wolf_from_plan(bench, inside), rng)
    best = min(filter(None, [follower, *wolves]), key=lambda wolf: wolf.rank)
    return Detour(bench.schedule(best), kept_out)


def plan_unloading(situation: Situation, vehicles: frozenset[str]) -> Detour:
    """Have these vehicles drop their parts as soon as they can, and let no job in meanwhile."""
    bench, follower = situation.inside_only().set_up()
    wolf = follower or first_wolves(bench, None, np.random.default_rng(0))[0]
    drops = [
        bench.start.parts["next_step"][job]
        for job, route in enumerate(bench.encoding.routes)
        if route.seat == "vehicle" and route.holder in vehicles and route.transfer is None
    ]
    order = wolf.genome.order
    order = order[np.argsort(~np.isin(order, drops), kind="stable")]
    wolf = bench.repair(Genome(order, wolf.genome.assignments)) or wolf
    waiting = situation.problem.jobs_by_id.keys() - situation.jobs_inside
    return Detour(bench.schedule(wolf), frozenset(waiting))


def _blocked_stations(bench: Workbench) -> Iterator[str]:
    for station, record in zip(bench.encoding.problem.stations, bench.floor.stations, strict=True):
        if record["dock_free_at"] >= HORIZON or not (station.depot or _lets_through(record)):
            yield station.id


def _lets_through(station: Any) -> bool:
    if station["machine_free_at"] >= HORIZON or station["blocker"] != NOBODY:
        return False
    if station["tickets_issued"] > station["tickets_served"]:
        return False
    buffers = station["input"], station["output"]
    return all(buffer["capacity"] <= 0 or buffer["free"] > 0 for buffer in buffers)


def _kept_out(
    situation: Situation,
    bench: Workbench,
    inside: Schedule,
    blocked: frozenset[str],
    unpickable: frozenset[str],
) -> Iterator[str]:
    problem, floor = situation.problem, bench.floor
    stations, done = problem.stations_by_id, impairment_of(situation.state).operations_done
    room = _largest_room(floor)
    if problem.max_wip is not None and len(inside.jobs_on_hold) >= problem.max_wip:
        room = 0
    # A `fifo` depot hands out nothing behind a part that stays.
    shut = {
        name
        for name, record in zip(stations, floor.stations, strict=True)
        if name in blocked or record["machine_free_at"] >= HORIZON
    }

    def gets_through(job: Job) -> bool:
        if job.id in unpickable or job.size > room or job.source in shut or job.sink in blocked:
            return False
        return not any(it.keys() <= blocked for it in job.operations[done.get(job.id, 0) :])

    entered = situation.jobs_inside
    for job in sorted(problem.jobs, key=lambda job: job.release):
        if job.id not in entered and not gets_through(job):
            yield job.id
            if stations[job.source].is_fifo:
                shut.add(job.source)


def _largest_room(floor: Floor) -> int:
    return int(floor.vehicles["room"][floor.vehicles["free_at"] < HORIZON].max(initial=0))
