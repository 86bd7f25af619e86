"""The work that the machines, the docks and the WIP limit cannot avoid."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from agv_scheduler.search.bounds.network import Flags, Indices, Network, Times
from agv_scheduler.search.bounds.sequencing import Load

# Both keep the bound near-linear; more of either seldom raises it.
_MACHINE_GROUPS = 8
_BALANCING_ROUNDS = 25


def station_loads(network: Network) -> Iterator[Load]:
    """The load of each machine and each dock, from the stages that have no other station."""
    stations = network.problem.stations
    is_depot = np.array([station.depot for station in stations])
    visits = np.flatnonzero((network.choice_count[network.stage] == 1) & ~is_depot[network.place])
    place, job = network.place[visits], network.job[network.stage[visits]]
    head, duration, tail = network.head[visits], network.duration[visits], network.tail[visits]
    unload = network.unload_time[job] * _always(network, network.target, network.drops)[visits]
    load = network.load_time[job] * _always(network, network.origin, network.picks)[visits]

    # Without a buffer, the transfer holds the machine too.
    before = unload * np.array([station.input_capacity == 0 for station in stations])[place]
    after = load * np.array([station.output_capacity == 0 for station in stations])[place]
    yield from _by_place(place, job, head - before, before + duration + after, tail - after)
    yield from _by_place(
        np.tile(place, 2),
        np.tile(job, 2),
        np.concatenate([network.arrival[visits] - unload, head + duration]),
        np.concatenate([unload, load]),
        np.concatenate([duration + tail, tail - load]),
    )


def _always(network: Network, ends: Indices, flags: Flags) -> Flags:
    """For each visit, whether it is an end of some legs, and all of them have the flag."""
    always = np.zeros(len(network.place), bool)
    always[ends[flags]] = True
    always[ends[~flags]] = False
    return always


def _by_place(
    place: Indices, job: Indices, head: Times, work: Times, tail: Times
) -> Iterator[Load]:
    busy = np.flatnonzero(work > 0)
    busy = busy[np.argsort(place[busy], kind="stable")]
    if len(busy):
        for items in np.split(busy, np.flatnonzero(np.diff(place[busy])) + 1):
            yield Load(1, job[items], head[items], work[items], tail[items])


def group_loads(network: Network) -> Iterator[Load]:
    """The shared load of the busiest sets of alternative machines, and of all machines."""
    flexible = np.flatnonzero(network.choice_count > 1)
    if not len(flexible):
        return
    head, work, tail = map(network.least_per_stage, (network.head, network.duration, network.tail))
    places = network.place.tolist()
    work_by_group: Counter[frozenset[int]] = Counter()
    for first, count, seconds in zip(
        network.first_visit[flexible].tolist(),
        network.choice_count[flexible].tolist(),
        work[flexible].tolist(),
        strict=True,
    ):
        work_by_group[frozenset(places[first : first + count])] += seconds / count
    groups = {group for group, _ in work_by_group.most_common(_MACHINE_GROUPS)}
    groups.add(frozenset(network.place[work[network.stage] > 0].tolist()))
    for group in groups:
        is_member = np.zeros(len(network.place_of), bool)
        is_member[list(group)] = True
        confined = np.logical_and.reduceat(is_member[network.place], network.first_visit)
        if len(items := np.flatnonzero(confined & (work > 0))):
            yield Load(len(group), network.job[items], head[items], work[items], tail[items])


def balanced_makespan(network: Network, known: float) -> float:
    """A bound for alternatives of unequal speed, given a bound `known`.

    Whatever the machines' prices, each operation costs at least its cheapest choice, and no
    machine sells more time than the makespan. Prices rise where the demand is high.
    """
    if network.choice_count.max() == 1:
        return known
    count = len(network.place_of)
    visits = np.flatnonzero((network.least_per_stage(network.duration) > 0)[network.stage])
    if not len(visits):
        return known
    place, duration = network.place[visits], network.duration[visits]
    _, firsts, stage = np.unique(network.stage[visits], return_index=True, return_inverse=True)
    head, tail = np.full((2, count), np.inf)
    np.minimum.at(head, place, network.head[visits])
    np.minimum.at(tail, place, network.tail[visits])
    # A machine that stays unused is idle for the makespan and no longer.
    idle = np.minimum(head + tail, known)
    prices = np.isfinite(head) / np.isfinite(head).sum()
    best = known
    for done in range(_BALANCING_ROUNDS):
        cost = prices[place] * duration
        cheapest = np.minimum.reduceat(cost, firsts)
        best = max(best, float(cheapest.sum() + prices @ idle))
        chosen = cost == cheapest[stage]
        demand = duration * chosen / np.bincount(stage, chosen)[stage]
        busy = idle + np.bincount(place, demand, count)
        prices = prices * np.exp(3 * (busy / busy.max() - 1) / (1 + done / 2))
        prices /= prices.sum()
    return best


def wip_loads(network: Network) -> Iterator[Load]:
    """Each job holds one of the shop's places from its first pick to its end."""
    limit = network.problem.max_wip
    if limit is None or limit >= len(network.ready):
        return
    journeys, now = network.outset.journeys, network.outset.now
    is_inside = np.array([journey.inside_from is not None for journey in journeys])
    since = np.array([max(journey.inside_from or 0.0, now) for journey in journeys])
    first_pick = np.maximum(network.ready, network.vehicle_by[network.place[network.first]])
    head = np.where(is_inside, np.minimum(since, network.job_end), first_pick)
    work = np.where(is_inside, network.job_end - head, network.tail[network.first])
    yield Load(limit, np.arange(len(head)), head, work, np.zeros(len(head)))
