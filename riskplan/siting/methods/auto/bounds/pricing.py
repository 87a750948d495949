"""The cheapest turbines for one option, once the weights of the scenarios are fixed.

Every value returned here is a lower bound, at whatever point the search for it stops.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.siting.methods.auto.leaves.simplex import dual_bound, fill_vertex, pivot, start_at_lower
from riskplan.siting.methods.auto.model import Prices, Sample, Terms
from riskplan.siting.methods.auto.shortages.shortage import single_tangent, tangent
from riskplan.solver.compiled import inlined, inner, lean

_MAX_PIVOTS = 600


class Market(NamedTuple):
    """What options are priced against."""

    terms: Terms
    sample: Sample
    """Its weights include the price of risk."""
    turbine_cost: Floats
    """The price of the site's cap included."""
    tolerance: float
    scratch: Floats

    @classmethod
    def of(cls, terms: Terms, sample: Sample, prices: Prices, tolerance: float) -> Market:
        size = prices.cap.size + 1
        return cls(terms, sample, terms.turbine_cost + prices.cap, tolerance, np.empty((2 * size + 8, size + 1)))


@inlined
def price_single(
    supply: Floats,
    need: Floats,
    weights: Floats,
    cost: float,
    fewest: float,
    most: float,
    guess: float,
    enough: float,
    tolerance: float,
) -> tuple[float, float]:
    """Bound the cost of turbines and shortage on one line, and give the best whole count that was met.

    The cost is convex in the count, so its minimum lies between a falling and a rising tangent. The search ends
    within `tolerance` of it, or once the bound reaches `enough`.
    """
    if fewest > most:
        return np.inf, most
    count = min(max(np.floor(guess + 0.5), fewest), most)
    stride = max(1.0, np.floor(count / 8))
    left, left_height, left_slope = -1.0, 0.0, 0.0
    right, right_height, right_slope = -1.0, 0.0, 0.0
    best, best_count = np.inf, count
    while True:
        height, relief = single_tangent(supply, need, weights, count)
        slope = cost - relief
        if height + slope * count < best:
            best, best_count = height + slope * count, count
        if slope < 0:
            left, left_height, left_slope = count, height, slope
        else:
            right, right_height, right_slope = count, height, slope
        if right < 0:
            bound, count = max(height + slope * most, height * cost / relief), min(count + stride, most)
        elif left < 0:
            bound, count = height + slope * fewest, max(count - stride, fewest)
        elif right - left <= 1:
            bound = best
        else:
            crossing = (left_height - right_height) / (right_slope - left_slope)
            below = min(max(np.floor(crossing), left), right - 1)
            bound = min(left_height + left_slope * below, right_height + right_slope * (below + 1))
            count = min(max(np.floor(crossing + 0.5), left + 1), right - 1)
        if bound >= min(enough, best - tolerance):
            return min(bound, best), best_count
        stride *= 3


@inlined
def _violated_limit(point: Floats, lower: Floats, upper: Floats, supply: Floats, required: float, row: Floats) -> bool:
    """Write into `row` a bound or the mean-demand constraint that `point` breaks, if there is one."""
    size, supplied = point.size, 0.0
    for variable in range(size):
        row[variable] = 0.0
        supplied += supply[variable] * point[variable]
    for variable in range(size):
        if point[variable] < lower[variable] - 1e-7:
            row[variable], row[size] = 1.0, lower[variable]
            return True
        if variable < size - 1 and point[variable] > upper[variable] * (1 + 1e-7):
            row[variable], row[size] = -1.0, -upper[variable]
            return True
    for variable in range(size):
        row[variable] = supply[variable]
    row[size] = required
    return supplied < required * (1 - 1e-8)


@inner
def price_lines(
    market: Market, node: int, sites: Ints, counts: Floats, lines: int, fewest: float, enough: float
) -> float:
    """Bound the cost of turbines and shortage on several lines, by cutting planes on fractional counts.

    The variables are the counts and the weighted shortage. The basis is all that is kept of earlier cuts.
    `counts` is a guess, and becomes the best that was met.
    """
    terms, sample, turbine_cost, tolerance, scratch = market
    size = lines + 1
    for place in range(8):
        for entry in range(size + 1):
            scratch[place, entry] = 0.0
    row, costs, lower, upper = scratch[0], scratch[1][:size], scratch[2][:size], scratch[3][:size]
    supply, duals, point, column = scratch[4][:size], scratch[5][:size], scratch[6][:size], scratch[7][:size]
    basis, inverse = scratch[8 : 8 + size], scratch[8 + size : 8 + 2 * size]
    capacity = 0.0
    for line in range(lines):
        site = sites[line]
        costs[line], lower[line], upper[line] = turbine_cost[site], fewest, terms.most[node, site]
        supply[line], point[line] = terms.mean_output[site], counts[line]
        capacity += supply[line] * upper[line]
    if capacity < terms.required[node] * (1 - 1e-12):
        return np.inf
    costs[lines] = 1.0
    start_at_lower(basis, inverse, duals, costs, lower)
    point[lines] = -1.0
    best, bound = np.inf, 0.0
    for step in range(min(60 * size, _MAX_PIVOTS)):
        if step == 0 or not _violated_limit(point, lower, upper, supply, terms.required[node], row):
            row[size] = shortage = tangent(sample.output, sample.demand[node], sample.weights, sites, point, lines, row)
            row[lines], value = 1.0, 0.0
            # Only rounding can give the shortage a negative reduced cost, so a rough upper limit will do.
            upper[lines] = max(upper[lines], shortage)
            for line in range(lines):
                shortage -= row[line] * point[line]
                value += costs[line] * point[line]
            if step > 0 and value + shortage < best:
                best = value + shortage
                for line in range(lines):
                    counts[line] = point[line]
        if bound >= best - tolerance or not pivot(basis, inverse, duals, row, column):
            break
        bound = max(bound, dual_bound(basis, duals, costs, lower, upper))
        if bound >= enough:
            break
        fill_vertex(basis, inverse, point)
    return bound


@lean
def count_window(
    supply: Floats, need: Floats, weights: Floats, cost: float, start: float, end: float, limit: float
) -> float:
    """The count nearest to `start` beyond which, up to `end`, every count costs more than `limit`."""
    outward = 1.0 if end >= start else -1.0
    inside, outside = start, end + outward
    while abs(outside - inside) > 1:
        count = np.floor((inside + outside) / 2)
        height, relief = single_tangent(supply, need, weights, count)
        if height + (cost - relief) * count > limit and (cost - relief) * outward >= 0:
            outside = count
        else:
            inside = count
    return inside
