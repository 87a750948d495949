"""The state of a descent, which a part of the search hands down to its children."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.siting.methods.auto.model import OptionTable, Prices


@dataclass
class DescentPoint:
    """A relaxed plan with its weights and prices."""

    options: OptionTable
    opening: Floats
    """By site: how much of the farm is built."""
    prices: Prices
    support: Ints
    """The scenarios that have weight, in rising order."""
    weights: Floats
    scale: Floats
    """By node: roughly what its turbines and shortage cost."""

    def copy(self) -> DescentPoint:
        """A copy to work on."""
        return self._converted(np.int64, np.float64)

    def stowed(self) -> DescentPoint:
        """A copy to keep, in narrow types. The weights stay exact, so that they stay in the measure's set."""
        return self._converted(np.min_scalar_type(self.opening.size), np.float32)

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in (*self.options[1:], self.prices.link, self.support, self.weights))

    def _converted(self, whole: Any, real: Any) -> DescentPoint:
        node, size, sites, counts, share = self.options
        options = OptionTable(node, size.astype(whole), sites.astype(whole), counts.astype(real), share.astype(real))
        prices = Prices(self.prices.link.astype(real), self.prices.cap.copy(), self.prices.budget.copy())
        return DescentPoint(options, self.opening.copy(), prices, self.support, self.weights, self.scale)
