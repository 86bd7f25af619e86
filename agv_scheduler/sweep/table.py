"""A sweep's results, one row for each variant."""

from agv_scheduler.sweep.comparison import Comparison
from agv_scheduler.sweep.trials import Trial
from agv_scheduler.sweep.variants import FACTORS

Cell = str | float | None

_NOTES = {
    "clear": "beyond noise",
    "noise": "within noise",
    "unknown": "noise unknown",
    "equal": "no difference",
}


def note(comparison: Comparison, trial: Trial) -> str:
    if not trial.values:
        return trial.variant.obstacle or "not planned"
    if trial is comparison.present:
        return "as it is"
    saving, evidence = comparison.difference(trial)
    if evidence == "proven":
        return "proven better" if saving > 0 else "proven worse"
    return _NOTES[evidence]


def sheet(comparison: Comparison) -> tuple[list[str], list[list[Cell]]]:
    """The header and the rows, with numbers as numbers."""
    objective = comparison.objective
    header = [*FACTORS, objective, "worst", "lower_bound", "saving", "searches", "note"]
    rows = []
    for trial in comparison.trials:
        labels = trial.variant.labels.values()
        figures: list[Cell] = [None] * 4
        if trial.values:
            saving = comparison.difference(trial).saving
            figures = [round(it, 6) for it in (trial.best, trial.worst, trial.lower_bound, saving)]
        sizes: list[Cell] = [int(it) if it.isdecimal() else it for it in labels]
        rows.append([*sizes, *figures, len(trial.values), note(comparison, trial)])
    return header, rows


def readable(comparison: Comparison) -> list[list[str]]:
    """The header, the planned variants, then the others. All but the last column are figures."""
    digits = 0 if comparison.present.best >= 1000 or _all_whole(comparison) else 2
    objective = comparison.objective.replace("_", " ")
    rows = [[*FACTORS, f"{objective} (s)", "worst seed", "lower bound", "saving", "evidence"]]
    for trial in sorted(comparison.trials, key=lambda it: not it.values):
        figures = [""] * 4
        if trial.values:
            figures = [f"{it:,.{digits}f}" for it in (trial.best, trial.worst, trial.lower_bound)]
            saving = comparison.difference(trial).saving
            share = comparison.share(saving)
            text = f"{saving:,.{digits}f} s" if share is None else f"{share:.1%}"
            figures.append("" if trial is comparison.present else text)
        rows.append([*trial.variant.labels.values(), *figures, note(comparison, trial)])
    return rows


def _all_whole(comparison: Comparison) -> bool:
    return all(value == int(value) for it in comparison.planned for value in it.values)
