"""Measures that average a share of the largest losses: all of them, a tail, or the worst alone."""

from dataclasses import dataclass

import numpy as np

from riskplan.arrays import Floats
from riskplan.risk.measure import RiskMeasure, require_confidence


@dataclass(frozen=True)
class Expectation(RiskMeasure):
    """The mean loss."""

    def adjusted_probabilities(self, losses: Floats, probabilities: Floats) -> Floats:
        return probabilities.copy()


@dataclass(frozen=True)
class WorstCase(RiskMeasure):
    """The largest loss that has a positive probability."""

    def adjusted_probabilities(self, losses: Floats, probabilities: Floats) -> Floats:
        possible = np.where(probabilities > 0, losses, -np.inf)
        weights = np.where(possible == possible.max(), probabilities, 0.0)
        return weights / float(weights.sum())


@dataclass(frozen=True)
class CVaR(RiskMeasure):
    """Conditional value-at-risk: the mean of the worst `1 - alpha` share of the losses.

    Attributes:
        alpha: The confidence level, strictly between 0 and 1. It is never the size of the tail: 0.95 looks at the worst
            5%.
    """

    alpha: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", require_confidence(self.alpha))

    def adjusted_probabilities(self, losses: Floats, probabilities: Floats) -> Floats:
        tail = 1 - self.alpha
        threshold = _value_at_risk(losses, probabilities, tail)
        weights = np.where(losses > threshold, probabilities / tail, 0.0)
        # Ties share what is left, so that the order of the scenarios does not matter.
        tied = np.flatnonzero(losses == threshold)
        if (tied_mass := probabilities[tied].sum()) > 0:
            weights[tied] = max(1 - weights.sum(), 0.0) * probabilities[tied] / tied_mass
        return weights


def _value_at_risk(losses: Floats, probabilities: Floats, tail: float) -> float:
    """The largest loss that is reached or exceeded with a probability of at least `tail`."""
    count = int(losses.size * tail) + 2
    while True:
        # Only the largest losses need sorting.
        first = max(losses.size - count, 0)
        largest = np.flatnonzero(losses >= np.partition(losses, first)[first])
        largest = largest[np.argsort(-losses[largest])]
        mass = np.cumsum(probabilities[largest])
        if mass[-1] >= tail or first == 0:
            return float(losses[largest[min(int(np.searchsorted(mass, tail)), largest.size - 1)]])
        count *= 2
