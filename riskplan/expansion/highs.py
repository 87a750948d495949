"""HiGHS as expansion needs it: warm, in this process, and with duals."""

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from riskplan.arrays import Floats
from riskplan.errors import SolverError

Limits = tuple[Floats, Floats]
Stop = Callable[[], bool]
_STATUS = highspy.HighsModelStatus
_OUTCOMES = {
    _STATUS.kOptimal: "optimal",
    _STATUS.kInfeasible: "infeasible",
    _STATUS.kUnbounded: "unbounded",
    _STATUS.kUnboundedOrInfeasible: "unbounded",
    _STATUS.kInterrupt: "stopped",
}


class Stopped(Exception):
    """The time limit or Ctrl-C came first."""


def load(cost: Floats, matrix: Any, columns: Limits, rows: Limits, integer: Any = False, **options: Any) -> Any:
    """A silent solver that holds `min cost @ v`, with v within `columns` and `matrix @ v` within `rows`."""
    highs, matrix = highspy.Highs(), matrix.tocsc() if sparse.issparse(matrix) else sparse.csc_array(matrix)
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    form = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0
    entries = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
    kinds = np.broadcast_to(integer, cost.size).astype(np.int32)
    status = highs.passModel(*matrix.shape[::-1], matrix.nnz, *form, cost, *columns, *rows, *entries, kinds)
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model, whose numbers may be too far apart. Use less extreme ones.")
    return highs


def add_rows(highs: Any, matrix: Any, lower: Floats, upper: Floats | None = None) -> None:
    """Add `lower <= matrix @ v <= upper`."""
    rows = matrix.tocsr()
    entries = rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data
    highs.addRows(lower.size, lower, np.full(lower.size, np.inf) if upper is None else upper, rows.nnz, *entries)


def optimise(highs: Any, stop: Stop | None = None) -> str:
    """Solve, and say how it ended: optimal, infeasible, unbounded or failed. `stop` is asked at each step."""
    failures: list[BaseException] = []

    def poll(event: Any) -> None:
        try:
            event.interrupt(bool(stop and stop()))
        except BaseException as error:
            failures.append(error)
            event.interrupt(True)

    callbacks = (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt) if stop else ()
    for callback in callbacks:
        callback.subscribe(poll)
    # The simplex method can go round in circles, and a warm start can end in trouble that a cold one avoids.
    highs.setOptionValue("simplex_iteration_limit", min(20 * (highs.getNumCol() + highs.getNumRow() + 500), 2**30))
    highs.run()
    if highs.getModelStatus() not in _OUTCOMES:
        highs.clearSolver()
        highs.setOptionValue("solver", "ipm")
        highs.run()
        highs.setOptionValue("solver", "choose")
    for callback in callbacks:
        callback.clear()
    for failure in failures:
        raise failure
    if highs.getModelStatus() == _STATUS.kInterrupt:
        raise Stopped
    return _OUTCOMES.get(highs.getModelStatus(), "failed")


def typical(costs: Floats) -> float:
    """The unit of money in which costs are near 1, where the solver's tolerances suit them."""
    sizes = np.abs(costs[costs != 0])
    return float(np.exp(np.log(sizes).mean())) if sizes.size else 1.0
