"""Upper estimates of a risk that are not biased downwards.

A sample's own CVaR or HMCR is too low on average, for two reasons: eta is fitted to the sample, and the p-th root is
concave. Fixing eta and a tangent to the root from another sample leaves a plain mean, which is at least the risk.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskplan.arrays import Floats
from riskplan.risk import RiskMeasure
from riskplan.risk.terms import Term, decompose


class _Tangent(NamedTuple):
    term: Term
    eta: float
    norm: float
    """Where the tangent touches the p-th root."""


@dataclass(frozen=True)
class Majorant:
    """A function of the loss whose mean is at least the risk, under any distribution."""

    terms: tuple[_Tangent, ...]

    def __call__(self, losses: Floats) -> Floats:
        values = np.zeros(losses.size)
        for (share, tail, p), eta, norm in self.terms:
            tangent = norm * (1 + ((np.maximum(losses - eta, 0.0) / norm) ** p - 1) / p)
            values += share * (eta + tangent / tail)
        return values


def has_majorant(risk: RiskMeasure) -> bool:
    terms = decompose(risk)
    return terms is not None and all(term.tail > 0 for term in terms)


def fit_majorant(risk: RiskMeasure, pilot: Floats, scale: float) -> Majorant:
    """The majorant that is tight on the equally likely shortages `pilot`. `scale` is a typical demand."""
    return Majorant(tuple(_Tangent(term, *_fit(term, pilot, scale or 1.0)) for term in decompose(risk) or ()))


def _fit(term: Term, pilot: Floats, scale: float) -> tuple[float, float]:
    """Eta, and the norm of the excess over it."""
    if term.p == 1:
        # Shortage is never negative, so for the mean an eta of 0 gives the shortage itself.
        return 0.0 if term.tail == 1 else float(np.quantile(pilot, 1 - term.tail, method="inverted_cdf")), 1.0
    from scipy.optimize import minimize_scalar

    worst = float(pilot.max())

    def norm(eta: float) -> float:
        excess = np.maximum(pilot - eta, 0.0) / (worst - eta)
        return (worst - eta) * float(np.mean(excess**term.p) ** (1 / term.p))

    # In a small pilot the best eta is the worst loss, where the tangent is vertical. Any eta is valid, so stay below.
    spread = max(worst - float(pilot.min()), 1e-3 * scale)
    highest = min(float(np.quantile(pilot, max(1 - 5 / pilot.size, 0.0))), worst - 1e-2 * spread)
    best = minimize_scalar(
        lambda eta: eta + norm(eta) / term.tail,
        bounds=(highest - spread * (1 + max(1 - term.tail, 1e-16) ** -0.5), highest),
        method="bounded",
        options={"xatol": 1e-6 * spread},
    )
    return float(best.x), norm(float(best.x))
