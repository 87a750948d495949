"""Benders branch-and-cut on the turbines of fixed lines, compiled. The variables are the counts, then the risk.

Every bound comes from weak duality over a box, so it holds whatever rounding does to the simplex method.
"""

from typing import NamedTuple

import numpy as np

from riskplan.arrays import Floats
from riskplan.siting.methods.auto.leaves.chords import fill_chords, fill_whole_neighbours
from riskplan.siting.methods.auto.leaves.simplex import dual_bound, fill_vertex, pivot, start_at_lower
from riskplan.siting.methods.auto.model import OptionTable, Sample
from riskplan.siting.methods.auto.shortages.shortage import fill_shortage, weighted_sum
from riskplan.siting.methods.auto.shortages.tail import adjust
from riskplan.solver.compiled import inlined, inner, lean

_MAX_CUTS, _MAX_DEPTH = 400, 60
_VIOLATION, _WHOLE = 1e-9, 1e-6


class Counts(NamedTuple):
    """The problem, and work space for its search."""

    options: OptionTable
    """One for each node that is served."""
    pool: Sample
    measure: Floats
    costs: Floats
    rows: Floats
    boxes: Floats
    """A stack of (lower, upper) limits. The first is the whole problem."""
    best: Floats
    """The best whole point that was met, or zeros."""
    ends: OptionTable
    heights: Floats
    slopes: Floats
    scenario_space: Floats
    simplex_space: Floats

    @classmethod
    def of(
        cls, options: OptionTable, pool: Sample, measure: Floats, costs: Floats, rows: Floats, box: Floats
    ) -> "Counts":
        size, (nodes, width) = costs.size, options.counts.shape
        all_rows, boxes = np.empty((len(rows) + _MAX_CUTS, size + 1)), np.empty((_MAX_DEPTH, 2, size))
        all_rows[: len(rows)], boxes[0] = rows, box
        cut_space = OptionTable.empty(nodes, 2, width), np.empty(nodes), np.empty((nodes, width))
        spaces = np.empty((5, pool.weights.size)), np.empty((2 * size + 4, size + 1))
        return cls(options, pool, measure, costs, all_rows, boxes, np.zeros(size), *cut_space, *spaces)


@inner
def _write_cut(problem: Counts, point: Floats, row: Floats) -> float:
    """Returns the risk at the point, over the pool."""
    options, pool, space = problem.options, problem.pool, problem.scenario_space
    losses, adjusted, variable = space[0], space[1], 0
    for node in range(options.size.size):
        for line in range(options.size[node]):
            options.counts[node, line], variable = point[variable], variable + 1
    fill_whole_neighbours(options, problem.ends)
    fill_shortage(pool.output, pool.demand, problem.ends, losses)
    adjust(problem.measure, losses, pool.weights, 0.0, 1e-11, adjusted, space[2:])
    fill_chords(Sample(pool.output, pool.demand, adjusted), problem.ends, problem.heights, problem.slopes)
    row[point.size - 1], row[point.size], variable = 1.0, 0.0, 0
    for node in range(options.size.size):
        row[point.size] += problem.heights[node]
        for line in range(options.size[node]):
            row[variable], variable = problem.slopes[node, line], variable + 1
    return weighted_sum(adjusted, losses)


@inlined
def _write_violated(rows: Floats, point: Floats, lower: Floats, upper: Floats, row: Floats) -> bool:
    """Write into `row` the limit that the point breaks most, or else the row, if there is one."""
    size, worst, found = point.size, _VIOLATION * 100, -1
    for variable in range(size):
        row[variable], excess = 0.0, max(lower[variable] - point[variable], point[variable] - upper[variable])
        if excess > worst:
            worst, found = excess, variable
    if found >= 0:
        row[found], row[size] = (1.0, lower[found]) if point[found] < lower[found] else (-1.0, -upper[found])
        return True
    worst = _VIOLATION
    for index in range(len(rows)):
        excess = rows[index, size] - weighted_sum(point, rows[index])
        if excess > worst:
            worst, found = excess, index
    for entry in range(size + 1 if found >= 0 else 0):
        row[entry] = rows[found, entry]
    return found >= 0


@inlined
def _out_of_reach(row: Floats, lower: Floats, upper: Floats) -> bool:
    most = 0.0
    for variable in range(lower.size):
        most += max(row[variable] * lower[variable], row[variable] * upper[variable])
    return bool(most < row[lower.size] - _VIOLATION * (1 + abs(most)))


@inlined
def _snap_counts(point: Floats, costs: Floats, lower: Floats, upper: Floats) -> int:
    """Round the counts that are all but whole. Returns the one to branch on, or -1."""
    chosen, highest = -1, 0.0
    for variable in range(point.size - 1):
        count = min(max(point[variable], lower[variable]), upper[variable])
        whole = np.floor(count + 0.5)
        point[variable] = whole if abs(count - whole) < _WHOLE else count
        score = abs(point[variable] - whole) * (costs[variable] + 1e-9)
        if score > highest:
            chosen, highest = variable, score
    return chosen


@inlined
def _branch(boxes: Floats, depth: int, variable: int, count: float) -> None:
    """Split the box at `depth`, and put the half that is nearer to `count` on top."""
    for entry in range(boxes.shape[2]):
        boxes[depth + 1, 0, entry], boxes[depth + 1, 1, entry] = boxes[depth, 0, entry], boxes[depth, 1, entry]
    whole = np.floor(count)
    down, up = (depth + 1, depth) if count - whole < 0.5 else (depth, depth + 1)
    boxes[down, 1, variable], boxes[up, 0, variable] = whole, whole + 1


@lean
def search_counts(problem: Counts, fixed_cost: float, cutoff: float, gap: float, pivots: int) -> tuple[float, int]:
    """A lower bound, which is 0 if the search gives up, and how many of its `pivots` are left.

    A whole point lowers the cutoff to within `gap` of its cost over the pool.
    """
    costs, rows, boxes, space = problem.costs, problem.rows, problem.boxes, problem.simplex_space
    size, known, depth, lowest = costs.size, len(rows) - _MAX_CUTS, 0, np.inf
    row, duals, point, column = space[0], space[1][:size], space[2][:size], space[3][:size]
    basis, inverse, risk_limit = space[4 : 4 + size], space[4 + size :], boxes[0, 1, size - 1]
    while depth >= 0:
        lower, upper, variable = boxes[depth, 0], boxes[depth, 1], -1
        start_at_lower(basis, inverse, duals, costs, lower)
        while True:
            pivots -= 1
            if pivots <= 0 or known == len(rows) or depth + 1 == len(boxes):
                return 0.0, 0
            bound = fixed_cost + dual_bound(basis, duals, costs, lower, upper)
            if bound >= cutoff:
                break
            fill_vertex(basis, inverse, point)
            if _write_violated(rows[:known], point, lower, upper, row):
                if _out_of_reach(row, lower, upper):
                    bound = np.inf
                    break
                if not pivot(basis, inverse, duals, row, column):
                    return 0.0, 0
                continue
            fractional, assumed = _snap_counts(point, costs, lower, upper), point[size - 1]
            point[size - 1] = risk = _write_cut(problem, point, rows[known])
            value, allowed = fixed_cost + weighted_sum(point, costs), risk <= risk_limit + 100 * _VIOLATION
            if fractional < 0 and allowed and value * (1 - gap) < cutoff:
                cutoff = value * (1 - gap)
                for entry in range(size):
                    problem.best[entry] = point[entry]
            # Where no cut could close the box, branching gains more than a small one.
            settled = risk - assumed < 10 * _VIOLATION or (
                allowed and value < cutoff and value - bound < gap * value / 4
            )
            if settled:
                variable = fractional
                break
            known += 1
        if variable < 0:
            lowest, depth = min(lowest, bound), depth - 1
        else:
            _branch(boxes, depth, variable, point[variable])
            depth += 1
    return lowest, pivots
