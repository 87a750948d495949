"""The one wrapper of SCIP's branch-and-cut with lazily generated rows.

Plans stay with the caller, who reports their true costs to the `Run`. SCIP is told only the cutoff.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, SCIP_RESULT, Conshdlr, Eventhdlr, Expr, Model
from pyscipopt.scip import ExprCons, Term

from riskplan.arrays import Floats, Ints
from riskplan.errors import SolverError
from riskplan.solver.run import Run

# Above SCIP's own 1e-6: a row that SCIP holds satisfied would otherwise be added for ever.
CUT_TOLERANCE = 2e-6
_SCIP_EPSILON = 1e-9


@dataclass(frozen=True)
class Cut:
    """`coefficients @ values[indices] >= lower`, valid for the whole problem. No index repeats."""

    indices: Ints
    coefficients: Floats
    lower: float

    def is_violated(self, values: Floats) -> bool:
        activity = float(self.coefficients @ values[self.indices])
        return self.lower - activity > CUT_TOLERANCE * max(1.0, abs(self.lower), abs(activity))


class Oracle:
    """The part of a problem that is not in the master's rows."""

    def separate(self, values: Floats, integral: bool) -> Sequence[Cut]:
        """Cuts that `values` may violate. If it is `integral` and infeasible, one must be violated."""
        raise NotImplementedError

    def accepts(self, values: Floats) -> bool:
        """Whether an integral point that violates no cut may end its part of the search."""
        return True

    def resolve(self, values: Floats) -> Any:
        """Deal with an LP solution that `accepts` refused: branch or cut off, and return the SCIP_RESULT."""
        return SCIP_RESULT.INFEASIBLE


class Master:
    """A minimisation over variables known by their index. Use it in a `with` block, which frees SCIP.

    SCIP's heuristics, separators and presolving start switched off; `model` is there to tune.
    """

    def __init__(self, run: Run) -> None:
        self.run = run
        self.model = Model()
        self.model.hideOutput()
        self.model.setPresolve(SCIP_PARAMSETTING.OFF)
        self.model.setHeuristics(SCIP_PARAMSETTING.OFF)
        self.model.setSeparating(SCIP_PARAMSETTING.OFF)
        self.variables: list[Any] = []
        self._lower: list[float] = []
        self._upper: list[float] = []
        self._solving: list[Any] = []
        self._cutoff = math.inf
        self._failure: BaseException | None = None
        self._ceiling = self._goal = math.inf

    def __enter__(self) -> Master:
        return self

    def __exit__(self, *_: object) -> None:
        self.model.free()

    def add_variables(
        self,
        costs: ArrayLike,
        *,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = 1.0,
        integer: bool = True,
        priority: int = 0,
    ) -> Ints:
        """Add one variable for each cost, and return their indices in the shape of `costs`."""
        arrays = np.broadcast_arrays(*(np.asarray(part, dtype=float) for part in (costs, lower, upper)))
        first = len(self.variables)
        for cost, least, most in zip(*(array.ravel().tolist() for array in arrays), strict=True):
            kind = "C" if not integer else "B" if least >= 0 and most <= 1 else "I"
            variable = self.model.addVar(
                vtype=kind,
                obj=cost,
                lb=None if least == -math.inf else least,
                ub=None if most == math.inf else most,
            )
            if priority:
                self.model.chgVarBranchPriority(variable, priority)
            self.variables.append(variable)
            self._lower.append(least)
            self._upper.append(most)
        return np.arange(first, len(self.variables)).reshape(arrays[0].shape)

    def add_row(
        self,
        indices: ArrayLike,
        coefficients: ArrayLike,
        *,
        lower: float | None = None,
        upper: float | None = None,
    ) -> None:
        """Add `lower <= coefficients @ values[indices] <= upper`."""
        columns = np.asarray(indices, dtype=np.int64).ravel()
        factors = np.broadcast_to(np.asarray(coefficients, dtype=float).ravel(), columns.shape)
        terms: dict[Any, float] = {}
        for column, factor in zip(columns.tolist(), factors.tolist(), strict=True):
            term = Term(self.variables[column])
            terms[term] = terms.get(term, 0.0) + factor
        self.model.addCons(ExprCons(Expr(terms), lhs=lower, rhs=upper))

    def solve(
        self, oracle: Oracle, *, fractional: bool = True, ceiling: float = math.inf, goal: float = math.inf
    ) -> float:
        """Search until the run's gap or limit is reached, and return a lower bound on the master.

        With `fractional`, the oracle also sees fractional LP solutions. The run is told the bound, but no
        more than `ceiling`: where the master leaves plans out, pass a lower bound on their costs.
        A bound that reaches `goal` also ends the search.
        """
        if self.run.should_stop():
            return -math.inf
        self._ceiling, self._goal = ceiling, goal
        self._install(oracle, fractional)
        self._tighten_cutoff()
        try:
            self.model.optimize()
        except Exception as error:
            raise SolverError(f"SCIP failed ({error}). Try another method.") from (self._failure or error)
        if self._failure is not None:
            raise self._failure
        status = self.model.getStatus()
        if status in ("unbounded", "inforunbd"):
            raise SolverError("SCIP found the master problem unbounded. Try another method.")
        bound = min(self._dual_bound() if status != "infeasible" else math.inf, self._cutoff)
        self.run.prove(min(bound, ceiling))
        return bound

    def _install(self, oracle: Oracle, fractional: bool) -> None:
        model = self.model
        # SCIP cannot see the lazy rows, so it may not reason from the absence of rows.
        model.setParam("misc/usesymmetry", 0)
        model.setParam("misc/allowstrongdualreds", False)
        model.setParam("misc/allowweakdualreds", False)
        model.setParam("presolving/maxrestarts", 0)
        model.setParam("estimation/restarts/restartpolicy", "n")
        # The run handles Ctrl-C. SCIP's handler would print to standard output and hide it from the caller.
        model.setParam("misc/catchctrlc", False)
        if self.run.remaining < math.inf:
            model.setParam("limits/time", min(self.run.remaining, 1e19))
        handler = _LazyRows(self, oracle)
        model.includeConshdlr(
            handler,
            "oracle",
            "lazily generated rows",
            sepapriority=1,
            enfopriority=-4_000_000,
            chckpriority=-4_000_000,
            sepafreq=1 if fractional else -1,
        )
        model.addPyCons(model.createCons(handler, "oracle", propagate=False))
        model.includeEventhdlr(_Watcher(self), "watcher", "limits and progress")

    def _dual_bound(self) -> float:
        bound = float(self.model.getDualbound())
        return math.copysign(math.inf, bound) if self.model.isInfinity(abs(bound)) else bound

    def _tighten_cutoff(self) -> None:
        if (cutoff := min(self.run.cutoff, self._goal)) < self._cutoff:
            self._cutoff = cutoff
            self.model.setObjlimit(cutoff)

    def _guarded(self, callback: Callable[[], Any], fallback: Any) -> dict[str, Any]:
        """SCIP swallows what a callback raises, so it is kept and raised after the solve."""
        if self._failure is None:
            try:
                return {"result": callback()}
            except BaseException as error:
                self._failure = error
        self.model.interruptSolve()
        return {"result": fallback}

    def _poll(self) -> None:
        self._tighten_cutoff()
        self.run.prove(min(self._dual_bound(), self._cutoff, self._ceiling))
        if self.run.should_stop() or self.run.closed:
            self.model.interruptSolve()

    def transformed(self) -> list[Any]:
        """The variables as SCIP knows them while it solves."""
        if not self._solving:
            self._solving = [self.model.getTransformedVar(variable) for variable in self.variables]
        return self._solving

    def _values(self, solution: Any) -> Floats:
        return np.array([self.model.getSolVal(solution, variable) for variable in self.variables])

    def _lp_values(self) -> Floats:
        return np.array([variable.getLPSol() for variable in self.transformed()])

    def _add_cut(self, cut: Cut) -> bool:
        """Add a row to the LP. Returns whether it makes the node infeasible."""
        variables, lower, terms = self.transformed(), cut.lower, []
        for index, coefficient in zip(cut.indices.tolist(), cut.coefficients.tolist(), strict=True):
            if abs(coefficient) > _SCIP_EPSILON:
                terms.append((variables[index], coefficient))
            elif coefficient:
                # SCIP would drop the term, which could make the row cut off too much.
                lower -= coefficient * (self._upper if coefficient > 0 else self._lower)[index]
        row = self.model.createEmptyRowUnspec(lhs=lower, rhs=None, local=False, removable=True)
        self.model.cacheRowExtensions(row)
        for variable, coefficient in terms:
            self.model.addVarToRow(row, variable, coefficient)
        self.model.flushRowExtensions(row)
        infeasible = bool(self.model.addCut(row, forcecut=True))
        self.model.addPoolCut(row)
        self.model.releaseRow(row)
        return infeasible


class _LazyRows(Conshdlr):  # type: ignore[misc]
    def __init__(self, master: Master, oracle: Oracle) -> None:
        self.master, self.oracle = master, oracle

    def _violated(self, values: Floats, integral: bool) -> list[Cut]:
        return [cut for cut in self.oracle.separate(values, integral) if cut.is_violated(values)]

    def _cut_lp(self, integral: bool) -> Any:
        values = self.master._lp_values()
        if cuts := self._violated(values, integral):
            infeasible = any(self.master._add_cut(cut) for cut in cuts)
            result = SCIP_RESULT.CUTOFF if infeasible else SCIP_RESULT.SEPARATED
        elif not integral:
            result = SCIP_RESULT.DIDNOTFIND
        else:
            result = SCIP_RESULT.FEASIBLE if self.oracle.accepts(values) else self.oracle.resolve(values)
        self.master._poll()
        return result

    def _check(self, solution: Any) -> Any:
        values = self.master._values(solution)
        feasible = not self._violated(values, True) and self.oracle.accepts(values)
        return SCIP_RESULT.FEASIBLE if feasible else SCIP_RESULT.INFEASIBLE

    def conssepalp(self, *_: Any) -> dict[str, Any]:
        return self.master._guarded(lambda: self._cut_lp(False), SCIP_RESULT.DIDNOTRUN)

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        return self.master._guarded(lambda: self._cut_lp(True), SCIP_RESULT.CUTOFF)

    def consenfops(self, *_: Any) -> dict[str, Any]:
        # There is no LP to take rows. Told that the point is infeasible, SCIP branches or solves the LP.
        return self.master._guarded(lambda: self._check(None), SCIP_RESULT.CUTOFF)

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, Any]:
        return self.master._guarded(lambda: self._check(solution), SCIP_RESULT.INFEASIBLE)

    def conslock(self, constraint: Any, locktype: Any, positive: int, negative: int) -> None:
        for variable in self.master.variables:
            locked = variable if constraint.isOriginal() else self.model.getTransformedVar(variable)
            self.model.addVarLocksType(locked, locktype, positive + negative, positive + negative)


class _Watcher(Eventhdlr):  # type: ignore[misc]
    def __init__(self, master: Master) -> None:
        self.master = master

    def eventinit(self) -> None:
        self.model.catchEvent(SCIP_EVENTTYPE.NODESOLVED, self)

    def eventexit(self) -> None:
        self.model.dropEvent(SCIP_EVENTTYPE.NODESOLVED, self)

    def eventexec(self, event: Any) -> None:
        self.master._guarded(self.master._poll, None)
