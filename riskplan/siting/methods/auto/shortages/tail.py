"""The built-in risk measures, compiled.

Each is a weighted sum of terms `min over eta of eta + ||(loss - eta)+||_p / tail`. The weights that this module
returns lie in the measure's set of probabilities however loose the tolerance, so cuts made from them are valid.
Given only some of the scenarios, at their true probabilities, it puts no weight on the others.
"""

import numpy as np

from riskplan.arrays import Floats
from riskplan.risk import RiskMeasure
from riskplan.risk.terms import Term, decompose
from riskplan.siting.methods.auto.shortages.shortage import largest
from riskplan.solver.compiled import inlined, inner, lean


def describe(risk: RiskMeasure, probability: Floats) -> Floats | None:
    """A row for each `Term`, or None if the measure holds one of the user's own."""
    if (terms := decompose(risk)) is None:
        return None
    # HMCR is the worst case once tail^p is below every probability, and can be softened.
    worst = 0.9 * float(probability.min()) ** (1 / 3)
    return np.array([Term(share, tail, p) if tail else Term(share, worst, 3.0) for share, tail, p in terms])


@inlined
def _moments(depth: Floats, probability: Floats, reach: float, p: float) -> tuple[float, float, int]:
    """The means of excess^(p-1) and excess^p, where excess = 1 - depth / reach is positive, and how many are."""
    # The difference comes first: its sign is exact, so this and `_spread` agree on who is within reach.
    lower, upper, count, inverse = 0.0, 0.0, 0, 1 / reach
    if p == 1 or p == 2 or p == 3:
        constant, linear, square = np.float64(p == 1), np.float64(p == 2), np.float64(p == 3)
        for k in range(depth.size):
            excess = (reach - depth[k]) * inverse
            weight = probability[k] * (constant + excess * (linear + square * excess))
            weight = weight if excess > 0 else 0.0
            lower += weight
            upper += weight * excess
            count += excess > 0
    else:
        for k in range(depth.size):
            excess = (reach - depth[k]) * inverse
            if excess > 0:
                weight = probability[k] * excess ** (p - 1)
                lower += weight
                upper += weight * excess
                count += 1
    return lower, upper, count


@inner
def _mass(depth: Floats, probability: Floats, reach: float, p: float, tail: float) -> tuple[float, float, int]:
    """The sum of the weights that eta gives when it lies `reach` below the worst loss, and their scale."""
    lower, upper, count = _moments(depth, probability, reach, p)
    scale = 1 / (tail * upper ** (1 - 1 / p))
    return lower * scale, scale, count


@inner
def _spread(depth: Floats, probability: Floats, reach: float, p: float, scale: float, weights: Floats) -> None:
    inverse = 1 / reach
    if p == 1 or p == 2 or p == 3:
        constant, linear, square = np.float64(p == 1), np.float64(p == 2), np.float64(p == 3)
        for k in range(depth.size):
            excess = (reach - depth[k]) * inverse
            weight = scale * probability[k] * (constant + excess * (linear + square * excess))
            weights[k] += weight if excess > 0 else 0.0
    else:
        for k in range(depth.size):
            excess = (reach - depth[k]) * inverse
            if excess > 0:
                weights[k] += scale * probability[k] * excess ** (p - 1)


@inlined
def _keep_within(depth: Floats, probability: Floats, reach: float, kept_depth: Floats, kept_probability: Floats) -> int:
    count = 0
    for k in range(depth.size):
        kept_depth[count], kept_probability[count] = depth[k], probability[k]
        count += kept_depth[count] <= reach
    return count


@inner
def _add_term(
    scratch: Floats, probability: Floats, term: Floats, worst: float, softness: float, tolerance: float, weights: Floats
) -> None:
    depth, share, tail, p = scratch[0], term[0], term[1], term[2]
    near = worst * max(softness, 1e-14)
    near_mass, near_scale, _ = _mass(depth, probability, near, p, tail)
    if near_mass >= 1:
        _spread(depth, probability, near, p, share * near_scale / near_mass, weights)
        return
    far = max(worst / 4, 2 * near)
    far_mass, far_scale, count = _mass(depth, probability, far, p, tail)
    while far_mass < 1 and far < (2.0 if p == 1 else 1e15) * worst:
        near, near_mass, near_scale, far = far, far_mass, far_scale, 2 * far
        far_mass, far_scale, count = _mass(depth, probability, far, p, tail)
    kept_depth, kept_probability = depth, probability
    for step in range(200):
        lack, surplus = 1 - near_mass, far_mass - 1
        if min(lack, surplus) * (far - near) <= tolerance * worst:
            break
        if kept_depth.size > max(8 * count, 1024):
            count = _keep_within(kept_depth, kept_probability, far, scratch[1], scratch[2])
            kept_depth, kept_probability = scratch[1][:count], scratch[2][:count]
        reach = near + (far - near) * (lack / (lack + surplus) if step % 2 else 0.5)
        mass, scale, reached = _mass(kept_depth, kept_probability, reach, p, tail)
        if mass < 1:
            near, near_mass, near_scale = reach, mass, scale
        else:
            far, far_mass, far_scale, count = reach, mass, scale, reached
    # Both ends lie on the boundary of the dual ball, so the blend that sums to 1 lies within it.
    blend = (1 - near_mass) / (far_mass - near_mass) if far_mass > 1 else 1.0
    _spread(depth, probability, near, p, share * (1 - blend) * near_scale, weights)
    _spread(depth, probability, far, p, share * blend * far_scale, weights)


@lean
def adjust(
    measure: Floats,
    losses: Floats,
    probability: Floats,
    softness: float,
    tolerance: float,
    weights: Floats,
    scratch: Floats,
) -> None:
    """Set `weights` to risk-adjusted probabilities for losses of at least 0. `scratch` has three such rows.

    `softness` spreads them over at least the losses within that share of the worst, which steadies a descent.
    """
    worst, depth = largest(losses), scratch[0]
    for k in range(losses.size):
        depth[k], weights[k] = worst - losses[k], 0.0
    for term in range(len(measure)):
        _add_term(scratch, probability, measure[term], worst if worst > 1e-200 else 1.0, softness, tolerance, weights)
