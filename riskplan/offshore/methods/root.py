"""Choose the multipliers of the separable bound. Any choice gives a valid bound, and a good one a tight bound."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskplan.arrays import Floats
from riskplan.offshore.instance import COUNT, EQUIPMENT
from riskplan.offshore.methods.prices import Prices, ascend
from riskplan.offshore.methods.relaxation import NO_BLOCKS, BlockList, Knapsack, Relaxation

_STEPS = 60
_REPRICINGS = 4
_BISECTIONS = 12


@dataclass(frozen=True)
class Root:
    """The separable bound at one choice of multipliers, over all blocks."""

    relaxation: Relaxation
    prices: Prices
    overflow: Floats
    """Count x equipment: the value of a substation's overflow."""
    allowance: float
    """The constant that goes with `overflow`."""
    pairs: BlockList
    """The pairs that were the best at some multipliers so far."""
    knapsack: Knapsack

    @classmethod
    def at(cls, relaxation: Relaxation, prices: Prices, pairs: BlockList = NO_BLOCKS) -> Root:
        """The bound at `prices`. The `pairs`, which must come from this relaxation, guide the choice of the tail."""
        overflow, allowance = relaxation.overflow(_best_tail(relaxation, prices, pairs))
        pairs += relaxation.best_pairs(prices, overflow)
        return cls(relaxation, prices, overflow, allowance, pairs, relaxation.knapsack(prices, overflow, pairs))

    @property
    def constant(self) -> float:
        return self.prices.constant + self.allowance

    @property
    def bound(self) -> float:
        return self.constant + self.knapsack.value

    def improved(self, target: float) -> Root:
        """The best bound found on the way up to `target`."""
        best = latest = self
        for _ in range(_REPRICINGS):
            prices, promised = latest._ascended(target)
            latest = Root.at(self.relaxation, prices, latest.pairs)
            best = max(best, latest, key=lambda root: root.bound)
            # Go on only if pairs that were not yet known took back much of the gain.
            if promised - latest.bound <= 0.1 * abs(target - latest.bound):
                break
        return best

    def _ascended(self, target: float) -> tuple[Prices, float]:
        """Better prices, and the bound that they would give if the known pairs were all."""
        relaxation, instance = self.relaxation, self.relaxation.instance

        def priced(point: Floats) -> Prices:
            return Prices.of(instance, point[: instance.turbine_count], point[instance.turbine_count :].clip(min=0))

        def bound(point: Floats) -> tuple[float, Floats]:
            prices = priced(point)
            knapsack = relaxation.knapsack(prices, self.overflow, self.pairs)
            return prices.constant + self.allowance + knapsack.value, prices.slope(instance, knapsack.configuration())

        start = np.concatenate([self.prices.turbines, self.prices.sites])
        point = ascend(bound, start, target, _STEPS, relaxation.run.should_stop)
        return priced(point), bound(point)[0]

    def most_failure(self, cost: float) -> float:
        """A limit on the sum P of failure probabilities in a design that costs at most `cost`.

        Such a design has `cost - reward * P >= ` the bound in which failure probability earns `reward`.
        """
        relaxation, most = self.relaxation, self.relaxation.most_failure
        if most == 0 or cost <= self.bound:
            return most
        substations, base = relaxation.instance.most_substations(cost), (cost - self.bound) / most
        for reward in (2 * base, 8 * base, 32 * base):
            rewarded = self.overflow - reward * relaxation.model.failure
            knapsack = relaxation.knapsack(self.prices, rewarded, relaxation.best_pairs(self.prices, rewarded))
            bound = self.constant + knapsack.value + substations * min(float(knapsack.best[0]), 0.0)
            most = min(most, (cost - bound) / reward)
        return most


def _best_tail(relaxation: Relaxation, prices: Prices, pairs: BlockList) -> float:
    """The share of the wind on which to charge the threshold penalty. The bound is concave in it."""
    model, mass = relaxation.model, np.cumsum(relaxation.calm[::-1])

    def rises(tail: float) -> bool:
        configuration = relaxation.knapsack(prices, relaxation.overflow(tail)[0], pairs).configuration()
        power = model.power[::-1][min(int(np.searchsorted(mass, tail * mass[-1])), mass.size - 1)]
        overflow = configuration[:, COUNT] * power - model.capacity[configuration[:, EQUIPMENT]]
        return bool(overflow.clip(min=0).sum() > model.threshold)

    if not rises(0.0):
        return 0.0
    low, high = 1e-6, 1.0
    for _ in range(_BISECTIONS):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if rises(middle) else (low, middle)
    return high
