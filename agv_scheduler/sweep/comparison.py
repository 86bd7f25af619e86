"""Tells the differences between variants from the noise of the search."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from agv_scheduler.choices import Objective
from agv_scheduler.sweep.sizes import SweepError
from agv_scheduler.sweep.trials import TOLERANCE, Trial
from agv_scheduler.sweep.variants import FACTORS

# proven: the better plan beats the other variant's lower bound. clear: it is beyond the noise.
# noise: it is not. unknown: there was one search of a variant, which shows no noise.
# stalled: a run of the better variant stalled, so its other runs are nothing to rely on.
Evidence = Literal["proven", "clear", "noise", "unknown", "equal", "stalled"]


class Difference(NamedTuple):
    """How many seconds one variant saves against another, and how sure that is.

    `saving` is negative where the variant is the worse one.
    """

    saving: float
    evidence: Evidence

    @property
    def is_significant(self) -> bool:
        return self.evidence in ("proven", "clear")

    @property
    def is_gain(self) -> bool:
        return self.is_significant and self.saving > 0


class Comparison:
    """Compares the trials of a sweep with each other and with `baseline`, the plant as it is.

    With `has_traffic` the trials are runs, and the baseline has no values if all of its runs
    stalled. `estimates` then compares the plans of fleets for which the network has no room.
    """

    def __init__(
        self,
        trials: Sequence[Trial],
        objective: Objective,
        has_driving: bool = False,
        *,
        has_traffic: bool = False,
        has_network: bool = False,
        estimates: "Comparison | None" = None,
    ) -> None:
        self.has_traffic, self.has_network, self.estimates = has_traffic, has_network, estimates
        self.trials = trials
        self.objective = objective
        # What follows the objective's name wherever a value is named.
        self.value_suffix = " with the weighted driving" if has_driving else ""
        self.planned = [it for it in trials if it.values]
        self.baseline = next(it for it in trials if not it.variant.changes)
        if not (self.baseline.values or self.baseline.stalls):
            raise SweepError("the plant as it is has no plan yet, so there is nothing to compare")
        self._noise = {it: it.worst - self._best_known(it) for it in self.planned}

    def can_match(self, trial: Trial, other: Trial) -> bool:
        """Whether one trial's variant is sure to allow any result of the other's."""
        # In traffic a further vehicle, or a further part on its way, can hold the others up.
        return not self.has_traffic and trial.variant.covers(other.variant)

    def _best_known(self, trial: Trial) -> float:
        better = (it for it in self.planned if it.best < trial.best)
        covered = (it.best for it in better if self.can_match(trial, it))
        return min(covered, default=trial.best)

    def noise(self, *trials: Trial) -> float:
        """The most by which a search missed a plan that its variant is known to have.

        With traffic, that is the widest spread between one variant's runs.
        """
        return max(self._noise.get(it, 0.0) for it in trials)

    def difference(self, trial: Trial, other: Trial | None = None) -> Difference:
        """What `trial` saves against `other`, or else against the baseline."""
        other = other or self.baseline
        if not other.values:
            return Difference(0.0, "stalled")
        saving = other.best - trial.best
        better, worse = (trial, other) if saving > 0 else (other, trial)
        if abs(saving) <= TOLERANCE:
            return Difference(0.0, "equal")
        if better.stalls:
            return Difference(saving, "stalled")
        if better.best < worse.lower_bound - TOLERANCE:
            return Difference(saving, "proven")
        if self.can_match(worse, better):
            return Difference(saving, "noise")
        if min(len(trial.values), len(other.values)) < 2:
            return Difference(saving, "unknown")
        is_clear = abs(saving) > self.noise(trial, other) + TOLERANCE
        return Difference(saving, "clear" if is_clear else "noise")

    def share(self, saving: float) -> float | None:
        """A saving as a share of the baseline's value; None where that is 0 or unknown."""
        return saving / self.baseline.best if self.baseline.values and self.baseline.best else None

    @property
    def single_changes(self) -> list[Trial]:
        """The trials that differ from the baseline in one factor, planned or not."""
        singles = [it for it in self.trials if len(it.variant.changes) == 1]
        return sorted(singles, key=lambda it: FACTORS.index(next(iter(it.variant.changes))))
