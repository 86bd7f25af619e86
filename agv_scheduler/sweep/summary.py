"""Sums up a sweep in words that claim no more than its searches show."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from agv_scheduler.phrases import OBJECTIVE_NAMES, count, seconds
from agv_scheduler.sweep.comparison import Comparison
from agv_scheduler.sweep.trials import TOLERANCE, Trial
from agv_scheduler.sweep.variants import FACTORS


class SweepSummary(NamedTuple):
    """A sweep's result in sentences: what helps most, each change's effect, and the caveats."""

    answer: str
    details: list[str]
    caveats: list[str]


def summarise(comparison: Comparison) -> SweepSummary:
    """Write the summary of a sweep."""
    baseline = comparison.baseline
    name = OBJECTIVE_NAMES[comparison.objective] + comparison.value_suffix
    value = f"the {name} is {seconds(baseline.best)}"
    details = [
        f"As it is, {value}{', which is optimal' if baseline.is_optimal else ''}.",
        *(_describe_change(comparison, it) for it in comparison.single_changes),
        *_best_combination(comparison),
    ]
    return SweepSummary(_answer(comparison), details, list(_caveats(comparison)))


def variant_name(trial: Trial) -> str:
    """Name a trial's variant by its changes, such as "a second vehicle"."""
    return _listed(trial.variant.changes.values(), "and") or "the plant as it is"


def _listed(phrases: Iterable[str], word: str) -> str:
    *others, last = [*phrases] or [""]
    return f"{', '.join(others)} {word} {last}" if others else last


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def _format_saving(comparison: Comparison, saving: float) -> str:
    share = comparison.share(abs(saving))
    return seconds(abs(saving)) + ("" if share is None else f" ({share:.1%})")


def _smallest_enlargements(comparison: Comparison) -> list[Trial]:
    """The smallest enlargement of each factor, the most helpful first."""
    baseline = comparison.baseline.variant
    larger = [it for it in comparison.single_changes if it.values and it.variant.covers(baseline)]
    enlargements = (
        next((it for it in larger if key in it.variant.changes), None) for key in FACTORS
    )
    return sorted(filter(None, enlargements), key=lambda it: it.best)


def _answer(comparison: Comparison) -> str:
    enlargements = _smallest_enlargements(comparison)
    if not enlargements:
        return _without_enlargements(comparison)
    helpful = [it for it in enlargements if comparison.difference(it).is_gain]
    if not helpful:
        return " ".join([_no_gain(comparison, enlargements), *_smallest_gain(comparison)])
    first = helpful[0]
    saving = _format_saving(comparison, comparison.difference(first).saving)
    others = [it for it in enlargements if it is not first]
    if close := [it for it in others if not comparison.difference(first, it).is_gain]:
        unclear = (
            f"the searches do not show that this beats {_listed(map(variant_name, close), 'or')}"
        )
        return _sentence(f"{variant_name(first)} saves {saving}, but {unclear}")
    than = f" more than {_listed(map(variant_name, others), 'or')}" if others else ""
    return _sentence(f"{variant_name(first)} helps{than}: it saves {saving}")


def _no_gain(comparison: Comparison, enlargements: list[Trial]) -> str:
    names = _listed(map(variant_name, enlargements), "or")
    if all(_cannot_help(comparison, it) for it in enlargements):
        return f"Nothing can be gained from {names}."
    if any(comparison.difference(it).evidence == "unknown" for it in enlargements):
        return f"One search each cannot tell whether {names} helps."
    return f"No gain beyond search noise was found from {names}."


def _smallest_gain(comparison: Comparison) -> Iterator[str]:
    if gains := [it for it in comparison.planned if comparison.difference(it).is_gain]:
        trial = min(gains, key=lambda it: len(it.variant.changes))
        saving = _format_saving(comparison, comparison.difference(trial).saving)
        yield f"It takes {variant_name(trial)} to save {saving}."


def _without_enlargements(comparison: Comparison) -> str:
    others = [it for it in comparison.planned if it is not comparison.baseline]
    if not others:
        return "No other variant has a plan."
    if gain := next(_smallest_gain(comparison), None):
        return gain
    differences = {it: comparison.difference(it) for it in others}
    if no_worse := [it for it in others if differences[it].evidence in ("equal", "noise")]:
        return f"No cost beyond search noise was found for {variant_name(no_worse[0])}."
    if all(it.is_significant for it in differences.values()):
        return "Every variant that has a plan does worse than the plant as it is."
    return "One search each cannot tell these variants from the plant as it is."


def _cannot_help(comparison: Comparison, trial: Trial) -> bool:
    return trial.lower_bound >= comparison.baseline.best - TOLERANCE


def _describe_change(comparison: Comparison, trial: Trial) -> str:
    if trial.variant.why_infeasible:
        return _sentence(
            f"{variant_name(trial)} cannot run these jobs: {trial.variant.why_infeasible}"
        )
    if not trial.values:
        return _sentence(f"{variant_name(trial)} was not planned")
    baseline = comparison.baseline
    saving, evidence = comparison.difference(trial)
    amount = _format_saving(comparison, saving)
    verb = "save" if saving > 0 else "cost"
    if trial.variant.covers(baseline.variant) and _cannot_help(comparison, trial):
        text = "cannot save anything, as the lower bound proves"
    elif evidence == "equal":
        text = "made no difference"
    elif evidence == "proven":
        certain = max(baseline.lower_bound - trial.best, trial.lower_bound - baseline.best)
        part = "all" if certain >= abs(saving) - TOLERANCE else seconds(certain)
        text = f"{verb}s {amount}; the lower bound proves {part} of that"
    elif evidence == "clear":
        text = f"{verb}s {amount}, beyond the search noise of {_noise(comparison, trial)}"
    elif evidence == "unknown":
        text = f"seems to {verb} {amount}, which may be search noise"
    elif saving < 0 and trial.variant.covers(baseline.variant):
        text = f"shows no gain; that it came out {amount} worse is search noise"
    elif saving > 0 and baseline.variant.covers(trial.variant):
        text = f"shows no cost; that it came out {amount} better is search noise"
    else:
        text = f"seems to {verb} {amount}, within the search noise of {_noise(comparison, trial)}"
    return _sentence(f"{variant_name(trial)} {text}")


def _noise(comparison: Comparison, trial: Trial) -> str:
    return seconds(comparison.noise(trial, comparison.baseline))


def _best_combination(comparison: Comparison) -> Iterator[str]:
    best = min(comparison.planned, key=lambda it: it.best)
    gain = comparison.difference(best)
    if not gain.is_gain or len(comparison.planned) <= 2:
        return
    saving = _format_saving(comparison, gain.saving)
    yield f"The best result is {seconds(best.best)}, with {variant_name(best)}: it saves {saving}."
    as_good = [
        it
        for it in comparison.planned
        if it is not best
        and best.variant.covers(it.variant)
        and comparison.difference(it).is_gain
        and comparison.difference(best, it).evidence in ("equal", "noise")
    ]
    if as_good:
        less = as_good[0]
        smaller = f"{variant_name(less)}, at {seconds(less.best)}"
        yield f"Within search noise of that, and smaller: {smaller}."


def _caveats(comparison: Comparison) -> Iterator[str]:
    if left := [it for it in comparison.trials if not it.values and not it.variant.why_infeasible]:
        yield f"The sweep was stopped with {count(len(left), 'variant')} not planned."
    unproven = [it for it in comparison.planned if not it.is_optimal]
    if any(len(it.values) < 2 for it in unproven):
        yield "A single search shows no noise, so only what a lower bound proves is reliable."
    elif unproven:
        yield (
            "Search noise is the most by which a seed missed a plan that its variant is known to "
            "have. Seeds can agree and still miss a better plan, so a longer search may change "
            "whatever no lower bound proves."
        )
    if any(len(it.variant.fleet) > 1 for it in comparison.planned):
        yield "These plans leave out traffic, which costs a larger fleet more."
