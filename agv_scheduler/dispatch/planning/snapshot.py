"""The shop's open work as the planner takes it, in values that no later event changes."""

from collections.abc import Iterable

from agv_scheduler.dispatch.planning.outages import NO_OUTAGES, Outages
from agv_scheduler.dispatch.protocol.commands import JobPhase
from agv_scheduler.dispatch.state.job import TrackedJob
from agv_scheduler.dispatch.state.shop import TrackedShop
from agv_scheduler.model import Plant, Problem, Station, StationState
from agv_scheduler.search.replanning import OUTAGE_DURATION, StateWithOutages


def snapshot(
    shop: TrackedShop,
    jobs: Iterable[TrackedJob],
    outages: Outages,
    now: float,
    is_strict: bool = True,
) -> tuple[Problem, StateWithOutages]:
    """Describe these open jobs and the shop's state for the planner.

    A strict snapshot does without what is out wherever it can, and so may have no feasible plan.
    A lenient one only delays it, so every order that was feasible before the outage still is.
    """
    parts = [part for part in jobs if part.phase is not JobPhase.MISSING]
    plant = {key: getattr(shop.plant, key) for key in Plant.model_fields}
    if outages.exceeds_max_wip:
        plant["max_wip"] = None
    if is_strict and outages.shrunk_buffers:
        plant["stations"] = tuple(_shrunk(it, shop, outages) for it in shop.plant.stations)
    stopped, closed = outages.stopped_machines, outages.closed_docks
    if not is_strict:
        shrunk = {buffer.station for buffer in outages.shrunk_buffers}
        stopped, closed = stopped | shrunk, closed | shrunk
    state = StateWithOutages.model_construct(
        now=now,
        stations={
            name: station.state(now, OUTAGE_DURATION if name in stopped else 0.0)
            for name, station in shop.work_stations.items()
        }
        | {
            name: StationState.model_construct(output=tuple(part.as_part() for part in stored))
            for name, stored in shop.storage.items()
        },
        vehicles={
            name: vehicle.state(now, OUTAGE_DURATION if name in outages.halted_vehicles else 0.0)
            for name, vehicle in shop.vehicles.items()
        },
        has_outages=outages != NO_OUTAGES,
        stopped_machines=stopped,
        closed_docks=closed,
        drop_only_vehicles=outages.drop_only_vehicles if is_strict else frozenset(),
        resting_vehicles=frozenset() if is_strict else outages.drop_only_vehicles,
        vehicle_delays={name: it.slowness.delay_at(now) for name, it in shop.vehicles.items()},
        transfers_made={name: it.transfers_made for name, it in shop.vehicles.items()},
        avoided=outages.stations if is_strict else frozenset(),
        operations_done={
            part.job.id: part.operation for part in parts if part.operation and part.is_at_source
        },
    )
    return Problem.model_construct(**plant, jobs=tuple(part.job_to_plan for part in parts)), state


def _shrunk(station: Station, shop: TrackedShop, outages: Outages) -> Station:
    """The station without the places of unknown parts, but with room for its tracked ones."""
    for buffer in outages.shrunk_buffers:
        if buffer.station != station.id:
            continue
        tracked = shop.work_stations[station.id]
        if buffer.side == "input":
            needed = len(tracked.input) + (1 if tracked.incoming else 0)
            update = {"input_capacity": max(buffer.places_left, needed)}
        else:
            update = {"output_capacity": max(buffer.places_left, len(tracked.output))}
        station = station.model_copy(update=update)
    return station
