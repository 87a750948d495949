"""The leaves of a finished tree, which a sweep hands on to other gammas.

The optimum of any one region is the least of rising lines in gamma. So it never falls, and it lies above the chord
between its bounds at two gammas. Most leaves are then ruled out with no work at all.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskplan.arrays import Floats
from riskplan.siting.instance import Instance
from riskplan.siting.methods.auto.branching.region import Region
from riskplan.siting.methods.auto.records import CLOSED, OPEN


@dataclass(frozen=True, eq=False)
class Cover:
    """Regions that hold every plan between them. Gamma and bounds are in the user's units."""

    gamma: float
    leaves: list[Region]
    bounds: Floats
    money_unit: float
    """That of its points."""
    weighted: bool
    """Whether its points have weights on scenarios, which they lack where risk played no part."""

    @classmethod
    def of(cls, leaves: list[Region], instance: Instance) -> Cover:
        ranked = sorted(leaves, key=lambda leaf: leaf.bound)
        return cls(
            _gamma(instance),
            ranked,
            np.array([leaf.bound for leaf in ranked]) * instance.money_unit,
            instance.money_unit,
            instance.risk is not None,
        )

    def bounds_on(self, other: Cover) -> Floats:
        """For each leaf of `other`, the least bound of the leaves here that share a plan with it."""
        if other is self:
            return self.bounds
        ours, theirs = self._choices(), other._choices()
        # Few of the lines are ever split on, and only a choice that both made can conflict.
        made = ours.any(axis=0) & theirs.any(axis=0)
        ours, theirs = ours[:, made], theirs[:, made]
        conflicts = _where(theirs, OPEN) @ _where(ours, CLOSED).T + _where(theirs, CLOSED) @ _where(ours, OPEN).T
        bounds: Floats = np.where(conflicts > 0, np.inf, self.bounds).min(axis=1)
        return bounds

    def _choices(self) -> Floats:
        return np.array([np.concatenate([leaf.domain.sites, leaf.domain.lines.ravel()]) for leaf in self.leaves])


def inherit(covers: list[Cover], instance: Instance) -> list[Region]:
    """The leaves of the newest cover that encloses the instance's gamma, with bounds that hold there."""
    gamma = _gamma(instance)
    below = max((cover for cover in covers if cover.gamma <= gamma), key=lambda cover: cover.gamma, default=None)
    above = min((cover for cover in covers if cover.gamma > gamma), key=lambda cover: cover.gamma, default=None)
    kind = (instance.risk is not None, instance.money_unit)
    usable = [cover for cover in covers if cover in (below, above) and (cover.weighted, cover.money_unit) == kind]
    if not usable:
        return []
    newest = usable[-1]
    low, bounds = (below.gamma, below.bounds_on(newest)) if below else (0.0, np.zeros(len(newest.leaves)))
    if above and gamma > low:
        share = (gamma - low) / (above.gamma - low)
        bounds = np.maximum(bounds, (1 - share) * bounds + share * above.bounds_on(newest))
    scaled = (bounds / instance.money_unit).tolist()
    return [
        Region(leaf.domain, bound, leaf.point, fitted=leaf.fitted)
        for leaf, bound in zip(newest.leaves, scaled, strict=True)
    ]


def _gamma(instance: Instance) -> float:
    return instance.gamma * instance.money_unit / instance.power_unit


def _where(choices: Floats, choice: int) -> Floats:
    return np.asarray(choices == choice, dtype=float)
