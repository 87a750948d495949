"""The Benders subproblem, equations (20), (24) and (29), as one LP that HiGHS solves again from its last basis.

Some optimum sends all power, q = Q * zeta, so q is substituted out, and (24b) and (24d) bound w from below. The
columns w of one scenario are then alike, and are merged. So zeta enters the LP through bounds alone.
"""

import highspy
import numpy as np

from riskplan.arrays import Bools, Floats
from riskplan.errors import SolverError
from riskplan.risk.terms import Term
from riskplan.siting.instance import Instance
from riskplan.siting.methods.paper.model import TurbineCut, demand_shares, shortage_cut
from riskplan.siting.methods.paper.rows import add_mean_demand, add_risk
from riskplan.solver.model import SparseModel
from riskplan.solver.run import Run

_SECONDS_BETWEEN_POLLS = 1.0
_HIGHS_OPTIONS = {
    "output_flag": False,
    "solver": "simplex",
    # Presolving would lose the basis and the rays. Scaling and edge weights cost more than a solve's few pivots.
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 0,
}


class Subproblem:
    def __init__(self, instance: Instance, terms: list[Term], facets: int, run: Run) -> None:
        self.instance, self.run = instance, run
        model = SparseModel()
        self._running = model.add_columns(np.zeros(instance.link_limit.shape))
        self._demand_rows = add_mean_demand(model, instance, self._running)
        self._shortage = model.add_columns(np.zeros(instance.probability.size if terms else 0))
        if terms:
            risk = add_risk(model, terms, self._shortage[None], instance.probability, facets)
            np.add.at(model.costs, risk.columns, risk.entries)
        self._sides = model.sides
        self._highs = highspy.Highs()
        for option, value in _HIGHS_OPTIONS.items():
            self._highs.setOptionValue(option, value)
        matrix, empty = model.matrix(), np.empty(0, dtype=np.int32)
        self._highs.addCols(model.costs.size, model.costs, model.lower, model.upper, 0, empty, empty, np.empty(0))
        unbounded = np.full(model.sides.size, np.inf)
        self._highs.addRows(
            model.sides.size, model.sides, unbounded, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )

    def cut(self, turbines: Floats) -> TurbineCut | None:
        """The cut that is tightest at `turbines`. None if GS needs none, or the run is over."""
        turbines = np.maximum(turbines, 0.0)
        self._highs.changeColsBounds(turbines.size, self._running.ravel(), np.zeros(turbines.size), turbines.ravel())
        if count := self._shortage.size:
            shortage = self.instance.shortage(turbines)
            self._highs.changeColsBounds(count, self._shortage, shortage.sum(axis=0), np.full(count, np.inf))
        status = self._solve()
        if status == highspy.HighsModelStatus.kInfeasible:
            return self._feasibility_cut()
        return self._optimality_cut(shortage > 0) if status is not None and count else None

    def _solve(self) -> highspy.HighsModelStatus | None:
        """Solve in slices of time. If the last basis leads to numerical trouble, start afresh once."""
        statuses, restarted = highspy.HighsModelStatus, False
        while not self.run.should_stop():
            seconds = min(self.run.remaining, _SECONDS_BETWEEN_POLLS)
            self._highs.setOptionValue("time_limit", self._highs.getRunTime() + seconds)
            self._highs.run()
            status = self._highs.getModelStatus()
            if status in (statuses.kOptimal, statuses.kInfeasible):
                return status
            if status == statuses.kTimeLimit:
                continue
            if restarted:
                raise SolverError(f"HiGHS could not solve the Benders subproblem ({status.name}). Try another method.")
            restarted = True
            self._highs.clearSolver()
        return None

    def _feasibility_cut(self) -> TurbineCut:
        """Equations (21), (26) and (31), from an extreme ray of the dual."""
        _, found, ray = self._highs.getDualRay()
        weights = np.abs(ray[self._demand_rows])
        if not found or not weights.any():
            raise SolverError("HiGHS gave no ray for an infeasible Benders subproblem. Try another method.")
        weights /= weights.max()
        slopes = weights[:, None] * demand_shares(self.instance)
        return TurbineCut(slopes, 0.0, float(weights @ self._sides[self._demand_rows]))

    def _optimality_cut(self, is_short: Bools) -> TurbineCut:
        """Equations (27) and (32). Wherever a node is short, the paper's beta is the dual of its scenario's bound."""
        duals = np.array(self._highs.getSolution().col_dual)[self._shortage]
        return shortage_cut(self.instance, np.maximum(duals, 0.0) * is_short)
