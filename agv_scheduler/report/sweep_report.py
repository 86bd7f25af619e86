"""Writes the report of a sweep: its summary, its charts and its table in one HTML file."""

from agv_scheduler.files import write_file
from agv_scheduler.files.errors import FilePath
from agv_scheduler.model import Problem
from agv_scheduler.phrases import OBJECTIVE_NAMES
from agv_scheduler.report import pages
from agv_scheduler.sweep import table
from agv_scheduler.sweep.comparison import Comparison
from agv_scheduler.sweep.summary import summarise, variant_name
from agv_scheduler.sweep.variants import FACTORS


def write_sweep_report(path: FilePath, problem: Problem, comparison: Comparison) -> None:
    """Write the HTML report of a sweep. An InputError says why writing failed."""
    baseline = comparison.baseline
    singles = [it for it in comparison.single_changes if it.values and baseline.values]
    variants = [
        {
            "labels": it.variant.labels,
            "name": variant_name(it),
            "best": it.best,
            "worst": it.worst,
            "saving": comparison.difference(it).saving,
            "isReal": comparison.difference(it).is_significant,
            "noise": comparison.noise(it, comparison.baseline),
            "note": table.evidence_label(comparison, it),
        }
        for it in comparison.planned
    ]
    page = pages.render(
        "sweep.html",
        pages.chart_scripts("sweep.js"),
        problem=problem,
        has_traffic=comparison.has_traffic,
        summary=summarise(comparison),
        rows=table.text_rows(comparison),
        data={
            "objective": OBJECTIVE_NAMES[comparison.objective] + comparison.value_suffix,
            "variants": variants,
            # From the smallest up.
            "sizes": {
                factor: list(dict.fromkeys(it.variant.labels[factor] for it in comparison.trials))
                for factor in FACTORS
            },
            "present": comparison.planned.index(baseline) if baseline.values else None,
            "singles": [comparison.planned.index(it) for it in singles],
        },
    )
    write_file(path, page)
