"""Weighted sums over the wind scenarios, each from one binary search."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from riskplan.arrays import Floats
from riskplan.offshore.problem import Problem


class Tails(NamedTuple):
    """Rising levels of power and, from each level up, the sums of the weights and of weight times power."""

    power: Floats
    mass: Floats
    moment: Floats

    @classmethod
    def of(cls, power: Floats, weights: Floats) -> Tails:
        mass, moment = (np.append(np.cumsum(terms[::-1])[::-1], 0.0) for terms in (weights, weights * power))
        return cls(power, mass, moment)

    def excess(self, turbines: ArrayLike, rating: ArrayLike) -> Floats:
        """The weighted sum of `(turbines * power - rating)+`, for ratings that are not negative."""
        slope, offset = np.asarray(turbines, dtype=float), np.asarray(rating, dtype=float)
        first = np.searchsorted(self.power, offset / np.where(slope > 0, slope, 1.0))
        sums: Floats = np.maximum(slope * self.moment[first] - offset * self.mass[first], 0.0)
        return sums

    def cost(self, problem: Problem, turbines: ArrayLike, rating: ArrayLike) -> Floats:
        """The weighted cost of curtailing what `turbines` generate above `rating`."""
        penalised = self.excess(turbines, np.add(rating, problem.maximum_curtailing))
        return problem.curtailing_cost * self.excess(turbines, rating) + problem.curtailing_penalty * penalised
