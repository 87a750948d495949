"""The large-neighbourhood search: take a region of a design apart, and put it together again.

Up to one failure, on undirected cables, a region is melted and annealed. In any problem it can be cleared and rebuilt.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, repeat

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from riskplan.arrays import Bools, Ints
from riskplan.network.instance import ROOT, Design, Incumbent, Instance
from riskplan.network.methods.auto.anneal import Annealer, can_anneal
from riskplan.network.methods.rebuild import Rebuilder
from riskplan.solver.run import Run

# Work, in seconds, that the tree does alone, so that easy problems are solved the same way every time.
_HEAD_START = 0.3
_FIRST_MOVES_PER_NODE = (1_500, 6_000, 20_000, 20_000)
_MOVES_PER_NODE = 40_000
_FIRST_WORK = 50_000_000


class Search:
    """Shares one thread with the tree, which calls `take_turn`."""

    def __init__(self, instance: Instance, run: Run, incumbent: Incumbent) -> None:
        self.instance, self.run, self.incumbent = instance, run, incumbent
        self.rebuilder = Rebuilder(instance, run)
        self.random = np.random.default_rng(0)
        self.anneals = can_anneal(instance)
        self._rounds = [self._rebuilding(), *([self._annealing()] if self.anneals else [])]
        self._spent = [0.0] * len(self._rounds)
        self._paid_off_at = [0.0] * len(self._rounds)

    def start(self) -> None:
        """Construct a first design."""
        if self.anneals:
            self._play(1)
        if self.incumbent.design is None:
            self._play(0)

    def take_turn(self) -> None:
        """Search for up to twice the tree's time while that pays off, and for a twentieth of it otherwise."""
        tree_seconds = self.run.seconds - sum(self._spent) - _HEAD_START
        patience = 2e-3 * len(self.instance.demand) ** 2
        for kind in reversed(range(len(self._rounds))):
            leading = kind == len(self._rounds) - 1 or self._paid_off_at[-1] == 0
            while not (self.run.should_stop() or self.run.closed):
                hopeful = self._spent[kind] < 4 * self._paid_off_at[kind] + patience
                if self._spent[kind] >= tree_seconds * (0.05 if not hopeful else 2.0 if leading else 0.2):
                    break
                self._play(kind)

    def _play(self, kind: int) -> None:
        started = self.run.seconds
        design = next(self._rounds[kind])
        self._spent[kind] += self.run.seconds - started
        if design is not None and self.incumbent.offer(design):
            self._paid_off_at[kind] = self._spent[kind]

    def _annealing(self) -> Iterator[Design | None]:
        """Anneal the whole forest again and again, ever more slowly. One that ends near the best gets a polish."""
        annealer, everywhere = Annealer(self.instance, self.run), np.arange(1, len(self.instance.demand))
        # A move takes longer on a larger farm, whose first design must still come quickly.
        hasty = _FIRST_WORK // len(everywhere) ** 2
        opening = [hasty] * (hasty < _FIRST_MOVES_PER_NODE[0])
        for attempt, moves in enumerate(chain(opening, _FIRST_MOVES_PER_NODE, repeat(_MOVES_PER_NODE))):
            annealer.anneal(everywhere, 0.5, 0.05, moves * len(everywhere))
            yield annealer.design or self._mended(annealer)
            if attempt > 1 and annealer.cost < 1.005 * self.run.objective:
                yield from self._polishing(annealer)

    def _mended(self, annealer: Annealer) -> Design | None:
        """A valid design from a forest that nearly is one."""
        built, conflicts = annealer.built, self.instance.conflicts
        built[conflicts[built[conflicts].all(axis=1), 0]] = False
        start, nowhere = Design(built, annealer.protected), np.zeros(len(built), bool)
        return self.rebuilder.rebuild(start, self.instance.cost, patience=len(self.instance.demand), suspects=nowhere)

    def _polishing(self, annealer: Annealer) -> Iterator[Design | None]:
        """Melt and anneal regions, until they stop paying."""
        stale, record = 0, annealer.cost
        while stale < len(self.instance.demand) // 4:
            before, cost = annealer.snapshot(), annealer.cost
            region = self._region(annealer.built, 10, 45)
            annealer.anneal(region, self.random.uniform(0.2, 0.6), 0.04, 3_000 * len(region))
            if annealer.cost > cost + annealer.scale * self.random.exponential(0.05):
                annealer.restore(before)
            stale, record = (0, annealer.cost) if annealer.cost < record * (1 - 1e-9) else (stale + 1, record)
            yield annealer.design

    def _rebuilding(self) -> Iterator[Design | None]:
        """Clear regions and rebuild them at prices with noise, now and then accepting a slightly worse design."""
        instance, nothing = self.instance, np.zeros(len(self.instance.cost))
        while self.incumbent.design is None:
            yield self.rebuilder.round(self.random.uniform(0, 0.3, len(nothing)), nothing)
        current, record = self.incumbent.design, self.run.objective
        while True:
            if self.run.objective < record:
                current, record = self.incumbent.design, self.run.objective
            cleared = np.zeros(len(instance.demand), bool)
            cleared[self._region(current.built, 1, 6)] = True
            removed = cleared[instance.tails] | cleared[instance.heads]
            start = self._with_protection_moved(Design(current.built & ~removed, current.protected & ~removed))
            touched = cleared.copy()
            touched[instance.tails[removed]] = touched[instance.heads[removed]] = True
            touched[ROOT] = False
            design = self.rebuilder.rebuild(
                start,
                instance.cost * self.random.lognormal(0, 0.2, len(nothing)),
                patience=32 * (instance.failures + 1),
                suspects=touched[instance.tails] | touched[instance.heads],
            )
            tolerance = instance.typical_cost * self.random.exponential(0.1)
            if design and instance.cost[design.built].sum() <= instance.cost[current.built].sum() + tolerance:
                current = design
            yield design

    def _with_protection_moved(self, design: Design) -> Design:
        """Spend what is left of the budget on the neighbourhood's cables, at random."""
        spare = self.instance.protections - int(design.protected.sum())
        exposed = np.flatnonzero(design.built & ~design.protected)
        design.protected[self.random.permutation(exposed)[:spare]] = True
        return design

    def _region(self, built: Bools, fewest: int, most: int) -> Ints:
        """The nodes nearest to a random turbine, where built cables count as shorter and the root is no way through."""
        instance, nodes = self.instance, len(self.instance.demand)
        inner = instance.tails != ROOT
        lengths = instance.cost * np.where(built, self.random.uniform(0.1, 1.0), 1.0) + 1e-9
        ends = instance.tails[inner].astype(np.int32), instance.heads[inner].astype(np.int32)
        links = csr_array((lengths[inner], ends), shape=(nodes, nodes))
        distances = dijkstra(links, directed=False, indices=self.random.choice(instance.turbines))
        region: Ints = 1 + np.argsort(distances[1:], kind="stable")[: self.random.integers(fewest, most + 1)]
        return region
