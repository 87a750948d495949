"""Branch and bound over regions. The one with the lowest bound is tuned, split or enumerated next."""

from __future__ import annotations

import heapq
import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.offshore.design import Incumbent
from riskplan.offshore.methods.annealing import Annealing
from riskplan.offshore.methods.enumeration import Enumeration
from riskplan.offshore.methods.model import Relaxed
from riskplan.offshore.methods.prices import Prices
from riskplan.offshore.methods.region import Region, Regions
from riskplan.offshore.methods.relaxation import NO_PAIRS, Multipliers, Relaxation
from riskplan.offshore.methods.tuning import Cut, Tuned, best_cut, tune

_KEPT_PAIRS = 100
_MOST_PAIRS, _MOST_PAIRS_OF_ALL_REGIONS = 2_000_000, 20_000
# For this many steps the search drops only what cannot win at all, so that easy cases end at the very optimum.
_EXACT_STEPS = 600
# About what it takes to gain by splitting what `Cut.gain` promises. An enumeration must do as well for its steps.
_SPLIT_STEPS = 15
_POLISH_MOVES = 3_000
# As shares of the cost: a gain too small to work for, and how far a region's first enumeration goes at least.
_NEGLIGIBLE, _FIRST_REACH = 3e-4, 1e-3


@dataclass(frozen=True)
class _Node:
    region: Region
    bound: float
    totals: Floats
    turbines: Floats
    sites: Floats
    """With `totals` and `turbines`, the multipliers."""
    pairs: Ints
    cut: Cut | None = None
    """None until the region has been tuned."""
    reach: float = 0.0
    """How far above its bound the next enumeration goes."""


class Tree:
    def __init__(self, relaxed: Relaxed, incumbent: Incumbent, annealing: Annealing) -> None:
        self.relaxed, self.incumbent, self.annealing = relaxed, incumbent, annealing
        self.instance, self.run = incumbent.instance, incumbent.run
        self.regions, self._enumeration = Regions(relaxed, incumbent.ceiling), Enumeration(incumbent)
        self.steps = 0
        self._heap: list[tuple[float, int, _Node]] = []
        self._order = count()
        self._abandoned = math.inf
        self._polished: set[bytes] = set()

    @property
    def is_exact(self) -> bool:
        return self.steps < _EXACT_STEPS

    def goal(self) -> float:
        """A region whose bound reaches this is dropped. It only falls."""
        if not self.incumbent.is_feasible:
            return self.incumbent.ceiling
        return self.run.objective * (1 - 1e-10) if self.is_exact else self.run.cutoff

    def search(self) -> Iterator[None]:
        """Pauses after each step, which takes some milliseconds."""
        if self.regions.whole:
            prices = self._first_prices()
            root = _Node(self.regions.whole, 0.0, np.zeros(2), prices.turbines, prices.sites, NO_PAIRS)
            branching, listing = self._branch(root), self._list_all(root)
            for _ in branching:
                self.steps += 1
                yield
                if (self.steps % 8 == 0 or 2 < self.steps < 16) and next(listing, False):
                    self._abandoned = math.inf
                    break
        if self._abandoned < self.goal():
            self.run.prove(self._abandoned)
        else:
            self.run.prove(self.goal() if self.incumbent.is_feasible else math.inf)

    def _first_prices(self) -> Prices:
        """What each turbine's cable costs in the best design, or would cost on average over that design's sites."""
        instance, design = self.instance, self.incumbent.design
        paid = instance.connection_cost[design.turbine_sites, range(instance.turbine_count)]
        possible = instance.connection_cost[design.sites]
        guesses = paid, possible.mean(axis=0, where=possible < np.inf)
        prices = (Prices.of(instance, guess, np.zeros(instance.site_count)) for guess in guesses)
        return max(prices, key=lambda each: each.bound(instance, design.configuration))

    def _list_all(self, root: _Node) -> Iterator[bool | None]:
        """Enumerate without any split, which settles a small instance at once. Ends with whether it did."""
        relaxation, multipliers = yield from self._relaxation(root)
        yield (yield from self._enumeration.settle(relaxation, multipliers, self.goal, _MOST_PAIRS_OF_ALL_REGIONS))

    def _branch(self, root: _Node) -> Iterator[None]:
        self._push(root)
        while self._heap and self._heap[0][0] < self.goal():
            node, goal = heapq.heappop(self._heap)[2], self.goal()
            self.run.prove(min(node.bound, self._abandoned))
            if not (region := self.regions.shrunk(node.region, goal)):
                continue
            node = replace(node, region=region)
            if node.cut is None:
                relaxation, multipliers = yield from self._relaxation(node)
                for _ in self._tune(node, relaxation, multipliers):
                    others = self._heap[0][0] if self._heap else math.inf
                    self.run.prove(min(relaxation.proven, others, self._abandoned, self.goal()))
                    yield
            elif node.cut.gain > max(0.3 * (goal - node.bound), _NEGLIGIBLE * goal):
                self._split(node, node.cut)
            else:
                yield from self._enumerate(node, node.cut)

    def _push(self, node: _Node) -> None:
        if node.bound < self.goal():
            heapq.heappush(self._heap, (node.bound, next(self._order), node))

    def _split(self, node: _Node, cut: Cut) -> None:
        for half in self.regions.halves(node.region, cut.axis, cut.near):
            self._push(replace(node, region=half, cut=None))

    def _relaxation(self, node: _Node) -> Generator[None, None, tuple[Relaxation, Multipliers]]:
        relaxation = Relaxation(self.relaxed, node.region, self.goal())
        yield from relaxation.prepare()
        relaxation.add_pairs(node.pairs)
        return relaxation, Multipliers(Prices.of(self.instance, node.turbines, node.sites), node.totals)

    def _tune(self, node: _Node, relaxation: Relaxation, multipliers: Multipliers) -> Iterator[None]:
        """The prices take many steps to tune, so they stay as they are unless they are what holds the bound down."""
        for with_prices in (False, True):
            goal = self.goal()
            tuned = yield from tune(relaxation, multipliers, goal, with_prices)
            solution, multipliers = tuned.solution, tuned.solution.multipliers
            if solution.value >= goal:
                return
            cut = best_cut(relaxation, tuned.mixture, goal)
            mispriced = self._try_out(tuned)
            gap = goal - solution.value
            if mispriced < max(0.2 * min(cut.gain, gap), _NEGLIGIBLE * goal, 0.1 * min(gap, 0.01 * goal)):
                break
        pairs = relaxation.promising_pairs(solution, _KEPT_PAIRS)
        prices, bound, reach = (
            multipliers.prices,
            max(node.bound, relaxation.proven),
            max(_FIRST_REACH * goal, cut.gain),
        )
        self._push(_Node(node.region, bound, multipliers.totals, prices.turbines, prices.sites, pairs, cut, reach))

    def _try_out(self, tuned: Tuned) -> float:
        """Look for designs near the configurations. Returns the least by which the prices understate one's cost."""
        prices, mispriced = tuned.solution.multipliers.prices, math.inf
        for _, configuration in tuned.mixture:
            if (sites := prices.matched_sites(self.instance, configuration)) is None:
                continue
            construction, operating = self.annealing.costs(configuration, sites)
            mispriced = min(mispriced, construction - prices.bound(self.instance, configuration))
            if construction + operating < 1.05 * self.goal() and configuration.tobytes() not in self._polished:
                self._polished.add(configuration.tobytes())
                self.annealing.polish(configuration, sites, _POLISH_MOVES)
        return mispriced

    def _enumerate(self, node: _Node, cut: Cut) -> Iterator[None]:
        """Raise the bound by the node's reach. If that takes more steps than splitting would, split."""
        relaxation, multipliers = yield from self._relaxation(node)
        limit, first = node.bound + node.reach, self.steps
        can_split = cut.gain > max(1e-6 * self.goal(), 0.02 * (self.goal() - node.bound))
        patience = (
            _SPLIT_STEPS * max(min(node.reach, self.goal() - node.bound) / cut.gain, 1) if can_split else math.inf
        )
        settling = self._enumeration.settle(relaxation, multipliers, lambda: min(limit, self.goal()), _MOST_PAIRS)
        is_settled = False
        try:
            while self.steps - first < patience:
                yield next(settling)
        except StopIteration as end:
            is_settled = end.value
        if is_settled:
            self._push(replace(node, bound=limit, reach=node.reach * (3 if self.steps - first < _SPLIT_STEPS else 1.2)))
        elif can_split:
            self._split(node, cut)
        elif node.reach > 1e-7 * self.goal():
            self._push(replace(node, reach=node.reach / 4))
        else:
            self._abandoned = min(self._abandoned, node.bound)
