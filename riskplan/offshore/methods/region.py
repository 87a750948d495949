"""A region is the designs whose totals lie in a box. Within a small one, the operating cost all but separates."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from riskplan.arrays import Floats
from riskplan.offshore.curtailment import MOST_FAILURE
from riskplan.offshore.methods.kernels.operation import FAILURE_ROUNDING, Outlook
from riskplan.offshore.methods.model import Relaxed

# The first axes of a box. Then come two for each term of the risk measure: its eta, and the norm of the excess.
CAPACITY, FAILURE = range(2)
_MOST_SUMS = 5_000


@dataclass(frozen=True)
class Region:
    box: Floats
    """Axis x (least, most)."""
    fewest: int
    most: int
    """The number of substations."""

    def with_range(self, axis: int, least: float, most: float) -> Region:
        box = self.box.copy()
        box[axis] = least, most
        return replace(self, box=box)


class Regions:
    """Makes, shrinks and splits the regions of one instance."""

    def __init__(self, relaxed: Relaxed, cost: float) -> None:
        """Only designs that cost at most `cost` are covered."""
        self.relaxed, self.instance, model = relaxed, relaxed.instance, relaxed.model
        self._cheapest = self.instance.station_cost.min(axis=1)
        box = np.tile([0.0, np.inf], (2 + 2 * len(model.terms), 1))
        box[FAILURE, 1], box[2::2, 0] = MOST_FAILURE, -np.inf
        self._sums = None
        self.whole = self.shrunk(Region(box, self.instance.fewest_substations, self.instance.site_count), cost)
        if self.whole:
            self._sums = _sums(relaxed.capacities, self.whole.most, self.whole.box[CAPACITY, 1])

    def shrunk(self, region: Region, cost: float) -> Region | None:
        """Without parts that plainly hold no design of at most this cost. None if nothing is left."""
        model, box, budget = self.relaxed.model, region.box.copy(), self.instance.station_budget(cost)
        fewest, most = region.fewest, min(region.most, self.instance.most_substations(cost))
        for axis, amounts, rounding in ((CAPACITY, model.capacity, 0.0), (FAILURE, model.failure, FAILURE_ROUNDING)):
            smallest, largest = float(amounts.min()), float(amounts.max())
            if smallest > 0:
                most = int(min(most, (box[axis, 1] + rounding) / smallest * (1 + 1e-12)))
            if largest > 0:
                fewest = int(max(fewest, np.ceil((box[axis, 0] - rounding) / largest * (1 - 1e-12))))
            affordable = budget * (amounts / self._cheapest).max() if self._cheapest.min() > 0 else np.inf
            box[axis] = max(box[axis, 0], fewest * smallest), min(box[axis, 1], most * largest, affordable)
        if box[FAILURE, 0] <= box[FAILURE, 1] + FAILURE_ROUNDING:
            box[FAILURE, 0] = box[FAILURE].min()
        box[CAPACITY] = self._attainable(*box[CAPACITY])
        budget -= fewest * float(self._cheapest.min())
        for (share, tail, p), eta, norm in zip(model.terms, box[2::2], box[3::2], strict=True):
            # A term is `eta + norm / tail`, which is also at least `eta - eta / tail`.
            risk = budget / share
            eta[:] = (
                max(eta[0], 0.0 if p == 1 else -risk * tail / (1 - tail)),
                min(eta[1], risk - norm[0] / (tail or 1)),
            )
            norm[1] = min(norm[1], tail * (risk - eta[0]))
        return Region(box, fewest, most) if fewest <= most and budget > 0 and (box[:, 0] <= box[:, 1]).all() else None

    def _attainable(self, least: float, most: float) -> tuple[float, float]:
        """The least and the greatest total capacity in this range that a design may have."""
        if self._sums is None:
            quantum = self.relaxed.quantum
            return np.ceil(least / quantum) * quantum, np.floor(most / quantum) * quantum
        inside = self._sums[np.searchsorted(self._sums, least) : np.searchsorted(self._sums, most, side="right")]
        return (inside[0], inside[-1]) if inside.size else (np.inf, 0.0)

    def halves(self, region: Region, axis: int, near: float) -> list[Region]:
        """Cut at a point between `near` and the middle."""
        least, most = region.box[axis]
        if axis > FAILURE and not least < near < most:
            near = (least + most) / 2
        cut = min(max(near, least + 0.2 * (most - least)), least + 0.8 * (most - least))
        above = np.nextafter(cut, np.inf) if axis == CAPACITY else cut
        return [region.with_range(axis, least, cut), region.with_range(axis, above, most)]


def _sums(capacities: Floats, most: int, limit: float) -> Floats | None:
    """The totals of up to `most` capacities, as far as `limit`. None if they are too many to be of use."""
    sums = np.zeros(1)
    for _ in range(most):
        sums = np.union1d(sums, np.add.outer(sums, capacities))
        if (sums := sums[sums <= limit]).size > _MOST_SUMS:
            return None
    return sums


def outlook_of(relaxed: Relaxed, box: Floats) -> tuple[Outlook, Floats]:
    """A function of the loss, and constants. For designs in the box, its mean plus them is at most the risk."""
    bends, constants, worst_loss = [], [], np.inf
    for (share, tail, p), (lowest, highest), (least, most) in zip(
        relaxed.model.terms.tolist(), box[2::2].tolist(), box[3::2].tolist(), strict=True
    ):
        constants.append(share * lowest)
        if tail == 0 or most <= 0:
            worst_loss = min(worst_loss, highest)
            continue
        # The p-th root lies above its chord from `least` to `most`, which must be apart for the chord to be exact.
        most = most if p > 1 else 1.0
        ratio = min(least / most, 1 - 1e-4) if p > 1 else 0.0
        slope = (1 - ratio) / (1 - ratio**p)
        constants.append(share / tail * most * (ratio - slope * ratio**p))
        bends.append((highest, most, p, share / tail * most * slope, share / tail * (highest - lowest)))
    turbines = float(relaxed.instance.turbine_count)
    return Outlook(np.array(bends).reshape(-1, 5), worst_loss, float(box[CAPACITY, 1]), turbines), np.array(constants)
