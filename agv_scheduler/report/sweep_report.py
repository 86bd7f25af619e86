"""The report of a sweep: its verdict, its charts and its table in one HTML file."""

from agv_scheduler.files import write_file
from agv_scheduler.files.errors import FilePath
from agv_scheduler.model import Problem
from agv_scheduler.phrases import OBJECTIVE_NAMES
from agv_scheduler.report import pages
from agv_scheduler.sweep import table
from agv_scheduler.sweep.comparison import Comparison
from agv_scheduler.sweep.variants import FACTORS
from agv_scheduler.sweep.verdict import name, verdict


def write_sweep_report(path: FilePath, problem: Problem, comparison: Comparison) -> None:
    singles = [it for it in comparison.single_changes if it.values]
    variants = [
        {
            "labels": it.variant.labels,
            "name": name(it),
            "best": it.best,
            "worst": it.worst,
            "saving": comparison.difference(it).saving,
            "isReal": comparison.difference(it).is_real,
            "noise": comparison.noise(it, comparison.present),
            "note": table.note(comparison, it),
        }
        for it in comparison.planned
    ]
    page = pages.render(
        "sweep.html",
        pages.chart_scripts("sweep.js"),
        problem=problem,
        verdict=verdict(comparison),
        rows=table.readable(comparison),
        data={
            "objective": OBJECTIVE_NAMES[comparison.objective],
            "variants": variants,
            # From the smallest up.
            "sizes": {
                factor: list(dict.fromkeys(it.variant.labels[factor] for it in comparison.trials))
                for factor in FACTORS
            },
            "present": comparison.planned.index(comparison.present),
            "singles": [comparison.planned.index(it) for it in singles],
        },
    )
    write_file(path, page)
