"""Fix the first steps of a plan, because the shop will take them while a search runs."""

from dataclasses import replace

import numpy as np

from agv_scheduler.search.kernels.layout import AT_SOURCE, Genome, clone_floor
from agv_scheduler.search.workbench import Wolf, Workbench


def freeze(bench: Workbench, wolf: Wolf, until: float) -> tuple[Workbench, Wolf | None]:
    """A bench that starts after the wolf's steps before `until`, and the rest of the wolf."""
    encoding, order, assignments = bench.encoding, wolf.genome.order, wolf.genome.assignments
    bench.decode(wolf.genome)
    count = int(np.searchsorted(bench.step_starts(wolf.genome), until - encoding.now))
    bench.decode(Genome(order[:count].copy(), assignments))
    floor, tables = clone_floor(bench.floor), bench.tables

    # A part keeps the station that it is bound for, and those that its fixed steps depend on.
    last_decided = np.where(floor.parts["phase"] == AT_SOURCE, 0, floor.parts["stage"])
    fixed = tables.steps[order[:count]]
    np.maximum.at(last_decided, fixed["job"], fixed["stage"])
    stages = tables.stages.copy()
    decided = np.flatnonzero(np.arange(len(stages)) <= last_decided[stages["job"]])
    stages["first_option"][decided] = len(tables.options) + np.arange(len(decided))
    stages["option_count"][decided] = 1
    options = np.zeros(len(tables.options) + len(decided), tables.options.dtype)
    options[: len(tables.options)] = tables.options
    for field in ("station", "duration"):
        options[field][len(tables.options) :] = assignments[field][decided]

    frozen = replace(
        encoding,
        tables=tables._replace(stages=stages, options=options),
        start=floor,
        fixed_steps=np.concatenate([encoding.fixed_steps, order[:count]]),
        open_steps=np.sort(order[count:]),
        assignments=assignments.copy(),
    )
    rest = Workbench(frozen)
    return rest, rest.wolf(Genome(order[count:].copy(), assignments.copy()))
