"""The choice of farms and options once each option has a value: a facility location problem, relaxed."""

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.siting.methods.auto.model import FREE, OPEN, SLOTS, OptionTable, Prices, Terms
from riskplan.solver.compiled import compiled, inlined, inner, lean, variable

_TUNING_ROUNDS = 10


def scratch_for(status: Ints) -> Floats:
    """Work space for `balance`."""
    return np.empty((4, status.size + SLOTS))


@inner
def _reduce_site_costs(terms: Terms, prices: Prices, reduced: Floats) -> None:
    """What a farm costs, less what the nodes pay for it."""
    for site in range(reduced.size):
        cap_price = prices.cap[site]
        reduced[site] = terms.fixed_cost[site] - (cap_price * terms.site_limit[site] if cap_price > 0 else 0.0)
    for node in range(terms.required.size):
        paid = prices.link[node]
        for site in range(reduced.size):
            reduced[site] -= paid[site]


@compiled
def choose_sites(terms: Terms, status: Ints, prices: Prices, penalty: Floats) -> float:
    """The least reduced cost of an allowed set of farms.

    `penalty` becomes the rise from forcing a free site in (positive) or out (negative).
    """
    reduced, order = np.empty(status.size), np.empty(status.size, np.int64)
    _reduce_site_costs(terms, prices, reduced)
    total, built, free = 0.0, 0, 0
    for site in range(status.size):
        penalty[site] = 0.0
        if status[site] == OPEN:
            total, built = total + reduced[site], built + 1
        elif status[site] == FREE:
            place = free
            while place > 0 and reduced[order[place - 1]] > reduced[site]:
                order[place], place = order[place - 1], place - 1
            order[place], free = site, free + 1
    taken = 0
    while taken < free and built < terms.max_farms and (built < terms.min_farms or reduced[order[taken]] < 0):
        total, built, taken = total + reduced[order[taken]], built + 1, taken + 1
    saved = reduced[order[taken - 1]] if taken > 0 else -np.inf
    spent = reduced[order[taken]] if taken < free else np.inf
    saved = saved if built == terms.max_farms else max(saved, 0.0)
    spent = spent if built == terms.min_farms else min(spent, 0.0)
    for place in range(free):
        penalty[order[place]] = reduced[order[place]] - (spent if place < taken else saved)
    return total


@inlined
def priced_value(options: OptionTable, row: int, value: float, link_price: Floats) -> float:
    for line in range(options.size[row]):
        value += link_price[options.sites[row, line]]
    return value


@inlined
def _project_shares(share: Floats) -> None:
    """Project on the simplex (Michelot's method)."""
    level = -np.inf
    for slot in range(share.size):
        level = max(level, share[slot] - 1)
    while True:
        total, count = 0.0, 0
        for slot in range(share.size):
            total += share[slot] if share[slot] > level else 0.0
            count += share[slot] > level
        if count <= 1 or not (total - 1) / count > level + 1e-12:
            break
        level = (total - 1) / count
    for slot in range(share.size):
        share[slot] = max(share[slot] - level, 0.0)


@inlined
def _project_openings(terms: Terms, status: Ints, opening: Floats, steps: Floats) -> None:
    """Project on the allowed number of farms, in the metric of the steps, by a safeguarded Newton search."""
    low, high = 0.0, 0.0
    for site in range(status.size):
        if status[site] == FREE:
            low, high = min(low, (opening[site] - 1) / steps[site]), max(high, opening[site] / steps[site])
        else:
            opening[site] = np.inf * status[site]
    low = low if terms.min_farms == terms.max_farms else 0.0
    level = (low + high) / 2
    for _ in range(30):
        excess, slope = -np.float64(terms.max_farms), 1e-30
        for site in range(status.size):
            moved = opening[site] - level * steps[site]
            slope += steps[site] if (moved > 0) & (moved < 1) else 0.0
            moved = moved if moved > 0 else 0.0
            excess += moved if moved < 1 else 1.0
        if abs(excess) < 1e-6:
            break
        low, high = (level, high) if excess > 0 else (low, level)
        level = level + excess / slope if low < level + excess / slope < high else (low + high) / 2
    for site in range(status.size):
        opening[site] = min(max(opening[site] - level * steps[site], 0.0), 1.0)


@lean
def balance(
    terms: Terms,
    status: Ints,
    options: OptionTable,
    values: Floats,
    opening: Floats,
    prices: Prices,
    ceiling: Floats,
    node_steps: Floats,
    iterations: int,
    scratch: Floats,
) -> None:
    """Primal-dual steps (Chambolle and Pock) on the shares, the openings and the link prices.

    Each node's options fill its first slots. The options left out would take over at some link price, which
    `ceiling` stands for.
    """
    size, share, sites = options.size, options.share, status.size
    site_steps, reduced, ahead = scratch[0][:sites], scratch[1][:sites], scratch[2][:sites]
    before = scratch[3]
    for site in range(sites):
        site_steps[site] = 0.0
    for node in range(node_steps.size):
        for row in range(node * SLOTS, (node + 1) * SLOTS):
            for line in range(size[row]):
                site_steps[options.sites[row, line]] += 1 / node_steps[node]
    for site in range(sites):
        site_steps[site] = 1 / site_steps[site] if site_steps[site] > 0 else 1.0
    for _ in range(iterations):
        _reduce_site_costs(terms, prices, reduced)
        for site in range(sites):
            ahead[site], opening[site] = opening[site], opening[site] - site_steps[site] * reduced[site]
        _project_openings(terms, status, opening, site_steps)
        for site in range(sites):
            # A decided site has no link prices, and this keeps them at 0.
            ahead[site] = 2 * opening[site] - ahead[site] if status[site] == FREE else 1e30
        for node in range(node_steps.size):
            first, step, link_price = node * SLOTS, node_steps[node], prices.link[node]
            stop = first
            while stop < first + SLOTS and size[stop]:
                before[stop - first] = share[stop]
                share[stop] -= step * priced_value(options, stop, values[stop], link_price)
                stop += 1
            _project_shares(share[first:stop])
            price_step, highest = 0.45 / step, ceiling[node]
            for row in range(first, stop):
                for line in range(size[row]):
                    link_price[options.sites[row, line]] += price_step * (2 * share[row] - before[row - first])
            for site in range(sites):
                moved = link_price[site] - price_step * ahead[site]
                moved = moved if moved < highest[site] else highest[site]
                link_price[site] = moved if moved > 0 else 0.0


@lean
def fill_least(options: OptionTable, values: Floats, link_price: Floats, least: Floats) -> None:
    """By node: the least priced value among its options. Infinite where it has none."""
    for node in range(least.size):
        least[node] = np.inf
        for row in range(node * SLOTS, (node + 1) * SLOTS):
            if options.size[row]:
                least[node] = min(least[node], priced_value(options, row, values[row], link_price[node]))


@compiled
def dual_value(terms: Terms, status: Ints, least: Floats, prices: Prices, penalty: Floats) -> float:
    """The Lagrangian, given each node's least priced value."""
    total = choose_sites(terms, status, prices, penalty)
    for node in range(least.size):
        if terms.required[node] > 0:
            total += least[node]
    return total - prices.budget[0] * terms.risk_budget if prices.budget[0] > 0 else total


@compiled
def tune_link_prices(
    terms: Terms,
    status: Ints,
    options: OptionTable,
    values: Floats,
    opening: Floats,
    prices: Prices,
    ceiling: Floats,
    node_steps: Floats,
) -> None:
    """Set the link prices to the best that some steps of `balance` meet. The other arguments stay as they are."""
    moving = OptionTable(options.node, options.size, options.sites, options.counts, options.share.copy())
    trial, opening, penalty = Prices(prices.link.copy(), prices.cap, prices.budget), opening.copy(), opening.copy()
    least, scratch, best = np.empty(node_steps.size), np.empty((4, status.size + SLOTS)), -np.inf
    for attempt in range(_TUNING_ROUNDS + 1):
        if attempt:
            balance(terms, status, moving, values, opening, trial, ceiling, node_steps, variable(4), scratch)
        fill_least(options, values, trial.link, least)
        value = dual_value(terms, status, least, trial, penalty)
        if value > best:
            best = value
            for node in range(least.size):
                for site in range(status.size):
                    prices.link[node, site] = trial.link[node, site]
