"""Which options, with how many turbines, could still be part of a plan below the cutoff."""

import math
from dataclasses import dataclass, replace

import numpy as np

from riskplan.arrays import Bools, Floats, Ints
from riskplan.siting.methods.auto.bounds.listing import EVERY
from riskplan.siting.methods.auto.bounds.relaxation import FINE, Certificate, Relaxation
from riskplan.siting.methods.auto.model import Domain, Terms
from riskplan.siting.methods.auto.records import CLOSED, Options, Sample, copied
from riskplan.siting.methods.auto.shortages.chords import chords

# A node with more options of several lines than this gets one pooled option for them.
_MAX_LISTED = 12


@dataclass(frozen=True)
class Menu:
    """The options that the master chooses from. Their counts are a good guess."""

    domain: Domain
    options: Options
    fewest: Floats
    most: Floats
    pooled: Bools
    """By option: whether it stands for every set of two or more of its lines."""
    goal: float
    """The menu holds every plan of the domain that costs less."""
    left_out: float
    """A lower bound on the plans of the domain that the menu lacks."""
    certificate: Certificate
    slack: float
    """How much dearer than its node's least an option may be, at the certificate's weights and prices."""

    @property
    def many_lines(self) -> bool:
        """Whether the hard part is how each node spreads its turbines over its lines."""
        return bool(self.options.rows["length"].sum() > 2 * self.options.rows.size)


def draw_up(relaxation: Relaxation, domain: Domain, certificate: Certificate, cutoff: float) -> Menu:
    """Keep what the certificate cannot rule out. An option's excess over its node's least adds to the bound."""
    terms, slack = relaxation.terms, cutoff - certificate.bound + FINE
    sites, nodes, usable = copied(terms.sites), copied(terms.nodes), domain.sites != CLOSED
    listed = Options.empty(nodes.size, _MAX_LISTED + int(usable.sum()), terms.width)
    incomplete, left_out = nodes["required"] > 0, math.inf
    if slack < math.inf:
        sites["status"], sites["cap_price"], nodes["margin"] = domain.sites, certificate.cap_prices, slack
        market = relaxation.market(sites, nodes, certificate.budget_price, certificate.support, certificate.weights)
        relaxation.survey(market, domain, certificate.link_prices, listed, EVERY, FINE, least=certificate.least)
        incomplete &= nodes["unlisted"] < nodes["least"] + slack
        left_out = certificate.bound + slack - float((certificate.least - nodes["least"]).max())
    options = listed.take(((listed.rows["length"] > 0) & ~incomplete[listed.rows["node"]]).nonzero()[0])
    pooled = np.zeros(options.rows.size, dtype=bool)
    if incomplete.any():
        usable = usable & (terms.links["most"] > 0) & (domain.lines != CLOSED)
        options, pooled = _with_stand_ins(terms, options, incomplete.nonzero()[0], usable)
    return Menu(domain, options, *_count_limits(terms, options, cutoff), pooled, cutoff, left_out, certificate, slack)


def narrowed(menu: Menu, terms: Terms, anchor: Sample) -> Menu:
    """Keep each line that stands alone to the counts that fit the slack. `anchor` has the certificate's weights."""
    rows = (menu.options.rows["length"] == 1).nonzero()[0]
    if menu.slack == math.inf or not rows.size:
        return menu
    singles, certificate = menu.options.take(rows), menu.certificate
    node, site = singles.rows["node"], singles.lines["site"][:, 0]
    limit = certificate.least[node] + menu.slack - (terms.links["line_cost"] + certificate.link_prices)[node, site]
    cost, price = (terms.sites["turbine_cost"] + certificate.cap_prices)[site], terms.gamma + certificate.budget_price
    fewest, most = menu.fewest.copy(), menu.most.copy()
    low, high = fewest[rows, 0], most[rows, 0]
    # The cost is convex, so Newton's steps close in on the window from both sides.
    for step in range(10):
        heights, slopes = chords(anchor, singles, high if step % 2 else low)
        rise, room = cost - price * slopes, limit - price * heights
        edge = room / np.where(np.abs(rise) > 1e-9, rise, 1.0)
        high = np.where(rise > 1e-9, np.clip(np.floor(edge + 1e-6), low, high), high)
        low = np.where(rise < -1e-9, np.clip(np.ceil(edge - 1e-6), low, high), low)
    fewest[rows, 0], most[rows, 0] = low, high
    return replace(menu, fewest=fewest, most=most)


def _with_stand_ins(terms: Terms, listed: Options, nodes: Ints, usable: Bools) -> tuple[Options, Bools]:
    """For nodes whose list is incomplete, add each line alone and all of them pooled. Returns which are pooled."""
    entries = [
        (node, line["site"][:size], line["count"][:size], False)
        for node, size, line in zip(listed.rows["node"], listed.rows["length"], listed.lines, strict=True)
    ]
    for node in nodes.tolist():
        sites, fewest, most = usable[node].nonzero()[0], terms.links["fewest"][node], terms.links["most"][node]
        entries += [(node, site, fewest[site], False) for site in sites[:, None] if fewest[site] <= most[site]]
        if min(sites.size, terms.max_farms) > 1:
            entries.append((node, sites, fewest[sites] / sites.size, True))
    options = Options.empty(len(entries), 1, max((entry[1].size for entry in entries), default=1))
    for row, (node, sites, counts, _) in enumerate(entries):
        options.rows["node"][row], options.rows["length"][row] = node, sites.size
        options.lines["site"][row, : sites.size], options.lines["count"][row, : sites.size] = sites, counts
    return options, np.array([entry[3] for entry in entries], dtype=bool)


def _count_limits(terms: Terms, options: Options, cutoff: float) -> tuple[Floats, Floats]:
    cells = (options.rows["node"][:, None], options.lines["site"])
    fewest = np.where(options.rows["length"][:, None] == 1, terms.links["fewest"][cells], 1.0)
    affordable = np.ceil(min(cutoff, 1e100) / (terms.sites["turbine_cost"][cells[1]] + 1e-100))
    return fewest, np.minimum(terms.links["most"][cells], np.maximum(affordable, fewest))
