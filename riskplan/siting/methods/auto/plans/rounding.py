"""From a relaxed plan to a real one: one option for each node, whole turbines, then local search."""

from typing import NamedTuple

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.siting.methods.auto.model import SLOTS, OptionTable, Sample, Terms
from riskplan.siting.methods.auto.shortages.shortage import weighted_sum
from riskplan.siting.methods.auto.shortages.tail import adjust
from riskplan.solver.compiled import compiled, inner

# What the local search pays for a turbine above a cap, or a unit of risk above the budget.
_PENALTY = 1e4
_MAX_PASSES = 30
_TOLERANCE = 1e-8


class _Search(NamedTuple):
    terms: Terms
    pool: Sample
    """Its weights are the true probabilities."""
    measure: Floats
    turbines: Floats
    shortage: Floats
    """Node x scenario."""
    losses: Floats
    adjusted: Floats
    trial: Floats
    trial_adjusted: Floats
    trial_counts: Floats
    scratch: Floats


def whole_options(terms: Terms, options: OptionTable) -> Floats:
    """Option x site: the counts, rounded to the nearest that meet mean demand."""
    counts = np.zeros((options.size.size, terms.mean_output.size))
    rows, lines = np.nonzero(options.lines)
    counts[rows, options.sites[rows, lines]] = options.counts[rows, lines]
    nearest = counts.round()
    enough = nearest @ terms.mean_output >= terms.required[options.node]
    return np.minimum(np.where(enough[:, None], nearest, np.ceil(counts)), terms.most[options.node])


def leading_rows(options: OptionTable) -> Ints:
    """By node: the option with the largest share."""
    shares = np.where(options.size > 0, options.share, -1.0).reshape(-1, SLOTS)
    rows: Ints = shares.argmax(axis=1) + SLOTS * np.arange(len(shares))
    return rows


@inner
def _fill_node_shortage(pool: Sample, node: int, counts: Floats, shortage: Floats) -> None:
    need = pool.demand[node]
    for k in range(need.size):
        shortage[k] = need[k]
    for site in range(counts.size):
        if counts[site] > 0:
            supply, count = pool.output[site], counts[site]
            for k in range(need.size):
                shortage[k] -= count * supply[k]
    for k in range(need.size):
        shortage[k] = shortage[k] if shortage[k] > 0 else 0.0


@inner
def _risk_cost(terms: Terms, risk: float) -> float:
    return terms.gamma * risk + _PENALTY * max(risk - terms.risk_budget, 0.0)


@inner
def _build_change(terms: Terms, turbines: Floats, node: int, counts: Floats) -> float:
    """What it costs to give a node these counts. Infinite where they are not allowed."""
    change, supply = 0.0, 0.0
    for site in range(counts.size):
        now, then = turbines[node, site], counts[site]
        supply += then * terms.mean_output[site]
        if not 0 <= then <= terms.most[node, site]:
            return np.inf
        if then != now:
            change += terms.turbine_cost[site] * (then - now) + terms.line_cost[node, site] * (
                min(then, 1) - min(now, 1)
            )
            excess = -terms.site_limit[site]
            for other in range(len(turbines)):
                excess += turbines[other, site]
            change += _PENALTY * (max(excess + then - now, 0.0) - max(excess, 0.0))
    return change if supply >= terms.required[node] else np.inf


@inner
def _try(search: _Search, node: int, counts: Floats) -> bool:
    """Give the node these counts if that is cheaper."""
    terms, losses, trial, shortage = search.terms, search.losses, search.trial, search.shortage[node]
    change = _build_change(terms, search.turbines, node, counts)
    if change == np.inf:
        return False
    _fill_node_shortage(search.pool, node, counts, trial)
    for k in range(losses.size):
        trial[k] += losses[k] - shortage[k]
    allowance = _risk_cost(terms, weighted_sum(search.adjusted, losses)) - change - 1e-7
    # The present weights give a lower bound on the new risk, which settles most moves.
    if _risk_cost(terms, weighted_sum(search.adjusted, trial)) >= allowance:
        return False
    adjusted = search.trial_adjusted
    adjust(search.measure, trial, search.pool.weights, 0.0, _TOLERANCE, adjusted, search.scratch)
    if _risk_cost(terms, weighted_sum(adjusted, trial)) >= allowance:
        return False
    _fill_node_shortage(search.pool, node, counts, shortage)
    for k in range(losses.size):
        losses[k], search.adjusted[k] = trial[k], adjusted[k]
    for site in range(counts.size):
        search.turbines[node, site] = counts[site]
    return True


@inner
def _adjust_counts(search: _Search, node: int) -> bool:
    """Add turbines to each line of a node, remove them, or move them between its lines."""
    turbines, counts, mean_output = search.turbines[node], search.trial_counts, search.terms.mean_output
    improved = False
    for site in range(turbines.size):
        for other in range(turbines.size):
            for direction in (-1.0, 1.0):
                stride = direction
                while turbines[site] > 0 and turbines[other] > 0:
                    for each in range(counts.size):
                        counts[each] = turbines[each]
                    counts[site] += stride
                    if other != site:
                        counts[other] += np.ceil(-stride * mean_output[site] / mean_output[other])
                    if not _try(search, node, counts):
                        break
                    stride, improved = 2 * stride, True
    return improved


@compiled
def improve(terms: Terms, pool: Sample, measure: Floats, turbines: Floats, alternatives: Floats) -> float:
    """Local search on `turbines`, in which a node may also switch to one of its rows of `alternatives`, if any.

    Returns the risk over the pool.
    """
    shortage, losses = np.empty(pool.demand.shape), np.zeros(pool.weights.size)
    for node in range(len(turbines)):
        _fill_node_shortage(pool, node, turbines[node], shortage[node])
        for k in range(losses.size):
            losses[k] += shortage[node, k]
    rows, counts = np.empty((6, losses.size)), np.empty(turbines.shape[1])
    search = _Search(terms, pool, measure, turbines, shortage, losses, rows[0], rows[1], rows[2], counts, rows[3:])
    adjust(measure, losses, pool.weights, 0.0, _TOLERANCE, search.adjusted, search.scratch)
    for _ in range(_MAX_PASSES):
        improved = False
        for node in range(len(turbines)):
            for row in range(node * SLOTS, min((node + 1) * SLOTS, len(alternatives))):
                improved |= _try(search, node, alternatives[row])
            improved |= _adjust_counts(search, node)
        if not improved:
            break
    return weighted_sum(search.adjusted, losses)
