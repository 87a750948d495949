"""The cheapest operation of one scenario at given capacities. NumPy checks and costs what the solver returns."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from riskplan.arrays import Floats
from riskplan.errors import InputError, SolverError
from riskplan.expansion.flows import Reduction
from riskplan.expansion.highs import Stop, Stopped, typical
from riskplan.expansion.model import Block
from riskplan.expansion.simplex import Basis, Solution, solve_block

# Limits may be broken by this share of the scenario's largest amount.
_TOLERANCE = 1e-8
# Less unserved power than this is rounding.
_SHORT = 1e-6


class Dispatch(NamedTuple):
    """At any capacities x, `intercept + slope @ x` is at most the cost.

    If the scenario cannot be operated, `cost` is infinite, and that sum is at most 0 wherever it can.
    """

    cost: float
    intercept: float
    slope: Floats
    unserved: float = np.nan
    hours_short: float = np.nan
    basis: Basis | None = None


def dispatch(name: str, block: Block, capacities: Floats, basis: Basis | None, stop: Stop | None = None) -> Dispatch:
    """Operate the scenario `name`, starting from `basis`. The answer depends on the arguments alone."""
    if stop and stop():
        raise Stopped
    lower, upper = block.lower + block.lower_slope @ capacities, block.upper + block.upper_slope @ capacities
    # The amounts that must flow set the scale. A limit that never binds can be of any size.
    allowed = _TOLERANCE * max(lower.max(initial=100.0), -upper.min(initial=0.0))
    if (crossed := lower > upper + allowed).any():
        return Dispatch(np.inf, *_cut(block, 1.0 * crossed, -1.0 * crossed), basis=basis)
    upper = np.maximum(lower, upper)
    outcome, found = _cheapest(block, lower, upper, basis, stop)
    if found is None:
        violation = _least_violation(block, lower, upper, stop)
        if violation.cost > allowed:
            return Dispatch(np.inf, violation.intercept, violation.slope, basis=basis)
        # The capacities lie on the very edge of what is feasible, or a short cut went wrong.
        slack, plain = max(violation.cost, 0.0), block._replace(reduction=Reduction(block.matrix))
        outcome, found = _cheapest(plain, lower - slack, upper + slack, None, stop)
    if outcome == "unbounded":
        raise InputError(
            f"The network is unbounded: in scenario {name!r}, operation can earn without limit. "
            "Give a finite capacity to each asset that has a negative marginal cost."
        )
    if found is None:
        raise SolverError(f"HiGHS could not operate scenario {name!r}. Look for extreme numbers in the network.")
    return found


def _cheapest(
    block: Block, lower: Floats, upper: Floats, basis: Basis | None, stop: Stop | None
) -> tuple[str, Dispatch | None]:
    unit = typical(block.cost)
    outcome, solution = solve_block(block, block.cost / unit, lower, upper, basis, stop)
    return outcome, None if solution is None else _checked(block, lower, upper, solution, unit)


def _checked(block: Block, lower: Floats, upper: Floats, solution: Solution, unit: float) -> Dispatch | None:
    """An operation within all limits is feasible, and it is the cheapest if the prices leave no gap to it."""
    values, prices = solution.values, unit * solution.prices
    amounts, cost = np.concatenate([values, block.matrix @ values]), float(block.cost @ values)
    duals = np.concatenate([block.cost - block.matrix.T @ prices, prices])
    at_lower, at_upper = np.maximum(duals, 0) * np.isfinite(lower), np.minimum(duals, 0) * np.isfinite(upper)
    broken = np.maximum(lower - amounts, amounts - upper).max(initial=0.0) / np.abs(amounts).max(initial=1.0)
    gap = (cost - _weighed(at_lower, lower) - _weighed(at_upper, upper)) / (np.abs(block.cost) @ np.abs(values) + unit)
    unpriced = np.abs(duals - at_lower - at_upper).max(initial=0.0) / np.abs(duals).max(initial=unit)
    if not max(broken, abs(gap), unpriced) <= 100 * _TOLERANCE:
        return None
    short = block.shed @ values
    short[short < _SHORT] = 0.0
    shortage = float(block.hours @ short), float(block.hours @ (short > 0))
    return Dispatch(cost, *_cut(block, at_lower, at_upper, unit), *shortage, solution.basis)


def _least_violation(block: Block, lower: Floats, upper: Floats, stop: Stop | None) -> Dispatch:
    """The scenario in which rows may be broken, and nothing else costs."""
    height, width = block.matrix.shape
    matrix = sparse.hstack([block.matrix, sparse.eye_array(height), -sparse.eye_array(height)], format="csc")

    def widened(limits: Floats, value: float) -> Floats:
        return np.concatenate([limits[:width], np.full(2 * height, value), limits[width:]])

    slopes = [
        sparse.vstack([slope[:width], sparse.csc_array((2 * height, slope.shape[1])), slope[width:]], format="csc")
        for slope in (block.lower_slope, block.upper_slope)
    ]
    cost, shed = np.repeat([0.0, 1.0], [width, 2 * height]), sparse.csr_array((block.hours.size, matrix.shape[1]))
    limits = widened(block.lower, 0.0), widened(block.upper, np.inf)
    for given in (block.reduction.given, ()):
        elastic = Block(cost, matrix, *limits, slopes[0], slopes[1], shed, block.hours, Reduction(matrix, *given))
        if found := _cheapest(elastic, widened(lower, 0.0), widened(upper, np.inf), None, stop)[1]:
            return found
    raise SolverError("HiGHS could not tell whether a scenario is feasible. Look for extreme numbers in the network.")


def _cut(block: Block, at_lower: Floats, at_upper: Floats, unit: float = 1.0) -> tuple[float, Floats]:
    intercept = _weighed(at_lower, block.lower) + _weighed(at_upper, block.upper)
    slope = block.lower_slope.T @ at_lower + block.upper_slope.T @ at_upper
    # What lies far below the solver's tolerance is rounding, and would spoil the master's scaling.
    return intercept, np.where(np.abs(slope) > 1e-9 * unit, slope, 0.0)


def _weighed(prices: Floats, limits: Floats) -> float:
    return float((prices * np.where(prices != 0, limits, 0.0)).sum())
