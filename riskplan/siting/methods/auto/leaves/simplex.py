"""The steps of a dense dual simplex method, for linear programs of a few variables in a box.

A row holds its coefficients and then its lower side.
"""

import numpy as np

from riskplan.arrays import Floats
from riskplan.solver.compiled import inlined


@inlined
def start_at_lower(basis: Floats, inverse: Floats, duals: Floats, costs: Floats, lower: Floats) -> None:
    """The basis of the lower limits, which is dual feasible because no cost is negative."""
    size = duals.size
    for variable in range(size):
        for other in range(size):
            basis[variable, other] = inverse[variable, other] = variable == other
        basis[variable, size], duals[variable] = lower[variable], costs[variable]


@inlined
def fill_vertex(basis: Floats, inverse: Floats, point: Floats) -> None:
    size = point.size
    for variable in range(size):
        total = 0.0
        for basic in range(size):
            total += inverse[variable, basic] * basis[basic, size]
        point[variable] = total


@inlined
def pivot(basis: Floats, inverse: Floats, duals: Floats, row: Floats, column: Floats) -> bool:
    """Bring a violated row into the basis by a dual simplex step. Returns whether some row could leave."""
    size, largest = duals.size, 0.0
    for basic in range(size):
        column[basic] = 0.0
        for variable in range(size):
            column[basic] += row[variable] * inverse[variable, basic]
        largest = max(largest, abs(column[basic]))
    leaving, ratio = -1, np.inf
    for basic in range(size):
        if column[basic] > 1e-11 * largest and duals[basic] / column[basic] < ratio:
            leaving, ratio = basic, duals[basic] / column[basic]
    if leaving < 0:
        return False
    for variable in range(size):
        factor = inverse[variable, leaving] / column[leaving]
        for basic in range(size):
            inverse[variable, basic] -= factor * column[basic]
        inverse[variable, leaving] = factor
        duals[variable] = max(duals[variable] - ratio * column[variable], 0.0)
    duals[leaving] = ratio
    for entry in range(size + 1):
        basis[leaving, entry] = row[entry]
    return True


@inlined
def dual_bound(basis: Floats, duals: Floats, costs: Floats, lower: Floats, upper: Floats) -> float:
    """Weak duality over the box, which holds whatever rounding did to the duals."""
    size, bound = duals.size, 0.0
    for variable in range(size):
        reduced = costs[variable]
        for basic in range(size):
            reduced -= duals[basic] * basis[basic, variable]
        bound += duals[variable] * basis[variable, size] + min(reduced * lower[variable], reduced * upper[variable])
    return bound
