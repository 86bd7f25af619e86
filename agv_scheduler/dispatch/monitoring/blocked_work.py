"""Works out what a vehicle that cannot move keeps from going on."""

from dataclasses import dataclass

from agv_scheduler.dispatch.planning.outages import outages_in
from agv_scheduler.dispatch.planning.replan_policy import name_some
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
    # The other jobs that cannot end because of that.
    waiting_jobs: list[str]
    # Whether no other vehicle takes new parts.
    is_last_vehicle: bool

    def describe(self) -> str:
        """List it all, as in "'J1', the dock of 'mill' and 1 waiting job ('J2')"."""
        items = [*map(repr, self.parts), *self.places]
        if jobs := self.waiting_jobs:
            number = count(len(jobs), "waiting job")
            items.append(f"{number} ({name_some(jobs)})")
        return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def blocked_by(
    vehicle: TrackedVehicle, shop: TrackedShop, jobs_on_hold: frozenset[str], now: float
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
        elif goal.action == "pick":
            is_entering = True
            if shop.all_stations[goal.station].is_fifo:
                line = goal.station
                places.append(f"the line at the fifo depot {line!r}")

    left_out = {*parts, *shop.missing_jobs}
    others = {
        name: part
        for name, part in shop.open_jobs.items()
        if part.job.release <= now and name not in left_out
    }
    waiting: set[str] = set()
    if dock:
        waiting = {name for name, part in others.items() if _needs_dock(part, dock)}
    elif line:
        waiting = {name for name, it in others.items() if it.location == line and not it.is_inside}
    limit, taken = shop.plant.max_wip, len(vehicle.parts) + is_entering
    if limit is not None and len(shop.open_jobs) > limit:
        if taken:
            places.append(f"{count(taken, 'place')} of {limit} under max_wip")
        stuck = taken + sum(others[name].is_inside for name in waiting)
        stuck += goal is not None and goal.action == "pick" and not is_entering
        if stuck >= limit:
            waiting |= {name for name, part in others.items() if not part.is_inside}

    outages = outages_in(shop)
    is_last_vehicle = outages.drop_only_vehicles >= shop.vehicles.keys()
    other_halted = [it for it in shop.vehicles.values() if it is not vehicle and it.halt_reason]
    has_other_cause = bool(outages.stations or outages.unpickable_jobs) or any(
        it.parts or (it.goal and it.goal.is_transfer) for it in other_halted
    )
    if is_last_vehicle or (parts and not has_other_cause):
        waiting |= jobs_on_hold  # also those that wait behind a waiting job
    waiting_jobs = list(filter(waiting.__contains__, others))
    return BlockedWork(parts, places, waiting_jobs, is_last_vehicle)


def _needs_dock(part: TrackedJob, station: str) -> bool:
    """Whether the job cannot end without a pick or a drop at this work station."""
    if part.location == station and part.is_inside and part.phase is not JobPhase.ON_VEHICLE:
        return not part.leaves_after_run
    # A plain loop, since this runs each second for every open job.
    for choices in part.job.operations[part.operation :]:
        if station in choices and len(choices) == 1:
            return True
    return False
