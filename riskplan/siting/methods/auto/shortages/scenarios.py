"""The scenarios of an instance under its risk measure: shortages, adjusted probabilities and tails."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from riskplan.arrays import Bools, Floats, Ints
from riskplan.risk import RiskMeasure
from riskplan.risk.measure import checked_weights
from riskplan.siting.instance import Instance
from riskplan.siting.methods.auto.records import Options, Sample
from riskplan.siting.methods.auto.shortages.shortage import fill_shortage
from riskplan.siting.methods.auto.shortages.tail import TERM, Weighing, adjust, describe

# A pool holds this many times the scenarios that have weight, and some more.
_POOL_WIDTH, _POOL_EXTRA = 1.46, 96
LARGE_SAMPLE = 20_000
THINNED_SIZE = 2000
# Small shares blur which scenarios hurt the plans that will be rounded from a table of options.
_LEAST_SHARE = 0.04
# Samples are padded to a multiple of this, so that SIMD loops have no remainder.
_PADDING = 16
_EXACT = 1e-13
# From so many scenarios on, a reserve of this many tails is kept. While it covers this share of each new tail, it
# stands in for the whole sample so many times in a row.
_RESERVE_FROM, _RESERVE_WIDTH, _RESERVE_COVER, _SHORTCUTS = 100_000, 3, 0.9, 6


class Pool(NamedTuple):
    """Some of the scenarios, then one without demand that has the probability of all the others.

    Shortage is never negative, so the risk over a pool is a lower bound, and its weights are in the measure's set.
    """

    columns: Ints
    sample: Sample
    """Its weights are the adjusted probabilities that were last found."""
    weighing: Weighing
    losses: Floats


class Scenarios:
    """Without a measure there are none. A user's own measure always sees all of them."""

    def __init__(self, risk: RiskMeasure | None, output: Floats, demand: Floats, probability: Floats) -> None:
        self.risk = risk
        self.count = 0 if risk is None else probability.size
        tables = (output, demand, probability)
        self.output, self.demand, self.probability = (
            np.require(table[..., : self.count], float, ["C", "W"]) for table in tables
        )
        measure = np.zeros(0, TERM) if risk is None else describe(risk, self.probability)
        self.built_in = measure is not None
        self.measure = np.zeros(0, TERM) if measure is None else measure
        weighing = Weighing.of(self.measure, self.probability)
        sample = Sample.of(self.output, self.demand, weighing.adjusted)
        self.all = Pool(np.arange(self.count), sample, weighing, np.empty(self.count))
        self._reserve: Pool | None = None
        self._shortcuts = 0

    @classmethod
    def of(cls, instance: Instance) -> Scenarios:
        return cls(instance.risk, instance.output, instance.demand, instance.probability)

    def adjust(self, pool: Pool, losses: Floats, softness: float = 0.0, tolerance: float = _EXACT) -> float:
        """Set the pool's weights for `losses`, and return the mean loss under them: by default, the risk."""
        if self.built_in:
            return adjust(pool.weighing, losses, softness, tolerance)
        assert self.risk is not None
        adjusted = checked_weights(self.risk, losses[: self.count].copy(), self.probability.copy())
        pool.weighing.adjusted[: self.count] = np.maximum(adjusted, 0.0)
        return float(pool.weighing.adjusted @ losses)

    def assess(self, options: Options, pool: Pool, tolerance: float = _EXACT) -> float:
        """The risk of a relaxed plan over a pool, whose losses and weights it sets."""
        fill_shortage(pool.sample, options, 0.0, pool.losses)
        return self.adjust(pool, pool.losses, 0.0, tolerance)

    def risk_of(self, turbines: Ints) -> float:
        """The risk of a plan over all scenarios."""
        losses = self.all.losses
        fill_shortage(self.all.sample, Options.of_plan(turbines), 0.0, losses)
        if (unserved := ~turbines.any(axis=1)).any():
            losses += self.demand[unserved].sum(axis=0)
        if self.count > LARGE_SAMPLE and self.built_in:
            # The rest stands in with its largest loss. Where even that gets no weight, the worst eighth is enough.
            worst = _largest(losses, self.count // 8)
            probability, largest_other = self.probability[worst], losses.max(where=~worst, initial=0.0)
            weighing = Weighing.of(self.measure, np.append(probability, max(1 - probability.sum(), 0.0) + 1e-16))
            risk = adjust(weighing, np.append(losses[worst], largest_other), 0.0, _EXACT)
            if weighing.adjusted[-1] == 0:
                return risk
        return self.adjust(self.all, losses)

    def tail(self, options: Options, support: Ints, size: float, *, rough: bool = False) -> Ints:
        """The scenarios in `support`, and somewhat more than `size` of those with the largest shortages.

        With `rough`, a large sample is mostly searched only among the scenarios that were near a tail before.
        """
        wanted = int(_POOL_WIDTH * size + _POOL_EXTRA)
        if not self.built_in or wanted > 0.7 * self.count:
            return self.all.columns
        reserve, chosen = self._reserve, np.zeros(self.count, dtype=bool)
        if rough and reserve is not None and self._shortcuts > 0 and reserve.columns.size > 2 * wanted:
            self._shortcuts -= 1
            fill_shortage(reserve.sample, options, _LEAST_SHARE, reserve.losses)
            chosen[reserve.columns] = _largest(reserve.losses[: reserve.columns.size], wanted)
        else:
            fill_shortage(self.all.sample, options, _LEAST_SHARE, self.all.losses)
            chosen = _largest(self.all.losses, wanted)
            if rough and self.count > _RESERVE_FROM:
                self._renew_reserve(chosen, wanted)
        chosen[support] = True
        return chosen.nonzero()[0]

    def _renew_reserve(self, chosen: Bools, wanted: int) -> None:
        """Widen the reserve if it lacks some of the tail that a pass over all scenarios has just found."""
        held = self.all.columns[:0] if self._reserve is None else self._reserve.columns
        self._shortcuts = _SHORTCUTS
        if np.count_nonzero(chosen[held]) < _RESERVE_COVER * np.count_nonzero(chosen):
            width = max(_RESERVE_WIDTH * wanted, self.count // 30)
            wider = _largest(self.all.losses, width) if width < self.count / 3 else chosen.copy()
            wider[held] = True
            worthwhile = width < self.count / 3 and np.count_nonzero(wider) < self.count / 2
            self._reserve, self._shortcuts = self.pool(wider.nonzero()[0]) if worthwhile else None, _SHORTCUTS // 2

    def pool(self, columns: Ints, *, thin: bool = False) -> Pool:
        """The given scenarios. A `thin` pool has fewer, with raised probabilities: no bound may rest on it."""
        probability = self.probability[columns]
        if thin and self.built_in:
            columns, probability = thinned(columns, probability)
        sample = self.sample(columns, probability)
        if columns.size < self.count:
            # Rounded up: the few ulps by which the sum may then pass 1 are far below any tolerance.
            sample.weights[columns.size] = max(1 - probability.sum(), 0.0) + 1e-16
        weighing = Weighing.of(self.measure, sample.weights)
        return Pool(columns, sample.weighted(weighing.adjusted), weighing, np.empty(sample.weights.size))

    def sample(self, columns: Ints, weights: Floats) -> Sample:
        """The given scenarios and weights, and then one or more without demand or weight."""
        count = columns.size
        size = (count // _PADDING + 1) * _PADDING if self.count else 0
        places, padded = np.zeros(size, np.int64), np.zeros(size)
        places[:count], padded[:count] = columns, weights
        output, demand = self.output.take(places, axis=1, mode="clip"), self.demand.take(places, axis=1, mode="clip")
        demand[:, count:] = 0.0
        return Sample.of(output, demand, padded)


def _largest(losses: Floats, wanted: int) -> Bools:
    """About so many of the losses, judged by every so many of them."""
    stride = max(wanted // 128, 1)
    place, some = (losses.size - wanted) // stride, losses[::stride].copy()
    some.partition(place)
    largest: Bools = losses > some[place]
    return largest


def thinned(columns: Ints, weights: Floats, size: int = THINNED_SIZE) -> tuple[Ints, Floats]:
    """Every so many of a long list of scenarios, with the weight of them all."""
    stride = columns.size // size
    if stride < 2:
        return columns, weights
    return columns[::stride].copy(), weights[::stride] * (weights.sum() / (weights[::stride].sum() or 1.0))
