"""The bound on one region: each block has a value, and a design costs at least a constant plus its blocks' values.

docs/methods/offshore-bound.md derives it.
"""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.offshore.instance import COUNT, EQUIPMENT
from riskplan.offshore.methods.kernels import blocks, operation
from riskplan.offshore.methods.knapsack import Knapsack
from riskplan.offshore.methods.model import Relaxed
from riskplan.offshore.methods.prices import ROUNDING, Prices, pairs_of, safe_sum
from riskplan.offshore.methods.region import CAPACITY, FAILURE, Region, outlook_of
from riskplan.offshore.methods.wind import Wind

NO_PAIRS = np.zeros((0, 5), dtype=np.int64)
# About the number of terms that a compiled loop adds up before it pauses.
EFFORT = 10_000_000
# Costs beyond this many times the one to beat are cut back, so that rounding in their differences stays harmless.
_HOPELESS = 1e4


@dataclass(frozen=True)
class Multipliers:
    prices: Prices
    totals: Floats
    """What a unit of capacity and one of failure probability add to a substation's value."""


class Operating:
    """The terms of a region's bound on the operating cost that do not belong to a block."""

    def __init__(self, relaxed: Relaxed, box: Floats, cost: float) -> None:
        self.relaxed, self.box = relaxed, box
        self.outlook, self.constants = outlook_of(relaxed, box)
        step = 1e-3 * relaxed.instance.peak or 1.0
        pooled, self.convex, rate = operation.pooled_cost(*self.given(), step, relaxed.work.overflow)
        self.pooled = min(pooled, _HOPELESS * cost)
        self.calm = max(1 - box[FAILURE, 1] - operation.FAILURE_ROUNDING, 0.0) if pooled == self.pooled else 0.0
        self.rate = self.calm * max(rate, 0.0)

    def given(self) -> tuple[operation.Model, operation.Outlook, Wind]:
        return self.relaxed.model, self.outlook, self.relaxed.fine

    def station_tables(self, counts: Ints, capacities: Floats) -> tuple[Floats, Floats, Floats]:
        """By count and capacity: the cost of a load unlike the farm's, `PairTables.stranded` and `.overrun`."""
        relaxed = self.relaxed
        uneven = np.full((counts.size, capacities.size), np.inf)
        stranded = np.zeros((relaxed.model.link_rating.size, *uneven.shape))
        overrun = np.zeros(uneven.shape)
        tables = uneven, stranded, overrun, relaxed.work.overflow
        operation.fill_stations(*self.given(), relaxed.coarse, counts.astype(float), capacities, *tables)
        fits = uneven < np.inf
        uneven[fits] = self.calm * (uneven[fits] - self.convex).clip(min=0)
        return uneven, stranded, overrun

    def failure_costs(self, pairs: Ints) -> Floats:
        costs = np.zeros(len(pairs))
        blocks.fill_pair_costs(*self.given(), pairs, costs, self.relaxed.work.overflow, False)
        return costs

    def constant(self, totals: Floats, sums: Floats | None = None) -> tuple[float, Floats]:
        """The constant under the multipliers `totals`, and the totals in the box at which it is least.

        Where that is a tie, they are the ones nearest to `sums`.
        """
        ranges = self.box[:2] + np.array([[0.0], [operation.FAILURE_ROUNDING]]) * [-1, 1]
        pull = totals + np.array([self.rate, 0.0])
        chosen = np.where(pull > 0, ranges[:, 1], ranges[:, 0])
        if sums is not None:
            chosen = np.where(pull == 0, sums.clip(*ranges.T), chosen)
        terms = [self.pooled, self.rate * (ranges[CAPACITY, 1] - chosen[CAPACITY]), *-totals * chosen, *self.constants]
        return safe_sum(np.array(terms)) - ROUNDING * float(np.abs(totals) @ ranges[:, 1]), chosen

    def bound(self, configuration: Ints) -> float:
        """The bound on one configuration's operating cost."""
        model, equipment = self.relaxed.model, configuration[:, EQUIPMENT]
        capacities, group = np.unique(model.capacity[equipment], return_inverse=True)
        uneven, stranded, _ = self.station_tables(configuration[:, COUNT], capacities)
        rows, failure = np.arange(len(configuration)), model.failure[equipment]
        alone = np.where(configuration[:, 2] < 0, failure, 0.0) @ stranded[-1, rows, group]
        lacking = self.box[CAPACITY, 1] - model.capacity[equipment].sum()
        calm = self.pooled * (1 - failure.sum()) + self.rate * lacking + uneven[rows, group].sum()
        return float(self.constants.sum() + calm + alone + self.failure_costs(pairs_of(configuration[None])[1]).sum())


@dataclass(frozen=True)
class Solution:
    """The least sum of values over all substations alone and the pairs that are known."""

    multipliers: Multipliers
    constant: float
    station: Floats
    """Count x equipment: a substation's value without the cost of its failure."""
    alone: Floats
    """With that cost, if it has no link."""
    pair_values: Floats
    knapsack: Knapsack
    configuration: Ints | None

    @property
    def value(self) -> float:
        return self.constant + self.knapsack.value


class Relaxation:
    """The values of blocks in one region. Pairs are too many to value each time, so some are kept as `pairs`."""

    def __init__(self, relaxed: Relaxed, region: Region, cost: float) -> None:
        self.relaxed, self.instance, self.region = relaxed, relaxed.instance, region
        self.operating = Operating(relaxed, region.box, cost)
        self.pairs, self._pair_costs = NO_PAIRS, np.zeros(0)
        # The best bound so far on the region's designs.
        self.proven = 0.0

    def prepare(self) -> Generator[None, None, None]:
        """Fill the tables, with a pause now and then."""
        relaxed, counts, parts = self.relaxed, np.arange(self.instance.turbine_count + 1), []
        levels = 2 * relaxed.fine.power.size + relaxed.coarse.power.size * relaxed.model.link_rating.size
        for part in np.array_split(counts, 1 + counts.size * relaxed.capacities.size * levels // EFFORT):
            parts.append(self.operating.station_tables(part, relaxed.capacities))
            yield
        uneven, self._stranded, self._overrun = (np.concatenate(tables, axis=-2) for tables in zip(*parts, strict=True))
        failure = relaxed.model.failure
        self._own = uneven.take(relaxed.group, axis=1) - failure * self.operating.pooled
        self._alone = np.where(self.instance.mate < 0, failure * self._stranded[-1].take(relaxed.group, axis=1), np.inf)

    def add_pairs(self, pairs: Ints) -> None:
        capacity = self.relaxed.model.capacity
        pairs = pairs[capacity[pairs[:, 0]] + capacity[pairs[:, 2]] <= self.region.box[CAPACITY, 1]]
        costs = self.instance.least_link_cost[pairs[:, 4]] + self.operating.failure_costs(pairs)
        self.pairs, self._pair_costs = np.concatenate([self.pairs, pairs]), np.append(self._pair_costs, costs)

    def solve(self, multipliers: Multipliers) -> Solution:
        """Its value is a bound once `better_pairs` has been added."""
        model, prices, pairs = self.relaxed.model, multipliers.prices, self.pairs
        station = prices.station + self._own
        station += multipliers.totals[CAPACITY] * model.capacity + multipliers.totals[FAILURE] * model.failure
        alone = station + self._alone
        values = station[pairs[:, 1], pairs[:, 0]] + station[pairs[:, 3], pairs[:, 2]] + self._pair_costs
        values += prices.detours(pairs)[0]
        turbines, order = pairs[:, 1] + pairs[:, 3], np.argsort(values)
        sizes, first = np.unique(turbines[order], return_index=True)
        equipment, best, best_pairs = (
            alone.argmin(axis=1),
            np.full((2, len(alone)), np.inf),
            np.zeros((len(alone), 5), int),
        )
        best[0] = alone[np.arange(len(alone)), equipment]
        best[1, sizes], best_pairs[sizes] = values[order[first]], pairs[order[first]]
        knapsack = Knapsack.of(self.region, best)
        constant = prices.constant + self.operating.constant(multipliers.totals)[0]
        configuration = knapsack.configuration(equipment, best_pairs) if knapsack.value < np.inf else None
        return Solution(multipliers, constant, station, alone, values, knapsack, configuration)

    def better_pairs(self, solution: Solution, goal: float, everywhere: bool = False) -> Generator[None, None, Ints]:
        """For each number of turbines the best pair, if it could be part of a configuration with a bound below `goal`.

        Unless `everywhere`, that bound must also be below the solution's value.
        """
        tables, known = self._pair_tables(solution), solution.knapsack
        if self.region.most < 2 or not tables.link_cost.size:
            return NO_PAIRS
        optimistic = known.best.copy()
        for link, cost in enumerate(tables.link_cost):
            ends = Knapsack.of(
                Region(self.region.box, 2, 2), np.stack([tables.least_floor[link], optimistic[0] + np.inf])
            )
            optimistic[1] = np.minimum(optimistic[1], ends.table[2] + cost)
        floor = Knapsack.of(self.region, optimistic)
        self.proven = max(self.proven, solution.constant + floor.value)
        room = (goal if everywhere else min(goal, solution.value)) - solution.constant - floor.after(2)[::-1]
        rows, _ = yield from self._listed(solution, tables, np.minimum(room, known.table[2]), room.size + 1, True)
        return rows

    def pairs_within(self, solution: Solution, limit: float, most: int) -> Generator[None, None, tuple[Ints, Floats]]:
        """Up to `most` of the pairs in configurations whose bound is below `limit`, with their values."""
        limits = limit - solution.constant - solution.knapsack.after(2)[::-1]
        return (yield from self._listed(solution, self._pair_tables(solution), limits, most, False))

    def promising_pairs(self, solution: Solution, most: int) -> Ints:
        """The known pairs that are nearest to being part of the solution."""
        pairs = self.pairs[: solution.pair_values.size]
        regret = solution.pair_values + solution.knapsack.after(2)[::-1][pairs[:, 1] + pairs[:, 3]]
        return np.unique(pairs[np.argsort(regret)[:most]], axis=0)

    def _pair_tables(self, solution: Solution) -> blocks.PairTables:
        relaxed, instance, station = self.relaxed, self.instance, solution.station
        floor = np.empty_like(self._stranded[:-1])
        blocks.fill_floors(station, relaxed.model.failure, relaxed.group_start, self._stranded, floor)
        bare, safest = (
            np.minimum.reduceat(each, relaxed.group_start[:-1], axis=-1) for each in (station, relaxed.model.failure)
        )
        floors = self._stranded, floor, floor.min(axis=2), self._overrun, bare, bare.min(axis=1), safest
        links = instance.least_link_cost, instance.mate, instance.mate_link
        return blocks.PairTables(relaxed.group_start, station, *floors, *links, np.empty((2, instance.site_count)))

    def _listed(
        self, solution: Solution, tables: blocks.PairTables, limits: Floats, most: int, only_best: bool
    ) -> Generator[None, None, tuple[Ints, Floats]]:
        given = *self.operating.given(), self.relaxed.coarse, solution.multipliers.prices.siting, tables
        rows, values, used, total = np.empty((most, 5), dtype=np.int64), np.empty(most), 0, 0
        while total < limits.size and used < most:
            room = rows[used:], values[used:], self.relaxed.work.overflow
            found, total = blocks.list_pairs(*given, total, limits, only_best, *room, EFFORT)
            used += found
            yield
        return rows[:used], values[:used]
