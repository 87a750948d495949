"""The Benders master over a menu of options, as a mixed-integer program.

Each option has a binary share and counts of its own, so its shortage is the perspective
`(demand * share - output . counts)+`. That is far tighter than one big M for each line.
"""

import math
from dataclasses import dataclass

import numpy as np

from riskplan.arrays import Bools, Floats, Ints
from riskplan.siting.methods.auto.leaves.menu import Menu
from riskplan.siting.methods.auto.model import CLOSED, OPEN, Sample, Terms
from riskplan.siting.methods.auto.shortages.shortage import tangents
from riskplan.solver.lazy import Master


@dataclass(frozen=True)
class Variables:
    built: Ints
    shares: Ints
    counts: Ints
    """Option x line, where the option has that line."""
    risk: int


def formulate(master: Master, menu: Menu, terms: Terms) -> Variables:
    options, lines, status = menu.options, menu.options.lines, menu.domain.sites
    line_costs = terms.line_cost[options.node[:, None], options.sites] * lines
    certain = (np.bincount(options.node)[options.node] == 1) & ~menu.pooled
    built = master.add_variables(terms.fixed_cost, lower=status == OPEN, upper=status != CLOSED, priority=4)
    shares = master.add_variables(np.where(menu.pooled, 0.0, line_costs.sum(axis=1)), lower=certain, priority=3)
    counts = np.zeros(lines.shape, dtype=np.int64)
    counts[lines] = master.add_variables(
        terms.turbine_cost[options.sites[lines]], lower=(menu.fewest * certain[:, None])[lines], upper=menu.most[lines]
    )
    risk = int(master.add_variables([terms.gamma], upper=terms.risk_budget, integer=False)[0])
    variables = Variables(built, shares, counts, risk)

    master.add_row(built, 1.0, lower=terms.min_farms, upper=terms.max_farms)
    for node in np.unique(options.node[~certain]):
        master.add_row(shares[options.node == node], 1.0, lower=1, upper=1)
    switches = _add_lines(master, menu, variables, line_costs, certain)
    for row in np.flatnonzero(options.size > 1):
        size = options.size[row]
        supply = terms.mean_output[options.sites[row, :size]] / terms.required[options.node[row]]
        # A turbine that meets the demand alone counts as no more than that, and a tiny one is not dropped.
        master.add_row([*counts[row, :size], shares[row]], [*np.clip(supply, 2e-9, 1.0), -1.0], lower=0)
    _tie_to_farms(master, menu, terms, variables, switches)
    if menu.anchor.weights.size:
        _anchor_risk(master, menu, variables)
    return variables


def _add_lines(master: Master, menu: Menu, variables: Variables, line_costs: Floats, certain: Bools) -> Ints:
    """Tie counts to the binary that switches their line on: the share, or one of its own in a pooled option."""
    switches = np.repeat(variables.shares[:, None], line_costs.shape[1], axis=1)
    for row in np.flatnonzero(~certain):
        size, share = menu.options.size[row], variables.shares[row]
        if menu.pooled[row]:
            switches[row, :size] = master.add_variables(line_costs[row, :size], priority=2)
            master.add_row([*switches[row, :size], share], [1.0] * size + [-2.0], lower=0)
            for switch in switches[row, :size]:
                master.add_row([switch, share], [1.0, -1.0], upper=0)
        for line in range(size):
            pair = [variables.counts[row, line], switches[row, line]]
            master.add_row(pair, [1.0, -menu.most[row, line]], upper=0)
            master.add_row(pair, [1.0, -menu.fewest[row, line]], lower=0)
    return switches


def _tie_to_farms(master: Master, menu: Menu, terms: Terms, variables: Variables, switches: Ints) -> None:
    options, status = menu.options, menu.domain.sites
    for site in np.flatnonzero(status != CLOSED):
        here, farm = options.lines & (options.sites == site), variables.built[site]
        # Under a worst case the nodes of a farm can trade turbines for free, so their total is branched on first.
        most = min(menu.most[here].sum(), terms.site_limit[site])
        total = master.add_variables([0.0], upper=most, priority=0 if menu.many_lines else 1)[0]
        master.add_row([*variables.counts[here], total], [1.0] * here.sum() + [-1.0], lower=0, upper=0)
        if terms.site_limit[site] < math.inf:
            master.add_row([total, farm], [1.0, -terms.site_limit[site]], upper=0)
        if status[site] != OPEN:
            for node in np.unique(options.node[here.any(axis=1)]):
                used = switches[here & (options.node == node)[:, None]]
                master.add_row([*used, farm], [1.0] * used.size + [-1.0], upper=0)


def add_losses(master: Master, menu: Menu, variables: Variables, pool: Sample) -> Ints:
    """A variable for the total shortage in each possible scenario of the pool, which the master then knows exactly."""
    options, scenarios = menu.options, np.flatnonzero(pool.weights)
    losses = master.add_variables(np.zeros(scenarios.size), upper=math.inf, integer=False)
    for loss, scenario in zip(losses, scenarios, strict=True):
        parts = master.add_variables(np.zeros(options.size.size), upper=math.inf, integer=False)
        master.add_row([loss, *parts], [1.0] + [-1.0] * parts.size, lower=0)
        for row, size in enumerate(options.size.tolist()):
            height, slopes = pool.demand[options.node[row], scenario], pool.output[options.sites[row, :size], scenario]
            _add_tangent(master, variables, parts[row], row, height, slopes)
    return losses


def _add_tangent(master: Master, variables: Variables, part: int, row: int, height: float, slopes: Floats) -> None:
    indices = [part, variables.shares[row], *variables.counts[row, : slopes.size]]
    # Rounded up, because SCIP would drop a tiny slope.
    master.add_row(indices, [1.0, -height, *np.maximum(slopes, 2e-9)], lower=0)


def _anchor_risk(master: Master, menu: Menu, variables: Variables) -> None:
    """Under the anchor's weights risk is a sum over options, each held up by a few tangents."""
    options, seen = menu.options, set()
    parts = master.add_variables(np.zeros(options.size.size), upper=math.inf, integer=False)
    master.add_row([variables.risk, *parts], [1.0] + [-1.0] * parts.size, lower=0)
    above, below = np.minimum(menu.most, 1.5 * options.counts + 1), np.maximum(menu.fewest, options.counts / 2)
    for end, reach in ((above, 0.0), (above, 0.25), (below, 0.25), (above, 0.7), (below, 0.7)):
        counts = options.counts + reach * (end - options.counts)
        heights, slopes = tangents(menu.anchor, options._replace(counts=counts))
        for row, (size, height) in enumerate(zip(options.size.tolist(), heights.tolist(), strict=True)):
            if height > 1e-7 and (row, height) not in seen:
                seen.add((row, height))
                _add_tangent(master, variables, parts[row], row, height, slopes[row, :size])
