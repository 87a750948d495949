"""The arrays that the compiled loops of `auto` share.

An *option* is one way to serve one node: a set of lines, with a count of turbines on each.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskplan.arrays import Bools, Floats, Ints
from riskplan.siting.instance import Instance

Reals = NDArray[Any]
"""Floats in single or in double precision."""

CLOSED, FREE, OPEN = -1, 0, 1
"""What a part of the search has decided about a site or a line."""

LISTED_LINES = 6
"""Options of up to this many lines are priced one by one, and larger ones as a group."""

SLOTS = 10
"""How many options of each node the descent works with."""


class Terms(NamedTuple):
    """The part of an instance that does not grow with the scenarios."""

    fixed_cost: Floats
    turbine_cost: Floats
    line_cost: Floats
    most: Floats
    fewest: Floats
    """Node x site: the turbines that meet mean demand with this line alone."""
    site_limit: Floats
    mean_output: Floats
    required: Floats
    min_farms: int
    max_farms: int
    gamma: float
    risk_budget: float

    @classmethod
    def of(cls, instance: Instance) -> Terms:
        mean_output = np.where(instance.mean_output > 0, instance.mean_output, 1.0)
        fewest = np.maximum(np.ceil(instance.required[:, None] / mean_output), 1.0)
        return cls(
            instance.fixed_cost,
            instance.turbine_cost,
            np.ascontiguousarray(instance.line_cost),
            np.ascontiguousarray(np.minimum(instance.link_limit, fewest + _useful_extra(instance))),
            fewest,
            instance.site_limit,
            mean_output,
            instance.required,
            instance.min_farms,
            instance.max_farms,
            float(instance.gamma),
            float(instance.risk_budget),
        )

    @property
    def width(self) -> int:
        """The most lines of a listed option."""
        return min(max(self.max_farms, 1), LISTED_LINES)


def _useful_extra(instance: Instance) -> Floats | float:
    """Past mean demand, more turbines on a line than this cost more than the node's worst shortage could."""
    if instance.risk is None:
        return 0.0
    if instance.risk_budget < np.inf:
        return np.inf
    worst = instance.gamma * instance.demand.max(axis=1)[:, None]
    return np.where(instance.turbine_cost > 0, np.ceil(worst / np.maximum(instance.turbine_cost, 1e-200)), np.inf)


class Domain(NamedTuple):
    """A part of the search: each site and each line is closed, free or open."""

    sites: Ints
    lines: NDArray[np.int8]

    @classmethod
    def of(cls, instance: Instance, terms: Terms) -> Domain:
        """All that the instance allows."""
        sites = np.arange(instance.forced_in.size)
        free = cls(np.zeros_like(sites), np.zeros(terms.most.shape, np.int8))
        return free.with_sites(sites, OPEN * instance.forced_in + CLOSED * instance.forced_out, terms)

    @property
    def sites_decided(self) -> bool:
        return bool(self.sites.all())

    def with_sites(self, sites: Ints | int, choices: Ints | int, terms: Terms) -> Domain:
        """Decide some sites, and then those that the number of farms leaves no choice about."""
        status = self.sites.copy()
        status[sites] = choices
        built, free = np.count_nonzero(status == OPEN), status == FREE
        if built == terms.max_farms:
            status[free] = CLOSED
        elif built + np.count_nonzero(free) == terms.min_farms:
            status[free] = OPEN
        return Domain(status, self.lines)

    def with_line(self, node: int, site: int, choice: int) -> Domain:
        lines = self.lines.copy()
        lines[node, site] = choice
        return Domain(self.sites, lines)


class OptionTable(NamedTuple):
    """A table of options. A row of size 0 is unused."""

    node: Ints
    size: Ints
    sites: Ints
    counts: Floats
    share: Floats
    """How much of the node the option serves in a relaxed plan."""

    @classmethod
    def empty(cls, nodes: int, each: int, width: int) -> OptionTable:
        rows = nodes * each
        return cls(
            np.repeat(np.arange(nodes), each),
            np.zeros(rows, dtype=np.int64),
            np.zeros((rows, width), dtype=np.int64),
            np.zeros((rows, width)),
            np.zeros(rows),
        )

    @classmethod
    def of_plan(cls, turbines: Ints) -> OptionTable:
        """One option for each node."""
        size = np.count_nonzero(turbines, axis=1)
        sites = np.ascontiguousarray(np.argsort(turbines == 0, axis=1, kind="stable"))
        nodes = np.arange(len(turbines))
        return cls(nodes, size, sites, turbines[nodes[:, None], sites].astype(float), np.ones(nodes.size))

    @property
    def lines(self) -> Bools:
        """Option x line: whether the option has that line."""
        return np.arange(self.sites.shape[1]) < self.size[:, None]

    def line_use(self, sites: int) -> Floats:
        """Node x site: the share of the options that have each line."""
        cells = (self.node[:, None] * sites + self.sites.astype(np.int64)).ravel()
        use = np.bincount(cells, (self.lines * self.share[:, None]).ravel(), (self.node[-1] + 1) * sites)
        return np.asarray(use, dtype=float).reshape(-1, sites)


class Prices(NamedTuple):
    """The multipliers of the constraints that tie nodes together. Any values of at least 0 give a bound."""

    link: Floats
    """Node x site: of "a line needs its farm"."""
    cap: Floats
    """By site: of the cap on turbines."""
    budget: Floats
    """One value: of the risk budget."""

    def copy(self) -> Prices:
        return Prices(self.link.copy(), self.cap.copy(), self.budget.copy())


class Sample(NamedTuple):
    """Some of the scenarios, with a weight for each."""

    output: Reals
    demand: Reals
    weights: Reals
