"""A descent on the relaxed plan, whose by-product is good weights and prices for the bound.

Nothing here needs to be exact, so it runs in single precision on a pool of tail scenarios.
"""

from typing import NamedTuple

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.siting.methods.auto.bounds.location import balance
from riskplan.siting.methods.auto.model import OptionTable, Prices, Reals, Sample, Terms
from riskplan.siting.methods.auto.shortages.shortage import fill_shortage, largest, single_tangent, tangent
from riskplan.siting.methods.auto.shortages.tail import adjust
from riskplan.solver.compiled import inlined, inner, lean, variable

_SHRINK, _GROW, _LONGEST_STRIDE = 0.65, 1.34, 0.36
# The share of the newest adjusted probabilities: in the running mean, and again in the gradient.
_RENEWAL, _LEAD = 0.124, 0.33
_BALANCE_STEPS = 4
# Weights spread over at least the losses within this share of the worst.
_SOFTNESS = 0.085
# How much of that spread favours the scenarios that had weight before, as in a method of multipliers.
_LOYALTY = 0.37


class Descent(NamedTuple):
    """What a descent reads, and the state that it changes in place."""

    terms: Terms
    status: Ints
    options: OptionTable
    opening: Floats
    prices: Prices
    pool: Sample
    probability: Floats
    losses: Reals
    weights: Floats
    """By scenario of the pool: the recent mean of the adjusted probabilities."""
    pace: float
    """At most 1. Later rounds average for longer."""
    ceiling: Floats
    node_steps: Floats
    strides: Floats
    """By option: how far its counts may move in a step, as a share of its mean supply."""
    headings: Floats
    """By option and line: the last direction of the counts."""
    values: Floats
    scratch: Floats


@inlined
def _move_counts(state: Descent, row: int, slopes: Floats) -> float:
    """A projected gradient step in mean supply. Returns how well it agrees with the step before."""
    terms, options = state.terms, state.options
    node, lines, sites, counts = options.node[row], options.size[row], options.sites[row], options.counts[row]
    scale, supply = 1e-30, 0.0
    for line in range(lines):
        site = sites[line]
        cost = terms.turbine_cost[site] + state.prices.cap[site]
        scale = max(scale, (slopes[line] + cost) / terms.mean_output[site])
        supply += counts[line] * terms.mean_output[site]
        slopes[line] = (slopes[line] - cost) / terms.mean_output[site]
    agreement, lack = 0.0, terms.required[node]
    for line in range(lines):
        output = terms.mean_output[sites[line]]
        moved = counts[line] + state.strides[row] * supply * slopes[line] / (scale * output)
        slopes[line], counts[line] = counts[line], min(max(moved, 1.0), terms.most[node, sites[line]])
        lack -= counts[line] * output
    for _ in range(lines):
        movable = 0
        for line in range(lines):
            movable += counts[line] < terms.most[node, sites[line]]
        if lack <= 0 or movable == 0:
            break
        each = lack / movable
        for line in range(lines):
            output = terms.mean_output[sites[line]]
            added = min(each / output, terms.most[node, sites[line]] - counts[line])
            counts[line], lack = counts[line] + added, lack - added * output
    for line in range(lines):
        heading = (counts[line] - slopes[line]) * terms.mean_output[sites[line]]
        agreement += heading * state.headings[row, line]
        state.headings[row, line] = heading
    return agreement


@inner
def _move_options(state: Descent) -> float:
    """Value each option and move its counts, with a stride that grows while the direction holds.

    Returns the cost of the relaxed plan's lines and turbines.
    """
    terms, options, pool, cap_price = state.terms, state.options, state.pool, state.prices.cap
    total, slopes = 0.0, state.scratch[0]
    for row in range(options.size.size):
        node, lines, sites, counts = options.node[row], options.size[row], options.sites[row], options.counts[row]
        if lines == 0:
            continue
        if lines == 1:
            site, count = sites[0], counts[0]
            height, slope = single_tangent(pool.output[site], pool.demand[node], pool.weights, count)
            built, cost = (
                terms.line_cost[node, site] + terms.turbine_cost[site] * count,
                terms.turbine_cost[site] + cap_price[site],
            )
            state.values[row] = built + height + (cap_price[site] - slope) * count
            heading = (slope - cost) / (slope + cost + 1e-30)
            moved = count * (1 + state.strides[row] * heading)
            counts[0] = min(max(moved, terms.fewest[node, site]), terms.most[node, site])
            agreement, state.headings[row, 0] = heading * state.headings[row, 0], heading
        else:
            built = 0.0
            value = tangent(pool.output, pool.demand[node], pool.weights, sites, counts, lines, slopes)
            for line in range(lines):
                built += terms.line_cost[node, sites[line]] + terms.turbine_cost[sites[line]] * counts[line]
                value += (cap_price[sites[line]] - slopes[line]) * counts[line]
            state.values[row] = built + value
            agreement = _move_counts(state, row, slopes)
        total += options.share[row] * built
        state.strides[row] = min(state.strides[row] * (_SHRINK if agreement < 0 else _GROW), _LONGEST_STRIDE)
    return total


@inner
def _move_prices(state: Descent, risk: float) -> None:
    """Raise the price of a cap or of the budget while it is exceeded, and lower it otherwise."""
    terms, options, prices, load = state.terms, state.options, state.prices, state.scratch[0]
    capped = False
    for site in range(state.status.size):
        load[site], capped = 0.0, capped or terms.site_limit[site] < np.inf
    for row in range(options.size.size if capped else 0):
        for line in range(options.size[row]):
            load[options.sites[row, line]] += options.share[row] * options.counts[row, line]
    for site in range(state.status.size):
        if 0 < terms.site_limit[site] < np.inf:
            excess = min(load[site] / terms.site_limit[site] - state.opening[site], 1.0)
            scale = terms.turbine_cost[site] + prices.cap[site] + 1 / terms.site_limit[site]
            prices.cap[site] = min(max(prices.cap[site] + 0.2 * scale * excess, 0.0), 1e4)
    if terms.risk_budget < np.inf:
        excess = (risk - terms.risk_budget) / (risk + terms.risk_budget + 1e-9)
        prices.budget[0] = min(max(prices.budget[0] + 0.4 * (prices.budget[0] + 0.1) * excess, 0.0), 1e4)


@lean
def step(state: Descent, adjusted: Floats) -> float:
    """One step, given the adjusted probabilities of the pool's losses. Returns the relaxed plan's cost."""
    terms, weights, losses, pool_weights = state.terms, state.weights, state.losses, state.pool.weights
    risk, risk_price, renewal = 0.0, terms.gamma + state.prices.budget[0], _RENEWAL * state.pace
    for k in range(losses.size):
        risk += adjusted[k] * losses[k]
        weights[k] += renewal * (adjusted[k] - weights[k])
        # Flushed to 0, as tiny numbers are slow in single precision.
        weight = risk_price * (weights[k] + _LEAD * (adjusted[k] - weights[k]))
        pool_weights[k] = weight if weight > 1e-20 else 0.0
    cost = terms.gamma * risk + _move_options(state)
    for site in range(state.status.size):
        cost += terms.fixed_cost[site] * state.opening[site]
    balance(
        terms, state.status, state.options, state.values, state.opening, state.prices, state.ceiling, state.node_steps,
        variable(_BALANCE_STEPS), state.scratch,
    )  # fmt: skip
    _move_prices(state, risk)
    return cost


@lean
def descend(state: Descent, measure: Floats, steps: int, scratch: Floats) -> float:
    """Several steps under a built-in measure. `scratch` has five rows of the pool's size."""
    losses, weights, probability = state.losses, state.weights, state.probability
    scores, adjusted, cost = scratch[0], scratch[1], np.inf
    for _ in range(steps):
        fill_shortage(state.pool.output, state.pool.demand, state.options, losses)
        if len(measure) == 1 and measure[0, 2] > 1:
            for k in range(losses.size):
                scores[k] = np.sqrt(weights[k] / (probability[k] + 1e-300))
            pull = _LOYALTY * _SOFTNESS * largest(losses) / (largest(scores) + 1e-30)
            for k in range(losses.size):
                scores[k] = losses[k] + pull * scores[k]
        else:
            for k in range(losses.size):
                scores[k] = losses[k]
        adjust(measure, scores, probability, _SOFTNESS, 1e-3, adjusted, scratch[2:])
        cost = step(state, adjusted)
    return cost
