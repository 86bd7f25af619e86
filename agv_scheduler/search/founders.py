"""The first wolves, built by dispatching rules."""

import numpy as np

from agv_scheduler.search.kernels.layout import INDEX, NOWHERE, Floats
from agv_scheduler.search.kernels.spreading import choose_stations, level_queue
from agv_scheduler.search.kernels.urgency import STYLE
from agv_scheduler.search.workbench import Wolf, Workbench

# A recipe gives each trait a value from 0 to 1, which stands for this range. Traits that are
# times count in mean drives.
TRAITS = {
    "per_drive_second": (0.0, 2.0),
    "per_backlog_second": (0.0, 0.5),
    "per_starving_second": (0.0, 1.0),
    "wanted_backlog": (0.0, 12.0),
    "per_spread_second": (0.0, 1.5),
    "for_pick": (-1.5, 1.5),
    "for_full_target": (0.0, 8.0),
    "for_relief": (0.0, 4.0),
    "per_part_inside": (0.0, 1.0),
    "wanted_inside": (0.5, 3.5),
    "per_job_passed": (0.0, 1.0),
    "per_stage_left": (-0.3, 0.3),
    "station_per_work_second": (0.0, 0.6),
    "station_per_drive_second": (0.0, 5.0),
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
USUAL_RECIPE = np.full(len(TRAITS), 0.4)


def mean_drive(bench: Workbench) -> float:
    """The shop's unit of time: a mean drive with its handling, or failing that an operation."""
    count, vehicles = len(bench.start.stations), bench.start.vehicles
    drive = bench.tables.travel[:count].sum() / max(count * (count - 1), 1)
    handling = (vehicles["load_time"] + vehicles["unload_time"]).mean()
    durations = bench.tables.options["duration"]
    return float(max(drive + handling, 0.1 * durations.sum() / max(len(durations), 1), 1e-6))


def found(bench: Workbench, recipe: Floats, rng: np.random.Generator) -> Wolf | None:
    """A wolf from the recipe's rule; None if that finds no way out of the shop state."""
    traits = {
        name: low + value * (high - low)
        for (name, (low, high)), value in zip(TRAITS.items(), recipe, strict=True)
    }
    tables, assignments = bench.tables, bench.encoding.assignments.copy()
    queue = rng.permutation(len(tables.jobs)).astype(INDEX)
    work = np.zeros(len(bench.start.stations))
    choose_stations(
        tables,
        assignments,
        queue,
        work,
        traits["station_per_work_second"],
        traits["station_per_drive_second"],
    )
    level_queue(tables, assignments, queue, work / max(len(queue), 1), np.zeros_like(work))
    queue = queue[np.argsort(bench.start.parts["ready_at"][queue], kind="stable")]

    unit = mean_drive(bench)
    traits["wanted_inside"] *= work.sum() / max(work.max(), 1e-9) + len(bench.start.vehicles)
    style = np.zeros(1, STYLE)
    for name in STYLE.names or ():
        style[name] = traits[name] * (unit if name in _TIMES else 1.0)
    return bench.build(assignments, queue, style)
