"""Upper estimates of a risk that are not biased downwards.

A sample's own CVaR or HMCR is too low on average, for two reasons: eta is fitted to the sample, and the p-th root is
concave. Fixing eta and a tangent to the root from another sample leaves a plain mean, which is at least the risk.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskplan.arrays import Floats
from riskplan.risk import HMCR, CVaR, Expectation, RiskMeasure
from riskplan.risk.measure import terms_of


class _Term(NamedTuple):
    weight: float
    p: float
    alpha: float
    eta: float
    norm: float
    """Where the tangent touches the p-th root."""


@dataclass(frozen=True)
class Majorant:
    """A function of the loss whose mean is at least the risk, under any distribution."""

    terms: tuple[_Term, ...]

    def __call__(self, losses: Floats) -> Floats:
        values = np.zeros(losses.size)
        for weight, p, alpha, eta, norm in self.terms:
            tangent = norm * (1 + ((np.maximum(losses - eta, 0.0) / norm) ** p - 1) / p)
            values += weight * (eta + tangent / (1 - alpha))
        return values


def has_majorant(risk: RiskMeasure) -> bool:
    return all(type(measure) in (Expectation, CVaR, HMCR) for weight, measure in terms_of(risk) if weight > 0)


def fit_majorant(risk: RiskMeasure, pilot: Floats, scale: float) -> Majorant:
    """The majorant that is tight on the equally likely shortages `pilot`. `scale` is a typical demand."""
    terms = []
    for weight, measure in terms_of(risk):
        if isinstance(measure, CVaR) or (isinstance(measure, HMCR) and measure.p == 1):
            eta = float(np.quantile(pilot, measure.alpha, method="inverted_cdf"))
            terms.append(_Term(weight, 1.0, measure.alpha, eta, 1.0))
        elif isinstance(measure, HMCR):
            terms.append(_Term(weight, measure.p, measure.alpha, *_fit_moment(measure, pilot, scale or 1.0)))
        else:
            # Shortage is never negative, so this is the shortage itself.
            terms.append(_Term(weight, 1.0, 0.0, 0.0, 1.0))
    return Majorant(tuple(terms))


def _fit_moment(measure: HMCR, pilot: Floats, scale: float) -> tuple[float, float]:
    """Eta, and the norm of the excess over it."""
    from scipy.optimize import minimize_scalar

    worst = float(pilot.max())

    def norm(eta: float) -> float:
        excess = np.maximum(pilot - eta, 0.0) / (worst - eta)
        return (worst - eta) * float(np.mean(excess**measure.p) ** (1 / measure.p))

    # In a small pilot the best eta is the worst loss, where the tangent is vertical. Any eta is valid, so stay below.
    spread = max(worst - float(pilot.min()), 1e-3 * scale)
    highest = min(float(np.quantile(pilot, max(1 - 5 / pilot.size, 0.0))), worst - 1e-2 * spread)
    best = minimize_scalar(
        lambda eta: eta + norm(eta) / (1 - measure.alpha),
        bounds=(highest - spread * (1 + measure.alpha**-0.5), highest),
        method="bounded",
        options={"xatol": 1e-6 * spread},
    )
    return float(best.x), norm(float(best.x))
