"""The state of a descent, which a part of the search hands down to its children."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.siting.methods.auto.records import Options, Records, copied


@dataclass(slots=True)
class Point:
    """A relaxed plan with its weights and prices. Any prices of at least 0 give a bound."""

    sites: Records
    nodes: Records
    options: Options
    link_prices: Floats
    """Node x site: of "a line needs its farm"."""
    budget_price: float
    support: Ints
    """The scenarios that have weight, in rising order."""
    weights: Floats
    tail_size: int
    """How many scenarios have weight at any one time."""
    tempo: float = 1.0
    """The factor on its steps that the descent has arrived at."""
    risk_share: float = 0.0
    """The price of its risk, as a share of what it costs."""
    is_packed: bool = False

    def copy(self) -> Point:
        options, prices = self.options.copy(), self.link_prices.copy()
        tables = copied(self.sites), copied(self.nodes), options, prices
        weights = self.support, self.weights, self.tail_size
        return Point(*tables, self.budget_price, *weights, self.tempo, self.risk_share)

    def packed(self) -> Point:
        """The same point in less memory, to be kept. Its table lacks the unused rows and columns."""
        rows, lines = self.options.take(self.options.rows["length"].nonzero()[0])
        width = int(rows["length"].max(initial=1))
        return replace(self, options=Options(rows, lines.take(np.arange(width), axis=1)), is_packed=True)

    def unpacked(self, slots: int, width: int) -> Point:
        """A copy to work on, with `slots` rows for each node. Options without a share are the first to be left out."""
        point, nodes = self.copy(), self.nodes.size
        rows, lines = point.options
        if self.is_packed or len(lines) != nodes * slots:
            order = np.lexsort((rows["priced"], -rows["share"], rows["length"] == 0, rows["node"]))
            node = rows["node"][order]
            slot = np.arange(order.size) - node.searchsorted(node)
            order, places = order[slot < slots], (node * slots + slot)[slot < slots]
            point.options = Options.empty(nodes, slots, width)
            point.nodes["listed"] = np.minimum(point.nodes["listed"], slots)
            for target, source in zip(point.options, (rows, lines), strict=True):
                raw = source.view(np.uint8).reshape(rows.size, -1 if rows.size else 0)
                target.view(np.uint8).reshape(nodes * slots, -1)[places, : raw.shape[1]] = raw[order]
        return point

    @property
    def nbytes(self) -> int:
        return sum(table.nbytes for table in (self.sites, self.nodes, *self.options, self.link_prices, self.weights))

    def by_link(self, *, turbines: bool = False) -> Floats:
        """Node x site: how much of each line the relaxed plan builds, or with `turbines` how many it carries."""
        used, (nodes, sites) = self.options.take(self.options.rows["share"].nonzero()[0]), self.link_prices.shape
        cells = used.rows["node"][:, None] * sites + used.lines["site"]
        amounts = used.present * used.rows["share"][:, None] * (used.lines["count"] if turbines else 1.0)
        return np.asarray(np.bincount(cells.ravel(), amounts.ravel(), nodes * sites), float).reshape(nodes, sites)
