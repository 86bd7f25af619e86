"""Lays out a sweep's results as a table, with one row for each variant."""

from agv_scheduler.phrases import count, percent
from agv_scheduler.sweep.comparison import Comparison
from agv_scheduler.sweep.trials import Trial
from agv_scheduler.sweep.variants import FACTORS

CellValue = str | float | None

_EVIDENCE_LABELS = {
    "clear": "beyond noise",
    "noise": "within noise",
    "unknown": "noise unknown",
    "equal": "no difference",
    "stalled": "not compared",
}


def evidence_label(comparison: Comparison, trial: Trial) -> str:
    """Say in a few words how sure a trial's difference from the baseline is."""
    if trial.stalls:
        runs = count(len(trial.stalls) + len(trial.values), "run")
        stalled = f"{len(trial.stalls)} of {runs} stalled"
        return f"{_evidence(comparison, trial)}; {stalled}" if trial.values else stalled
    if trial.variant.why_no_room:
        return f"not planned: {trial.variant.why_no_room}"
    if not trial.values:
        return trial.variant.why_infeasible or "not planned"
    return _evidence(comparison, trial)


def _evidence(comparison: Comparison, trial: Trial) -> str:
    if trial is comparison.baseline:
        return "as it is"
    saving, evidence = comparison.difference(trial)
    if evidence == "proven":
        return "proven better" if saving > 0 else "proven worse"
    return _EVIDENCE_LABELS[evidence]


def spreadsheet_rows(comparison: Comparison) -> tuple[list[str], list[list[CellValue]]]:
    """The header and the rows for a CSV or XLSX file, with numbers as numbers."""
    objective = comparison.objective + ("_with_driving" if comparison.value_suffix else "")
    header = [*FACTORS, objective, "worst", "lower_bound", "saving", "searches", "note"]
    rows = []
    for trial in comparison.trials:
        labels = trial.variant.labels.values()
        figures: list[CellValue] = [None] * 4
        if trial.values:
            bound = None if comparison.has_traffic else trial.lower_bound
            saving = comparison.difference(trial).saving if comparison.baseline.values else None
            figures = [it and round(it, 6) for it in (trial.best, trial.worst, bound, saving)]
        sizes: list[CellValue] = [int(it) if it.isdecimal() else it for it in labels]
        row = [*sizes, *figures, len(trial.values), evidence_label(comparison, trial)]
        if comparison.has_traffic:
            row.append(round(trial.traffic_share, 4) if trial.values else None)
        rows.append(row)
    return [*header, "traffic_share"] if comparison.has_traffic else header, rows


def text_rows(comparison: Comparison) -> list[list[str]]:
    """The table as text for people: the header, the planned variants, then the others.

    All but the last column are figures.
    """
    typical = comparison.baseline.values or [it.best for it in comparison.planned]
    digits = 0 if min(typical, default=0) >= 1000 or _all_whole(comparison) else 2
    objective = comparison.objective.replace("_", " ") + comparison.value_suffix
    third = "in traffic" if comparison.has_traffic else "lower bound"
    rows = [[*FACTORS, f"{objective} (s)", "worst seed", third, "saving", "evidence"]]
    for trial in sorted(comparison.trials, key=lambda it: not it.values):
        figures = [""] * 4
        if trial.values:
            figures = [f"{it:,.{digits}f}" for it in (trial.best, trial.worst, trial.lower_bound)]
            if comparison.has_traffic:
                figures[-1] = percent(trial.traffic_share)
            saving = comparison.difference(trial).saving
            share = comparison.share(saving)
            text = f"{saving:,.{digits}f} s" if share is None else f"{share:.1%}"
            is_compared = comparison.baseline.values and trial is not comparison.baseline
            figures.append(text if is_compared else "")
        rows.append([*trial.variant.labels.values(), *figures, evidence_label(comparison, trial)])
    return rows


def _all_whole(comparison: Comparison) -> bool:
    return all(value == int(value) for it in comparison.planned for value in it.values)
