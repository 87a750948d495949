"""Solves a scenario's linear program from an earlier basis, adding the limits of lines as they come to matter."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from riskplan.arrays import Floats, Ints
from riskplan.expansion.highs import Stop, add_rows, load, optimise
from riskplan.expansion.model import Block

Basis = NDArray[np.int8]
"""A status for each column and then each row."""

# HiGHS's statuses, and one for a flow that is basic but near its limit.
_LOWER, _BASIC, _UPPER, _ZERO, _WATCHED = range(5)
_STATUSES = np.array([highspy.HighsBasisStatus(code) for code in (_LOWER, _BASIC, _UPPER, _ZERO, _BASIC)], object)
# A flow is watched once it is within this share of its range from a limit.
_NEAR = 0.06
# Smaller programs end so soon that asking whether to stop would take longer.
_INTERRUPTIBLE_COLUMNS = 20_000
# Exact weights for pricing take longer to set up than a warm solve takes.
_DEVEX = {"simplex_dual_edge_weight_strategy": 1}


class Solution(NamedTuple):
    values: Floats
    prices: Floats
    basis: Basis


def solve_block(
    block: Block, cost: Floats, lower: Floats, upper: Floats, basis: Basis | None, stop: Stop | None
) -> tuple[str, Solution | None]:
    """How the solve ended, and the solution of the whole block, unchecked."""
    reduction, width = block.reduction, cost.size
    columns, flows, sides = reduction.columns, reduction.flows, lower[width + reduction.pivots]
    limits = (lower[columns], upper[columns]), (reduction.sums @ lower[width:], reduction.sums @ upper[width:])
    is_warm = basis is not None and basis.size == lower.size
    options: dict[str, Any] = {"presolve": "off", "simplex_scale_strategy": 0} if flows.size else {}
    highs = load(cost[columns], reduction.matrix, limits[0], limits[1], **options | (_DEVEX if is_warm else {}))
    # For each of the solver's columns and then rows, its place in the block.
    places, base = np.concatenate([columns, width + reduction.rows]), reduction.solve(sides)
    first_line = places.size

    def watch(lines: Ints) -> Ints:
        if lines.size:
            add_rows(highs, reduction.rows_of(lines), *(base[lines] - side[flows[lines]] for side in (upper, lower)))
        return np.append(places, flows[lines])

    if basis is not None and is_warm:
        places = watch(np.flatnonzero(basis[flows] != _BASIC))
        _start_from(highs, basis[places], columns.size, first_line)
    values, margin = np.empty(width), _NEAR * np.minimum(upper[flows] - lower[flows], 1e9)
    while True:
        if (outcome := optimise(highs, stop if width > _INTERRUPTIBLE_COLUMNS else None)) != "optimal":
            return outcome, None
        solution = highs.getSolution()
        values[columns] = solution.col_value
        values[flows] = reduction.solve(sides - reduction.injections @ values[columns])
        room = np.minimum(upper[flows] - values[flows], values[flows] - lower[flows])
        unwatched = np.ones(width, bool)
        unwatched[places[first_line:]] = False
        if not (unwatched[flows] & (room < -1e-7)).any():
            break
        places = watch(np.flatnonzero(unwatched[flows] & (room < margin)))

    duals = np.zeros(lower.size)
    duals[places[columns.size :]] = solution.row_dual
    prices = reduction.sums.T @ duals[width + reduction.rows]
    prices[reduction.pivots] += reduction.solve(duals[flows], "T")
    amounts = np.concatenate([values, block.matrix @ values])
    status = np.where(upper - amounts < amounts - lower, _UPPER, np.where(lower > -np.inf, _LOWER, _ZERO))
    status[flows[unwatched[flows]]] = _BASIC
    # Without a matrix HiGHS factorises nothing, and has no basic variables to give.
    basic = highs.getBasicVariables()[1] if highs.getNumNz() else -1 - np.arange(places.size - columns.size)
    status[places[np.where(basic >= 0, basic, columns.size - 1 - basic)]] = _BASIC
    status[flows[(status[flows] == _BASIC) & (room < margin)]] = _WATCHED
    return outcome, Solution(values, prices, status.astype(np.int8))


def _start_from(highs: Any, status: Basis, columns: int, first_line: int) -> None:
    # A line's row holds the opposite of its flow.
    lines = status[first_line:]
    lines[:] = np.where(lines == _LOWER, _UPPER, np.where(lines == _UPPER, _LOWER, lines))
    if ((status == _BASIC) | (status == _WATCHED)).sum() == status.size - columns:
        start, statuses = highspy.HighsBasis(), _STATUSES[status].tolist()
        start.col_status, start.row_status = statuses[:columns], statuses[columns:]
        start.valid, start.alien = True, False
        highs.setBasis(start)
