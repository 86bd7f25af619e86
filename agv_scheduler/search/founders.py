"""The first wolves, built by dispatching rules."""

import numpy as np

from agv_scheduler.search.kernels.layout import INDEX, OPTION, Indices, Records
from agv_scheduler.search.kernels.spreading import choose_stations, level_queue
from agv_scheduler.search.kernels.urgency import STYLE
from agv_scheduler.search.recipes import Recipe
from agv_scheduler.search.workbench import Wolf, Workbench

# The range of each trait of a recipe. Those that are times count in the bench's time unit.
TRAITS = {
    "per_drive_second": (0.0, 1.5),
    "per_backlog_second": (0.0, 0.6),
    "per_starving_second": (-0.1, 0.3),
    "wanted_backlog": (0.0, 12.0),
    "per_spread_second": (0.0, 1.5),
    "for_pick": (-1.0, 2.0),
    "for_full_target": (0.0, 8.0),
    "for_relief": (0.0, 2.5),
    "per_part_inside": (0.0, 1.0),
    "wanted_inside": (0.5, 3.5),
    "per_job_passed": (0.0, 1.0),
    "per_stage_left": (-0.5, 0.3),
    "leg_overhead": (0.1, 1.0),
    "fleet_weight": (0.5, 1.5),
    "urgent_first": (-0.5, 1.0),
}
_TIMES = (
    "wanted_backlog",
    "for_pick",
    "for_full_target",
    "for_relief",
    "per_part_inside",
    "per_job_passed",
    "per_stage_left",
)
USUAL_RECIPE = Recipe(TRAITS, np.full(len(TRAITS), 0.4))


def found(bench: Workbench, recipe: Recipe, rng: np.random.Generator) -> Wolf | None:
    """A wolf from the recipe's rule; None if that finds no way out of the shop state."""
    traits = recipe.traits()
    tables, assignments = bench.tables, bench.encoding.assignments.copy()
    queue = rng.permutation(len(tables.jobs)).astype(INDEX)
    unit = bench.time_unit
    flexible = np.flatnonzero(tables.stages["option_count"] > 1).astype(INDEX)
    work = bench.machine_work(assignments)
    choose_stations(
        tables,
        assignments,
        flexible,
        work,
        np.empty(4, OPTION),
        traits["leg_overhead"] * unit,
        traits["fleet_weight"] / len(bench.start.vehicles),
        min(200 * len(flexible), 50_000 + 5 * len(flexible)),
        int(rng.integers(2**31)),
    )
    level_queue(tables, assignments, queue, work / max(len(queue), 1), np.zeros_like(work))
    queue = _hasten_urgent(bench, assignments, queue, max(traits["urgent_first"], 0.0))
    queue = queue[np.argsort(bench.start.parts["ready_at"][queue], kind="stable")]

    traits["wanted_inside"] *= work.sum() / max(work.max(), 1e-9) + len(bench.start.vehicles)
    style = np.zeros(1, STYLE)
    for name in STYLE.names or ():
        style[name] = traits[name] * (unit if name in _TIMES else 1.0)
    return bench.build(assignments, queue, style)


def _hasten_urgent(bench: Workbench, assignments: Records, queue: Indices, share: float) -> Indices:
    """Blend the queue with the order of urgency: long jobs, short jobs, or the earliest due."""
    jobs = bench.tables.jobs
    work = np.bincount(bench.tables.stages["job"], assignments["duration"], len(jobs))
    leeway = {
        "makespan": -work,
        "flow_time": work,
        "tardiness": np.where(jobs["weight"] > 0, jobs["due"], np.inf),
    }[bench.encoding.objective]
    turns = np.argsort(np.argsort(leeway[queue], kind="stable"))
    hastened: Indices = queue[np.argsort((1 - share) * np.arange(len(queue)) + share * turns)]
    return hastened
