"""The Lagrangian bound: every option of every node, priced under fixed weights and prices.

For weights in the measure's set, risk is at least the weighted shortage, which is a sum over nodes. With the
other ties between nodes priced, each node picks its cheapest option alone.
"""

from typing import NamedTuple

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.siting.methods.auto.bounds.location import choose_sites
from riskplan.siting.methods.auto.bounds.pricing import Market, price_lines, price_single
from riskplan.siting.methods.auto.bounds.shortlist import Shortlist, allows, count_open_lines, find_row, record
from riskplan.siting.methods.auto.model import CLOSED, LISTED_LINES, Domain, OptionTable, Prices, Terms
from riskplan.siting.methods.auto.shortages.shortage import tangent, weighted_sum
from riskplan.solver.compiled import compiled, inlined, inner, variable

# A node prices this many sets of lines one by one, fewer on large samples, and the rest as a group.
_EFFORT, _FEWEST_SETS, _MOST_SETS = 4_000_000, 200, 5000


class _Lines(NamedTuple):
    """Work space for the lines of one node."""

    order: Ints
    """The possible sites, by rising charge."""
    charges: Floats
    """In that order: the line's cost and link price."""
    alone: Floats
    """By site: a good count for that line alone."""
    spare: Floats
    """By site: how far it is from being built."""
    relief: Floats
    """By site: the weighted output of a turbine."""
    picks: Ints
    sites: Ints
    counts: Floats
    slopes: Floats


@compiled
def price_table(market: Market, options: OptionTable) -> Floats:
    """The least cost of each option in a table, lines included. The table's counts stay as they are."""
    values = np.zeros(options.size.size)
    _fill_values(market, options, np.empty(LISTED_LINES), values)
    return values


@inner
def _fill_values(market: Market, options: OptionTable, counts: Floats, values: Floats) -> None:
    for row in range(values.size):
        node, sites, lines = options.node[row], options.sites[row], options.size[row]
        for line in range(lines):
            counts[line] = options.counts[row, line]
            values[row] += market.terms.line_cost[node, sites[line]]
        if lines == 1:
            values[row] += _price_alone(market, node, sites[0], counts[0], np.inf)[0]
        elif lines:
            values[row] += price_lines(market, node, sites, counts, lines, 1.0, np.inf)


@inlined
def _price_alone(market: Market, node: int, site: int, guess: float, enough: float) -> tuple[float, float]:
    sample, fewest, most = market.sample, market.terms.fewest[node, site], market.terms.most[node, site]
    supply, need, cost = sample.output[site], sample.demand[node], market.turbine_cost[site]
    return price_single(supply, need, sample.weights, cost, fewest, most, guess, enough, market.tolerance)


@inlined
def _rank_lines(terms: Terms, domain: Domain, node: int, link_price: Floats, work: _Lines) -> int:
    """Sort the node's possible lines by their charge. Returns how many there are."""
    order, charges, count = work.order, work.charges, 0
    for site in range(domain.sites.size):
        if domain.sites[site] != CLOSED and domain.lines[node, site] != CLOSED and terms.most[node, site] > 0:
            charge, place = terms.line_cost[node, site] + link_price[site], count
            while place > 0 and charges[place - 1] > charge:
                order[place], charges[place], place = order[place - 1], charges[place - 1], place - 1
            order[place], charges[place], count = site, charge, count + 1
    return count


@inlined
def _advance(picks: Ints, lines: int, charges: Floats, count: int, allowance: float) -> bool:
    """Step to the next set of `lines` ranks whose charges stay below the allowance."""
    for place in range(lines - 1, -1, -1):
        if picks[place] + lines - place < count:
            total = 0.0
            for line in range(lines):
                total += charges[picks[line] if line < place else picks[place] + 1 + line - place]
            if total < allowance:
                picks[place] += 1
                for line in range(place + 1, lines):
                    picks[line] = picks[line - 1] + 1
                return True
    return False


@inlined
def _admit(shortlist: Shortlist, work: _Lines, link_price: Floats, node: int, lines: int, value: float) -> None:
    """Take account of an option within the margin, whose lines are in the work space.

    Where it undercuts its node, a farm that is far from being built first charges more for it: that raises a
    link price and costs the bound nothing.
    """
    least, slackest = shortlist.least, work.sites[0]
    for line in range(lines):
        site = work.sites[line]
        value, slackest = value + link_price[site], site if work.spare[site] > work.spare[slackest] else slackest
    if least[node] < np.inf:
        raised = max(min(least[node] - value, work.spare[slackest]), 0.0)
        link_price[slackest] += raised
        work.spare[slackest] -= raised
        value += raised
    least[node] = min(least[node], value)
    record(shortlist, node, work.sites, work.counts, lines, value)


@inlined
def _service_floor(market: Market, work: _Lines, node: int, count: int, unserved: float) -> float:
    """A quick bound on the node's turbines and shortage: from mean demand, or from weighted demand."""
    per_power, per_relief = np.inf, 1.0
    for place in range(count):
        site = work.order[place]
        per_power = min(per_power, market.turbine_cost[site] / market.terms.mean_output[site])
        if work.relief[site] > 0:
            per_relief = min(per_relief, market.turbine_cost[site] / work.relief[site])
    return max(per_power * market.terms.required[node], per_relief * unserved)


@inlined
def _one_pass_bound(market: Market, work: _Lines, node: int, lines: int, unserved: float) -> float:
    """A bound from one tangent, scaled down or topped up until no turbine would pay for itself."""
    sample, slopes = market.sample, work.slopes
    height = tangent(sample.output, sample.demand[node], sample.weights, work.sites, work.counts, lines, slopes)
    scale, top_up = 1.0, 1.0
    for line in range(lines):
        cost, relief = market.turbine_cost[work.sites[line]], work.relief[work.sites[line]]
        if slopes[line] > cost:
            scale = min(scale, cost / slopes[line])
        elif relief > cost:
            top_up = min(top_up, (cost - slopes[line]) / (relief - slopes[line]))
    return scale * height if scale < 1 else height + top_up * (unserved - height)


@inlined
def _price_picked(
    market: Market,
    known: OptionTable,
    values: Floats,
    work: _Lines,
    node: int,
    lines: int,
    unserved: float,
    enough: float,
) -> float:
    """Bound the cost of the option in the work space, lines included, and leave good counts there."""
    terms, sites, counts, line_cost = market.terms, work.sites, work.counts, 0.0
    for line in range(lines):
        line_cost += terms.line_cost[node, sites[line]]
    if lines > 1:
        quick = line_cost + _one_pass_bound(market, work, node, lines, unserved)
        if quick >= enough:
            return quick
    row = find_row(known, node, sites, lines)
    if row >= 0:
        for line in range(lines):
            sites[line], counts[line] = known.sites[row, line], known.counts[row, line]
        known_value: float = values[row]
        return known_value
    if lines == 1:
        value, counts[0] = _price_alone(market, node, sites[0], counts[0], enough - line_cost)
        return line_cost + value
    return line_cost + price_lines(market, node, sites, counts, lines, 1.0, enough - line_cost)


@inlined
def _price_group(
    market: Market, work: _Lines, node: int, fewest: int, count: int, floor: float, enough: float
) -> float:
    """One bound for all options of `fewest` lines or more: pay for the cheapest, and use every affordable one."""
    charges, cheapest, lines = work.charges, 0.0, fewest - 1
    for place in range(lines):
        cheapest += charges[place]
    while lines < count and cheapest + charges[lines] + floor < enough:
        lines += 1
    if lines < fewest:
        return enough
    cheapest += charges[fewest - 1]
    for line in range(lines):
        work.counts[line] = work.alone[work.order[line]] / lines
    value = price_lines(market, node, work.order, work.counts, lines, 0.0, enough - cheapest)
    return min(cheapest + max(value, floor), enough)


@inner
def _list_node(
    market: Market,
    domain: Domain,
    link_price: Floats,
    known: OptionTable,
    values: Floats,
    largest: int,
    shortlist: Shortlist,
    work: _Lines,
    node: int,
) -> None:
    terms, least, margin, picks = market.terms, shortlist.least, shortlist.margins[node], work.picks
    count = _rank_lines(terms, domain, node, link_price, work)
    unserved = weighted_sum(market.sample.weights, market.sample.demand[node])
    floor, oversize = _service_floor(market, work, node, count, unserved), 2.0
    open_lines = count_open_lines(domain, node)
    for place in range(count):
        work.alone[work.order[place]] = terms.fewest[node, work.order[place]]
    lines, effort = variable(1), min(max(_EFFORT // (market.sample.weights.size + 1), _FEWEST_SETS), _MOST_SETS) + count
    most_lines = min(terms.max_farms, count)
    while lines <= min(LISTED_LINES, most_lines) and (lines <= largest or least[node] == np.inf):
        for line in range(lines):
            picks[line] = line if line < lines - 1 else line - 1
        while effort and _advance(picks, lines, work.charges, count, least[node] + margin - floor):
            enough, effort = least[node] + margin, effort - 1
            for line in range(lines):
                site = work.sites[line] = work.order[picks[line]]
                work.counts[line] = work.alone[site] * (oversize if lines == 1 else 1.3 / lines)
                enough -= link_price[site]
            if not allows(domain, node, work.sites, lines, open_lines):
                continue
            value = _price_picked(market, known, values, work, node, lines, unserved, enough)
            if lines == 1:
                site = work.sites[0]
                work.alone[site], oversize = work.counts[0], (oversize + work.counts[0] / work.alone[site]) / 2
            if value < enough:
                _admit(shortlist, work, link_price, node, lines, value)
        if effort == 0:
            break
        lines += 1
    if lines <= min(largest, most_lines):
        value = _price_group(market, work, node, lines, count, floor, least[node] + margin)
        shortlist.incomplete[node] |= value < least[node] + margin
        least[node] = min(least[node], value)


@compiled
def list_options(
    market: Market,
    domain: Domain,
    prices: Prices,
    known: OptionTable,
    values: Floats,
    largest: int,
    shortlist: Shortlist,
) -> None:
    """Price all options of up to `largest` lines, lowering `shortlist.least` from its first guess where needed.

    A node that has no such option looks at larger ones. The options in `known` already have their `values`.
    Link prices may rise.
    """
    status = domain.sites
    whole, real = np.empty((3, status.size + LISTED_LINES), np.int64), np.empty((6, status.size + LISTED_LINES))
    work = _Lines(whole[0], real[0], real[1], real[2], real[3], whole[1], whole[2], real[4], real[5])
    choose_sites(market.terms, status, prices, work.spare)
    for site in range(status.size):
        if status[site] != CLOSED:
            work.relief[site] = weighted_sum(market.sample.weights, market.sample.output[site])
    for node in range(shortlist.least.size):
        if market.terms.required[node] > 0:
            _list_node(market, domain, prices.link[node], known, values, largest, shortlist, work, node)
