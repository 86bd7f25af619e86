"""Plan round what is out of order, so that the work that does not need it goes on."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from agv_scheduler.model import Job
from agv_scheduler.search.first_wolves import ESCAPE_ATTEMPTS, first_wolves, wolf_from_plan
from agv_scheduler.search.hastening import hasten
from agv_scheduler.search.impairment import HORIZON, impairment_of
from agv_scheduler.search.kernels.layout import NOBODY, Genome
from agv_scheduler.search.schedule import Schedule
from agv_scheduler.search.situation import Situation
from agv_scheduler.search.workbench import Workbench

# Doing without what is out is only a first choice, and not worth a long look for a way out.
STRICT_ATTEMPTS = 10


class Gate(NamedTuple):
    """Keeps jobs at their source that would get stuck on the way. By default, that is all."""

    largest_size: int = 0
    blocked: frozenset[str] = frozenset()
    shut_sources: frozenset[str] = frozenset()
    unpickable: frozenset[str] = frozenset()

    def narrow(self, situation: Situation) -> Situation:
        """Without the jobs that are kept out, and with the others told what to avoid."""
        stations, entered = situation.problem.stations_by_id, situation.jobs_inside
        done, shut = impairment_of(situation.state).operations_done, set(self.shut_sources)
        kept_out = set()
        for job in sorted(situation.problem.jobs, key=lambda job: job.release):
            if job.id not in entered and (job.source in shut or self._stops(job, done)):
                kept_out.add(job.id)
                if stations[job.source].is_fifo:
                    shut.add(job.source)  # it hands out nothing behind a part that stays
        state = situation.state.model_copy(update={"avoided_from_source": self.blocked})
        return replace(situation, state=state).without(frozenset(kept_out))

    def _stops(self, job: Job, done: dict[str, int]) -> bool:
        if job.id in self.unpickable or job.size > self.largest_size or job.sink in self.blocked:
            return True
        to_do = job.operations[done.get(job.id, 0) :] if self.blocked else ()
        return any(choices.keys() <= self.blocked for choices in to_do)


class Detour(NamedTuple):
    schedule: Schedule
    gate: Gate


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

    gate = _gate_after(bench, inside, situation.problem.max_wip)._replace(unpickable=unpickable)
    wider = gate.narrow(situation)
    if inside.has_steps_on_hold:
        # A makespan would only tell of the return, and a due time may be missing.
        wider = replace(wider, objective="flow_time")
    bench, follower = wider.set_up()
    wolves = first_wolves(bench, wolf_from_plan(bench, inside), rng)
    best = min(filter(None, [follower, *wolves]), key=lambda wolf: wolf.rank)
    return Detour(bench.schedule(best), gate)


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
    return Detour(bench.schedule(wolf), Gate())


def _gate_after(bench: Workbench, inside: Schedule, max_wip: int | None) -> Gate:
    """For the shop as it stands once all that is not on hold has been done."""
    bench.decode(Genome(inside.steps_ahead.copy(), inside.genome.assignments))
    blocked, shut, fleet = set(), set(), bench.floor.vehicles
    for station, record in zip(bench.encoding.problem.stations, bench.floor.stations, strict=True):
        if record["dock_free_at"] >= HORIZON or not (station.depot or _lets_through(record)):
            blocked.add(station.id)
        elif record["machine_free_at"] >= HORIZON:
            shut.add(station.id)
    room = int(fleet["room"][fleet["free_at"] < HORIZON].max(initial=0))
    is_full = max_wip is not None and len(inside.jobs_on_hold) >= max_wip
    return Gate(0 if is_full else room, frozenset(blocked), frozenset(blocked | shut))


def _lets_through(station: Any) -> bool:
    if station["machine_free_at"] >= HORIZON or station["blocker"] != NOBODY:
        return False
    if station["tickets_issued"] > station["tickets_served"]:
        return False
    buffers = station["input"], station["output"]
    return all(buffer["capacity"] <= 0 or buffer["free"] > 0 for buffer in buffers)
