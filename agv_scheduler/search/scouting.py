"""Beam search: a wide constructive start for small shops.

With small buffers the good plans lie far apart, with deadlocks between them, so local search
seldom gets from one to the next. A beam follows many of them at once.
"""

import numpy as np

from agv_scheduler.search.budget import Budget
from agv_scheduler.search.kernels.beam import BRANCH, Beam, widen
from agv_scheduler.search.kernels.forecast import FORECAST_WEIGHTS, MACHINE_FORECAST, STAGE_FORECAST
from agv_scheduler.search.kernels.layout import (
    AT_SOURCE,
    INDEX,
    NEVER,
    NOBODY,
    NOWHERE,
    Genome,
    Indices,
    Records,
)
from agv_scheduler.search.kernels.way_out import WAY_OUT_STEP
from agv_scheduler.search.outline import rising_per_job
from agv_scheduler.search.recipes import Recipe
from agv_scheduler.search.workbench import Wolf, Workbench

# The range of each trait of a recipe; see FORECAST_WEIGHTS. Times count in the bench's time unit.
TRAITS = {
    "fleet": (0.0, 2.0),
    "machines": (0.3, 3.0),
    "jobs": (0.0, 2.5),
    "idle_grace": (0.0, 2.0),
    "per_lead_second": (0.3, 3.0),
    "for_no_way_out": (-3.0, 3.0),
    "drive_share": (0.3, 1.8),
}
NARROWEST = 4
LATENESS_WEIGHT = 12.0
# What Python spends on each level, in decoded steps.
STEPS_PER_LEVEL = 2000
# Bytes that the floors and the branches of one beam may take.
MOST_MEMORY = 64_000_000


def affordable_width(bench: Workbench, template: Genome, steps: float) -> int:
    """The width of a beam that takes about as long as decoding so many steps."""
    levels, length = int(bench.is_transfer(template).sum()) + 1, len(template.order)
    steps_per_row = 15 + 0.3 * len(bench.start.vehicles) * length
    bytes_per_row = 2 * bench.start.memory.nbytes + (levels + 16) * BRANCH.itemsize
    return int(min((steps / levels - STEPS_PER_LEVEL) / steps_per_row, MOST_MEMORY / bytes_per_row))


def scout(
    bench: Workbench, template: Genome, recipe: Recipe, width: int, budget: Budget
) -> Wolf | None:
    """A wolf with the template's stations; None if the whole beam deadlocks or time runs out."""
    beam = _new_beam(bench, template.clone(), width, recipe.traits())
    memories = np.empty((2, width, len(bench.start.memory)), np.int64)
    memories[0, 0] = bench.start.memory
    levels = [np.array([(0.0, -NEVER, 0, NOBODY, 0)], BRANCH)]
    scores = beam.branches["score"]
    for level in range(int(bench.is_transfer(template).sum())):
        scores[:] = NEVER
        widen(bench.tables, beam, levels[-1], memories[level % 2], memories[1 - level % 2])
        filled = np.flatnonzero(scores < NEVER)
        if len(filled) == 0 or budget.is_spent:
            return None
        if len(filled) > width:
            filled = filled[np.argpartition(scores[filled], width)[:width]]
        levels.append(beam.branches[filled])
    row, path = int(levels[-1]["score"].argmin()), []
    for branches in levels[:0:-1]:
        _, _, row, job, vehicle = branches[row].item()
        path.append((job, vehicle))
    return bench.repair(_genome_along(bench, beam.genome, path[::-1]))


def _genome_along(bench: Workbench, genome: Genome, path: list[tuple[int, int]]) -> Genome:
    """The transfers in the order of the path; each other step right after its job's last one."""
    steps = np.sort(genome.order)
    is_transfer = bench.is_transfer(Genome(steps, genome.assignments))
    jobs, vehicles = np.array(path, np.int64).reshape(-1, 2).T
    turns = np.argsort(jobs, kind="stable")
    genome.assignments["vehicle"][bench.tables.steps["stage"][steps[is_transfer]]] = vehicles[turns]
    ranks = np.zeros(len(steps), np.int64)
    ranks[is_transfer] = turns + 1
    ranks = rising_per_job(ranks, bench.tables.steps["job"][steps])
    return Genome(steps[np.argsort(ranks, kind="stable")], genome.assignments)


def _new_beam(bench: Workbench, genome: Genome, width: int, traits: dict[str, float]) -> Beam:
    weights = np.zeros(1, FORECAST_WEIGHTS)
    for name in ("fleet", "machines", "jobs", "idle_grace", "per_lead_second", "for_no_way_out"):
        weights[name] = max(traits[name], 0.0)
    weights["idle_grace"] *= bench.time_unit
    weights["per_lead_second"] /= bench.time_unit
    weights["for_no_way_out"] *= traits["for_no_way_out"] ** 2 * bench.time_unit
    if bench.encoding.objective != "makespan":
        weights["lateness"] = LATENESS_WEIGHT / (bench.tables.jobs["weight"].sum() or 1.0)
    twins, kinds = _likenesses(bench, genome.assignments)
    stages = _stage_forecasts(bench, genome.assignments, traits["drive_share"])
    stages["kind"][:-1] = kinds
    return Beam(
        parent=bench.floor,
        child=bench.trial,
        genome=genome,
        jobs=np.arange(len(twins), dtype=INDEX),
        twins=twins,
        way_out=np.empty(len(genome.order), WAY_OUT_STEP),
        stages=stages,
        machines=np.empty(len(bench.start.stations), MACHINE_FORECAST),
        weights=weights,
        branches=np.empty(1 << (8 * width).bit_length(), BRANCH),
    )


def _stage_forecasts(bench: Workbench, assignments: Records, drive_share: float) -> Records:
    tables, vehicles = bench.tables, bench.start.vehicles
    handling = (vehicles["load_time"] + vehicles["unload_time"]).mean()
    places, durations = assignments["station"].tolist(), assignments["duration"].tolist()
    stages = np.zeros(len(assignments) + 1, STAGE_FORECAST)
    for first, sink, size in tables.jobs[["first_stage", "sink_stage", "size"]].tolist():
        after = fleet_work = 0.0
        for stage in range(sink, first, -1):
            origin, target, leg = places[stage - 1], places[stage], 0.0
            if origin != target and NOWHERE not in (origin, target):
                drive = tables.travel[origin, target]
                leg = drive + handling
                fleet_work += handling + drive_share * drive * size / vehicles["capacity"].max()
            stages[stage] = (leg, after, fleet_work, 0)
            after += durations[stage] + leg
    return stages


def _likenesses(bench: Workbench, assignments: Records) -> tuple[Indices, Indices]:
    """Each job's twin, and for each stage the same stage of the first job that is just like its."""
    jobs, parts = bench.tables.jobs, bench.start.parts
    twins, kinds = np.full(len(jobs), NOBODY, INDEX), np.arange(len(assignments), dtype=INDEX)
    last_like: dict[object, int] = {}
    for job in np.flatnonzero(parts["phase"] == AT_SOURCE).tolist():
        route = slice(jobs["first_stage"][job], jobs["sink_stage"][job] + 1)
        stops = tuple(assignments[["station", "duration"]][route].tolist())
        terms = jobs[["size", "due", "weight", "deadline"]][job].item()
        likeness = (stops, terms, bench.encoding.routes[job].job.release)
        if (twin := last_like.get(likeness)) is not None:
            twins[job] = twin
            kinds[route] = kinds[jobs["first_stage"][twin] : jobs["sink_stage"][twin] + 1]
        last_like[likeness] = job
    return twins, kinds
