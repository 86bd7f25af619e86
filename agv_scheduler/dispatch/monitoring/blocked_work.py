"""Works out what a vehicle that cannot move keeps from going on."""

from dataclasses import dataclass
from itertools import islice

from agv_scheduler.dispatch.planning.outages import outages_in
from agv_scheduler.dispatch.planning.plan_keeper import PlanKeeper
from agv_scheduler.dispatch.planning.replan_policy import NAMES_SHOWN, name_some
from agv_scheduler.dispatch.protocol.commands import JobPhase
from agv_scheduler.dispatch.state.job import TrackedJob
from agv_scheduler.dispatch.state.shop import TrackedShop
from agv_scheduler.dispatch.state.vehicle import TrackedVehicle
from agv_scheduler.phrases import count


@dataclass(frozen=True)
class BlockedWork:
    """What a halted vehicle blocks."""

    # The part that it was to pick, and those on board.
    parts: list[str]
    # In words: the dock, the line of a `fifo` depot, and the places under `max_wip`.
    places: list[str]
    # The other jobs that cannot end because of that: how many, and the first few to arrive.
    waiting_count: int
    first_waiting: list[str]
    # Whether no other vehicle takes new parts.
    is_last_vehicle: bool

    def describe(self) -> str:
        """List it all, as in "'J1', the dock of 'mill' and 1 waiting job ('J2')"."""
        items = [*map(repr, self.parts), *self.places]
        if total := self.waiting_count:
            items.append(f"{count(total, 'waiting job')} ({name_some(self.first_waiting, total)})")
        return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def blocked_by(
    vehicle: TrackedVehicle, shop: TrackedShop, plan: PlanKeeper, now: float
) -> BlockedWork:
    """Find what the halted vehicle blocks. Jobs that are not yet released do not wait."""
    parts, places = [part.job.id for part in vehicle.parts], []
    goal = vehicle.goal if vehicle.goal and vehicle.goal.is_transfer else None
    dock = line = None
    is_entering = False
    if goal is not None:
        if goal.action == "pick":
            parts.insert(0, goal.job)
        if goal.station in shop.work_stations:
            dock = goal.station
            places.append(f"the dock of {dock!r}")
        elif goal.station in shop.docks.limited_depots:
            dock = goal.station if shop.docks.is_closed_by_halted(goal.station) else None
            article = "the" if shop.docks.capacities[goal.station] == 1 else "a"
            places.append(f"{article} dock of {goal.station!r}")
        if goal.action == "pick" and goal.station not in shop.work_stations:
            is_entering = True
            if shop.all_stations[goal.station].is_fifo:
                line = goal.station
                places.append(f"the line at the fifo depot {line!r}")

    # Only the planned and the changed jobs are looked at one by one; the queue may be long.
    left_out, window = {*parts, *shop.missing_jobs}, plan.window
    changed = filter(None, map(shop.open_jobs.get, shop.changed_jobs))
    others = {
        part.job.id: part
        for part in (*window.planned_jobs, *changed)
        if part.job.release <= now and part.job.id not in left_out
    }
    queued: list[str] = []
    waiting: set[str] = set()
    if dock:
        waiting = {name for name, part in others.items() if _needs_dock(part, dock)}
        queued = window.released_in_queue(now, needing=dock)
    elif line:
        waiting = {name for name, it in others.items() if it.location == line and not it.is_inside}
        queued = window.released_in_queue(now, source=line)
    limit, taken = shop.plant.max_wip, len(vehicle.parts) + is_entering
    if limit is not None and len(shop.open_jobs) > limit:
        if taken:
            places.append(f"{count(taken, 'place')} of {limit} under max_wip")
        stuck = taken + sum(others[name].is_inside for name in waiting)
        stuck += goal is not None and goal.action == "pick" and not is_entering
        if stuck >= limit:
            waiting |= {name for name, part in others.items() if not part.is_inside}
            queued = window.released_in_queue(now)

    outages = outages_in(shop)
    is_last_vehicle = outages.drop_only_vehicles >= shop.vehicles.keys()
    other_halted = [it for it in shop.vehicles.values() if it is not vehicle and it.halt_reason]
    has_other_cause = bool(outages.stations or outages.unpickable_jobs) or any(
        it.parts or (it.goal and it.goal.is_transfer) for it in other_halted
    )
    if is_last_vehicle or (parts and not has_other_cause):
        # Also those that wait behind a waiting job.
        waiting.update(filter(plan.is_on_hold, others))
        if window.jobs_on_hold:
            waiting |= window.jobs_on_hold.intersection(window.released_in_queue(now))
    waiting.update(queued)
    waiting -= left_out
    first = list(
        islice(filter(waiting.__contains__, shop.open_jobs), min(len(waiting), NAMES_SHOWN))
    )
    return BlockedWork(parts, places, len(waiting), first, is_last_vehicle)


def _needs_dock(part: TrackedJob, station: str) -> bool:
    """Whether the job cannot end without a pick or a drop at this station."""
    if part.job.sink == station or (part.phase, part.location) == (JobPhase.WAITING, station):
        return True
    if part.location == station and part.is_inside and part.phase is not JobPhase.ON_VEHICLE:
        return not part.leaves_after_run
    return any(it.keys() == {station} for it in part.job.operations[part.operation :])
