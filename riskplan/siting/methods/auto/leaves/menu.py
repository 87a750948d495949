"""Which options, with how many turbines, could still be part of a plan below the cutoff."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskplan.arrays import Bools, Floats, Ints
from riskplan.siting.methods.auto.bounds.bound import list_options
from riskplan.siting.methods.auto.bounds.pricing import Market, count_window
from riskplan.siting.methods.auto.bounds.relaxation import Certificate, Relaxation
from riskplan.siting.methods.auto.bounds.shortlist import Shortlist
from riskplan.siting.methods.auto.model import CLOSED, SLOTS, Domain, OptionTable, Sample, Terms
from riskplan.siting.methods.auto.shortages.scenarios import padded

# A node with more options of several lines than this gets one pooled option for them.
_MAX_LISTED = 12


@dataclass(frozen=True)
class Menu:
    """The options that the master chooses from. Their counts are a good guess."""

    domain: Domain
    options: OptionTable
    fewest: Floats
    most: Floats
    pooled: Bools
    """By option: whether it stands for every set of two or more of its lines."""
    anchor: Sample
    """Weights that gave a good bound. The master starts with their cuts, option by option."""
    goal: float
    """The menu holds every plan of the domain that costs less."""
    left_out: float
    """A lower bound on the plans of the domain that the menu lacks."""

    @property
    def many_lines(self) -> bool:
        """Whether the hard part is how each node spreads its turbines over its lines."""
        return bool(self.options.size.sum() > 2 * self.options.size.size)


class _Entry(NamedTuple):
    node: int
    sites: Ints
    counts: Floats
    pooled: bool = False


def draw_up(relaxation: Relaxation, domain: Domain, certificate: Certificate, cutoff: float) -> Menu:
    """Keep what the certificate cannot rule out. An option's excess over its node's least adds to the bound."""
    terms, prices = relaxation.terms, certificate.prices
    (nodes, sites), served = terms.most.shape, terms.required > 0
    market = relaxation.market(domain.sites, prices, certificate.support, certificate.weights)
    least, slack = np.where(served, certificate.least, 0.0), cutoff - certificate.bound + 2 * market.tolerance
    shortlist = Shortlist.empty(least.copy(), np.full(nodes, slack), np.zeros(sites), _MAX_LISTED + sites, terms.width)
    if slack < math.inf:
        unknown = OptionTable.empty(nodes, SLOTS, terms.width)
        list_options(market, domain, prices.copy(), unknown, unknown.share, terms.max_farms, shortlist)
    else:
        shortlist.incomplete[:] = served
    usable = (terms.most > 0) & (domain.sites != CLOSED) & (domain.lines != CLOSED)
    options, pooled = _table(_entries(terms, shortlist, usable))
    fewest, most = _count_limits(terms, options, cutoff)
    if slack < math.inf:
        _narrow_counts(market, options, (least + slack)[:, None] - terms.line_cost - prices.link, fewest, most)
    anchor = market.sample._replace(weights=padded(certificate.weights))
    left_out = certificate.bound + slack - float((least - shortlist.least).max())
    return Menu(domain, options, fewest, most, pooled, anchor, cutoff, left_out)


def _entries(terms: Terms, shortlist: Shortlist, usable: Bools) -> list[_Entry]:
    """The listed options, and for a node whose list is incomplete each line alone and all of them pooled."""
    listed = shortlist.options
    entries = [
        _Entry(listed.node[row], listed.sites[row, : listed.size[row]], listed.counts[row, : listed.size[row]])
        for row in np.flatnonzero((listed.size > 0) & ~shortlist.incomplete[listed.node])
    ]
    for node in np.flatnonzero(shortlist.incomplete).tolist():
        sites, fewest = np.flatnonzero(usable[node]), terms.fewest[node]
        entries += [
            _Entry(node, site, fewest[site]) for site in sites[:, None] if fewest[site] <= terms.most[node, site]
        ]
        if min(sites.size, terms.max_farms) > 1:
            entries.append(_Entry(node, sites, fewest[sites] / sites.size, pooled=True))
    return entries


def _table(entries: list[_Entry]) -> tuple[OptionTable, Bools]:
    options = OptionTable.empty(len(entries), 1, max((entry.sites.size for entry in entries), default=1))
    for row, (node, sites, counts, _) in enumerate(entries):
        options.node[row], options.size[row] = node, sites.size
        options.sites[row, : sites.size], options.counts[row, : sites.size] = sites, counts
    return options, np.array([entry.pooled for entry in entries], dtype=bool)


def _count_limits(terms: Terms, options: OptionTable, cutoff: float) -> tuple[Floats, Floats]:
    cells = (options.node[:, None], options.sites)
    fewest = np.where(options.size[:, None] == 1, terms.fewest[cells], 1.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        affordable = np.ceil(cutoff / terms.turbine_cost[options.sites])
    return fewest, np.fmin(terms.most[cells], np.maximum(affordable, np.ceil(options.counts) + fewest))


def _narrow_counts(market: Market, options: OptionTable, limits: Floats, fewest: Floats, most: Floats) -> None:
    """Keep a line that stands alone to the counts whose turbines and shortage cost no more than its limit."""
    output, demand, weights = market.sample
    for row in np.flatnonzero(options.size == 1):
        node, site = options.node[row], options.sites[row, 0]
        line = (output[site], demand[node], weights, market.turbine_cost[site], options.counts[row, 0])
        fewest[row, 0] = count_window(*line, fewest[row, 0], limits[node, site])
        most[row, 0] = count_window(*line, most[row, 0], limits[node, site])
