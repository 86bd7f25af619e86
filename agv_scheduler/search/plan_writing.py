"""From a decoded genome to a plan."""

from typing import Any

import numpy as np

from agv_scheduler.model import Plan
from agv_scheduler.search.encoding import Encoding
from agv_scheduler.search.kernels.layout import (
    DROP,
    PICK,
    RUN,
    Floor,
    Genome,
)


def plan_of(
    encoding: Encoding, genome: Genome, floor: Floor, value: float, lower_bound: float
) -> Plan:
    """The plan of a genome that has just been decoded onto `floor`."""
    steps = np.concatenate([encoding.fixed_steps, genome.order])
    return Plan.model_validate(
        {
            "makespan": encoding.now + float(floor.totals["makespan"][0]),
            "objective": encoding.objective,
            "value": value,
            "lower_bound": min(lower_bound, value),
            "tasks": _tasks(encoding, genome, floor, steps),
            "operations": _operations(encoding, genome, floor, steps),
        }
    )


def _tasks(encoding: Encoding, genome: Genome, floor: Floor, order: Any) -> list[dict[str, Any]]:
    problem, places = encoding.problem, genome.assignments["station"]
    steps = encoding.tables.steps[order]
    steps = steps[(steps["kind"] != RUN) & (places[steps["stage"]] != places[steps["stage"] - 1])]
    stages, picks = steps["stage"], steps["kind"] == PICK
    vehicles = genome.assignments["vehicle"][stages]
    starts = np.where(picks, floor.times["pick"][stages], floor.times["drop"][stages])
    carriers = floor.vehicles[vehicles]
    ends = starts + np.where(picks, carriers["load_time"], carriers["unload_time"])
    columns = (
        vehicles,
        picks,
        steps["job"],
        places[stages - picks],
        starts + encoding.now,
        ends + encoding.now,
    )
    by_time = np.argsort(starts, kind="stable")
    return [
        {
            "vehicle": problem.vehicles[vehicle].id,
            "action": "pick" if is_pick else "drop",
            "job": encoding.routes[job].job.id,
            "station": problem.stations[place].id,
            "start": start,
            "end": end,
        }
        for vehicle, is_pick, job, place, start, end in zip(
            *(column[by_time].tolist() for column in columns), strict=True
        )
    ]


def _operations(
    encoding: Encoding, genome: Genome, floor: Floor, order: Any
) -> list[dict[str, Any]]:
    tables = encoding.tables
    jobs = tables.jobs[tables.stages["job"]]
    numbers = np.arange(len(tables.stages))
    stages = numbers[(numbers > jobs["first_stage"]) & (numbers < jobs["sink_stage"])]
    # Operations that take no time tie, and must still stand in the machine's order.
    turns = _machine_turns(encoding, genome, order)
    stages = stages[np.lexsort((turns[stages], floor.times["run"][stages]))]
    starts, assignments = floor.times["run"][stages], genome.assignments[stages]
    columns = (
        tables.stages["job"][stages],
        stages - jobs["first_stage"][stages] - 1,
        assignments["station"],
        starts + encoding.now,
        starts + assignments["duration"] + encoding.now,
        floor.times["cleared"][stages] + encoding.now,
    )
    return [
        {
            "job": encoding.routes[job].job.id,
            "index": encoding.routes[job].first_operation + offset,
            "station": encoding.problem.stations[place].id,
            "start": start,
            "end": end,
            "cleared": cleared,
        }
        for job, offset, place, start, end, cleared in zip(
            *(column.tolist() for column in columns), strict=True
        )
    ]


def _machine_turns(encoding: Encoding, genome: Genome, order: Any) -> Any:
    """The position of the step that puts each stage in line for its machine."""
    tables, stations = encoding.tables, encoding.start.stations
    places = np.minimum(genome.assignments["station"], len(stations) - 1)
    steps = tables.steps[order]
    decides = steps["kind"] == np.where(
        stations["runs_by_order"][places[steps["stage"]]], RUN, DROP
    )
    turns = np.full(len(places), -1)
    turns[steps["stage"][decides]] = np.flatnonzero(decides)
    # Operations that run in one go share the first one's turn.
    chained = (places == np.roll(places, 1)) & ~stations["requeues"][places]
    chained[tables.jobs["first_stage"] + 1] = False
    return turns[np.maximum.accumulate(np.where(chained, 0, np.arange(len(places))))]
