"""A linear program that grows and shrinks between solves, and keeps its basis."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from riskplan.arrays import Floats, Ints
from riskplan.solver.run import Run

# HiGHS returns this often, so that Ctrl-C is heeded.
_ITERATIONS = 1_500


class Solution(NamedTuple):
    values: Floats
    duals: Floats


class LinearProgram:
    """Minimise over columns that are at least 0."""

    def __init__(self, run: Run) -> None:
        self.run, self.highs = run, highspy.Highs()
        self.infeasible = False
        options: dict[str, Any] = {"output_flag": False, "presolve": "off", "simplex_iteration_limit": _ITERATIONS}
        for name, value in options.items():
            self.highs.setOptionValue(name, value)

    def add_columns(self, costs: Floats, matrix: Any) -> None:
        bounds = np.zeros(len(costs)), np.full(len(costs), np.inf)
        self.highs.addCols(len(costs), costs, *bounds, *_packed(sparse.csc_array(matrix)))

    def add_rows(self, lower: Floats, upper: Floats, matrix: Any) -> None:
        self.highs.addRows(len(lower), lower, upper, *_packed(sparse.csr_array(matrix)))

    def delete(self, rows: Ints, columns: Ints) -> None:
        self.highs.deleteRows(len(rows), rows.astype(np.int32))
        self.highs.deleteCols(len(columns), columns.astype(np.int32))

    def solve(self) -> Solution | None:
        """None if it is infeasible, if the run must stop, or if HiGHS cannot settle it."""
        statuses = highspy.HighsModelStatus
        while not self.run.should_stop():
            self.highs.run()
            if (status := self.highs.getModelStatus()) == statuses.kOptimal:
                found = self.highs.getSolution()
                return Solution(np.array(found.col_value), np.array(found.row_dual))
            if status != statuses.kIterationLimit:
                self.infeasible = status == statuses.kInfeasible
                break
        return None


def _packed(matrix: Any) -> tuple[Any, ...]:
    return matrix.nnz, matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data.astype(float)
