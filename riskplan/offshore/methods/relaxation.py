"""The separable bound: each block has a value, and a design costs at least the sum of its blocks' values.

docs/methods/offshore-bound.md derives it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.offshore.instance import Instance
from riskplan.offshore.methods import kernels
from riskplan.offshore.methods.prices import Prices
from riskplan.offshore.methods.tails import Tails
from riskplan.solver.run import Run

MAX_PAIRS = 2_000_000
_TERMS_PER_CALL = 200_000_000


class StoppedError(Exception):
    """The run's limit, or the method's own, came in the middle of a step that proves nothing until it is whole."""


@dataclass(frozen=True)
class BlockList:
    """Blocks, each with the part of its value that does not depend on the multipliers."""

    rows: Ints
    own: Floats

    def __add__(self, other: BlockList) -> BlockList:
        return BlockList(np.concatenate([self.rows, other.rows]), np.concatenate([self.own, other.own]))

    @property
    def turbines(self) -> Ints:
        return self.rows[:, 1] + self.rows[:, 3]

    def station_sum(self, station: Floats) -> Floats:
        """The sum of a count x equipment table over each block's substations."""
        one, count, two, other, _ = self.rows.T
        sums: Floats = station[count, one] + np.where(two >= 0, station[other, two], 0.0)
        return sums


NO_BLOCKS = BlockList(np.zeros((0, 5), dtype=np.int64), np.zeros(0))


@dataclass(frozen=True)
class Knapsack:
    """The cheapest way to take each number of turbines with the given blocks, each as often as wanted."""

    blocks: BlockList
    best: Floats
    """By number of turbines: the least value of one block."""
    choice: Ints
    completions: Floats
    """m x n: the least value of blocks of 1 to m turbines each, n in all."""

    @classmethod
    def of(cls, blocks: BlockList, values: Floats, size: int) -> Knapsack:
        turbines = blocks.turbines
        order = np.lexsort((values, turbines))
        choice = order[np.searchsorted(turbines[order], np.arange(size))]
        completions = np.full((size, size), np.inf)
        completions[0, 0] = 0.0
        kernels.fill_completions(values[choice], completions)
        return cls(blocks, values[choice], choice, completions)

    @property
    def value(self) -> float:
        return float(self.completions[-1, -1])

    def configuration(self) -> Ints:
        rows: list[tuple[int, int, int, int]] = []
        left = self.best.size - 1
        while left:
            turbines = 1 + int((self.best[1 : left + 1] + self.completions[-1, :left][::-1]).argmin())
            one, count, two, other, link = self.blocks.rows[self.choice[turbines]].tolist()
            first, left = len(rows), left - turbines
            rows += [(one, count, -1, -1)] if two < 0 else [(one, count, first + 1, link), (two, other, first, link)]
        return np.array(rows)


class Relaxation:
    """Values of blocks that hold for every design whose failure probabilities add up to at most `most_failure`."""

    def __init__(self, instance: Instance, run: Run, model: kernels.Model, most_failure: float) -> None:
        self.instance, self.run, self.model, self.most_failure = instance, run, model, most_failure
        self.counts = np.arange(instance.turbine_count + 1)[:, None]
        self.tails = Tails.of(model.power, model.failed)
        self.calm = np.maximum(model.overall - most_failure * model.failed, 0.0)
        self.counted = model.bystanders * model.unit_cost * self.tails.excess(self.counts, model.capacity)
        # Count x link, and no link last: the cost of what a failed substation cannot send.
        self.stranded = self.tails.cost(instance.problem, self.counts, model.link_rating)
        self._failure_alone = model.failure * self.stranded[:, -1:]
        self.group_start = np.append(np.unique(model.capacity, return_index=True)[1], model.capacity.size)

    def overflow(self, tail: float) -> tuple[Floats, float]:
        """Count x equipment values of overflow, and their constant, when the top `tail` of the wind is penalised."""
        model = self.model
        above = np.cumsum(self.calm[::-1])[::-1] - self.calm
        penalised = model.penalty * np.clip(tail * self.calm.sum() - above, 0.0, self.calm)
        linear = model.unit_cost * (model.overall if model.bystanders else self.calm)
        values = Tails.of(model.power, linear + penalised).excess(self.counts, model.capacity)
        return values - model.failure * self.counted, -model.threshold * float(penalised.sum())

    def knapsack(self, prices: Prices, overflow: Floats, pairs: BlockList) -> Knapsack:
        """The knapsack over all substations alone and the given pairs. It is a bound with `best_pairs`."""
        station = prices.siting.station + overflow
        equipment = (station + self._failure_alone).argmin(axis=1)
        blocks = self._singles(self.counts[:, 0], equipment) + pairs
        values = blocks.station_sum(station) + blocks.own + prices.detours(blocks.rows)[0]
        return Knapsack.of(blocks, values, len(station))

    def best_pairs(self, prices: Prices, overflow: Floats) -> BlockList:
        """For each number of turbines, the best pair, if it beats substations alone."""
        alone = self.knapsack(prices, overflow, NO_BLOCKS)
        return self._pairs(prices, overflow, np.append(alone.best[0], alone.completions[-1, 1:]), only_best=True)

    def blocks_within(self, prices: Prices, overflow: Floats, knapsack: Knapsack, limit: float) -> kernels.Blocks:
        """Every block that is part of some configuration with a value below `limit`."""
        station, limits = prices.siting.station + overflow, limit - knapsack.completions[-1, ::-1]
        counts, equipment = np.nonzero(station + self._failure_alone < limits[:, None])
        blocks = self._singles(counts, equipment) + self._pairs(prices, overflow, limits, only_best=False)
        detours, turbines = self._detours(prices, blocks), blocks.turbines
        values = blocks.station_sum(station) + blocks.own + detours
        links = np.append(self.instance.least_link_cost, 0.0)[blocks.rows[:, 4]]
        construction = blocks.station_sum(prices.siting.station) + links + detours
        order = np.lexsort((values, -turbines))
        next_size = np.searchsorted(-turbines[order], -np.arange(len(station) + 1), side="right")
        return kernels.Blocks(blocks.rows[order], values[order], construction[order], turbines[order], next_size)

    def _detours(self, prices: Prices, blocks: BlockList) -> Floats:
        parts = []
        for part in np.array_split(blocks.rows, 1 + len(blocks.rows) * self.instance.spacing.size // _TERMS_PER_CALL):
            if self.run.should_stop():
                raise StoppedError
            parts.append(prices.detours(part)[0])
        return np.concatenate(parts)

    def _singles(self, counts: Ints, equipment: Ints) -> BlockList:
        rows = np.tile([0, 0, -1, 0, -1], (counts.size, 1))
        rows[:, 0], rows[:, 1] = equipment, counts
        return BlockList(rows, self._failure_alone[counts, equipment])

    def _pairs(self, prices: Prices, overflow: Floats, limits: Floats, *, only_best: bool) -> BlockList:
        station, link_cost = prices.siting.station + overflow, self.instance.least_link_cost
        floor = np.empty((link_cost.size, len(station), self.group_start.size - 1))
        for link in range(link_cost.size):
            values = station + self.model.failure * self.stranded[:, link, None]
            floor[link] = np.minimum.reduceat(values, self.group_start[:-1], axis=1)
        tables = kernels.PairTables(self.group_start, station, floor, self.counted, link_cost)
        room = limits.size + 2 if only_best else MAX_PAIRS
        rows, own, used = np.empty((room, 5), dtype=np.int64), np.empty(room), 0
        for total, limit in enumerate(limits.tolist()):
            used += kernels.list_pairs(
                self.model, self.tails, prices.siting, tables, total, limit, only_best, rows[used:], own[used:]
            )
            if used == room or self.run.should_stop():
                raise StoppedError
        return BlockList(rows[:used], own[:used])
