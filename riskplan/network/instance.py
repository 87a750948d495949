"""A problem as arrays, with its substations merged into one root, and the best design found for it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskplan.arrays import Bools, Floats, Ints
from riskplan.network.problem import Problem
from riskplan.solver.run import Run

ROOT = 0


class Design(NamedTuple):
    """By arc: the paper's y and p."""

    built: Bools
    protected: Bools


@dataclass(frozen=True, eq=False)
class Instance:
    """Arcs keep the problem's order. One that can never carry anything has capacity 0."""

    tails: Ints
    heads: Ints
    capacity: Ints
    cost: Floats
    """In multiples of `money_unit`."""
    money_unit: float
    demand: Ints
    """By node: 1 at a turbine."""
    names: tuple[str, ...]
    directed: bool
    failures: int
    protections: int
    conflicts: Ints

    @classmethod
    def of(cls, problem: Problem, failures: int, protections: int, conflicts: Ints) -> Instance:
        others = [node for node in problem.nodes if node.kind != "substation"]
        apart = np.array([node.kind != "substation" for node in problem.nodes])
        ends = (np.cumsum(apart) * apart)[problem.ends]
        tails, heads = np.ascontiguousarray((ends if problem.directed else np.sort(ends, axis=1)).T)
        demand = np.array([0, *(node.kind == "turbine" for node in others)], np.int64)
        capacity = np.array([arc.capacity for arc in problem.arcs], np.int64)
        cost = np.array([arc.cost for arc in problem.arcs], float)
        unit = _money_unit(tails, heads, cost, demand)
        return cls(
            tails=tails,
            heads=heads,
            capacity=np.minimum(capacity, demand.sum()) * (heads != ROOT),
            cost=cost / unit,
            money_unit=unit,
            demand=demand,
            names=("", *(node.name for node in others)),
            directed=problem.directed,
            failures=min(failures, len(tails)),
            protections=min(protections, len(tails)) if failures else 0,
            conflicts=conflicts,
        )

    @cached_property
    def turbines(self) -> Ints:
        return np.flatnonzero(self.demand)

    @cached_property
    def rivals(self) -> tuple[Ints, Ints]:
        """`(starts, arcs)`, where `arcs[starts[a] : starts[a + 1]]` conflict with arc `a`, in order."""
        count, (first, second) = len(self.cost), self.conflicts.T
        keys = np.sort(np.concatenate([first * count + second, second * count + first]))
        return np.searchsorted(keys, np.arange(count + 1) * count), keys % max(count, 1)

    @cached_property
    def typical_cost(self) -> float:
        """What the cheapest cable to a node usually costs."""
        cheapest = _cheapest_by_node(self.tails, self.heads, np.where(self.cost > 0, self.cost, np.inf), self.demand)
        return float(np.median(cheapest[cheapest < np.inf])) if (cheapest < np.inf).any() else 1.0

    def entering(self, inside: Bools) -> Bools:
        """The arcs that can carry flow into a set of nodes."""
        from_inside, to_inside = inside[self.tails], inside[self.heads]
        crossing: Bools = (to_inside & ~from_inside if self.directed else to_inside != from_inside) & (
            self.capacity > 0
        )
        return crossing

    def empty_design(self) -> Design:
        return Design(np.zeros(len(self.cost), bool), np.zeros(len(self.cost), bool))


def _cheapest_by_node(tails: Ints, heads: Ints, cost: Floats, demand: Ints) -> Floats:
    cheapest = np.full(len(demand), np.inf)
    np.minimum.at(cheapest, np.concatenate([tails, heads]), np.concatenate([cost, cost]))
    return cheapest


def _money_unit(tails: Ints, heads: Ints, cost: Floats, demand: Ints) -> float:
    """A unit in which every design that costs anything costs far more than the solvers' tolerances.

    It divides whole costs, which lets the search round its bounds up, unless they are then too large.
    """
    if not cost.any():
        return 1.0
    cheapest = _cheapest_by_node(tails, heads, cost, demand)[demand > 0]
    floor = max(cheapest[cheapest < np.inf].max(initial=0.0), cost[cost > 0].min(), 1e-12 * cost.max())
    divisor = float(np.gcd.reduce(cost.astype(np.int64)))
    if not (cost % 1).any() and floor <= 1e4 * divisor:
        return divisor
    return float(2.0 ** np.floor(np.log2(floor / 64)))


class Incumbent:
    """The cheapest design so far. Methods offer only designs that they know to be valid."""

    def __init__(self, instance: Instance, run: Run) -> None:
        self.instance, self.run = instance, run
        self.design: Design | None = None

    def offer(self, design: Design) -> bool:
        """Keep `design` if it is the cheapest, and say whether it is."""
        improved = self.run.found(float(self.instance.cost[design.built].sum()))
        if improved:
            self.design = Design(design.built.copy(), design.protected & design.built)
        return improved
