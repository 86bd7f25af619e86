"""The ledger's open work as the planner takes it, in values that no later event changes."""

from agv_scheduler.dispatch.planning.outages import NO_OUTAGES, Outages
from agv_scheduler.dispatch.protocol.commands import JobPhase
from agv_scheduler.dispatch.state.shop import Ledger
from agv_scheduler.model import Plant, Problem, Station
from agv_scheduler.search.replanning import OUTAGE_DURATION, StateWithOutages


def snapshot(
    ledger: Ledger, outages: Outages, now: float, is_strict: bool = True
) -> tuple[Problem, StateWithOutages]:
    """A strict snapshot does without what is out wherever it can, and so may have no way out.

    The other only delays it, so every order that was feasible before the outage still is.
    """
    parts = [part for part in ledger.open_jobs.values() if part.phase is not JobPhase.MISSING]
    plant = {key: getattr(ledger.plant, key) for key in Plant.model_fields}
    if outages.is_overfull:
        plant["max_wip"] = None
    if is_strict and outages.shrunk_buffers:
        plant["stations"] = tuple(_shrunk(it, ledger, outages) for it in ledger.plant.stations)
    stopped, closed = outages.stopped_machines, outages.closed_docks
    if not is_strict:
        shrunk = {name for name, _, _ in outages.shrunk_buffers}
        stopped, closed = stopped | shrunk, closed | shrunk
    state = StateWithOutages.model_construct(
        now=now,
        stations={
            name: station.state(now, OUTAGE_DURATION * (name in stopped))
            for name, station in ledger.stations.items()
        },
        vehicles={
            name: vehicle.state(now, OUTAGE_DURATION * (name in outages.halted_vehicles))
            for name, vehicle in ledger.vehicles.items()
        },
        has_outages=outages != NO_OUTAGES,
        stopped_machines=stopped,
        closed_docks=closed,
        drop_only_vehicles=outages.pickless_vehicles if is_strict else frozenset(),
        avoided=outages.stations if is_strict else frozenset(),
        operations_done={
            part.job.id: part.operation
            for part in parts
            if part.operation and part.phase is JobPhase.WAITING
        },
    )
    return Problem.model_construct(**plant, jobs=tuple(part.job_to_plan for part in parts)), state


def _shrunk(station: Station, ledger: Ledger, outages: Outages) -> Station:
    for name, key, places in outages.shrunk_buffers:
        if name == station.id:
            tracked = ledger.stations[name]
            is_input = key == "input_capacity"
            held = len(tracked.input) + bool(tracked.expected) if is_input else len(tracked.output)
            station = station.model_copy(update={key: max(places, held)})
    return station
