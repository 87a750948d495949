"""HiGHS and SCIP at work on a `Program`. Each is imported when it is first used."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from riskplan.errors import SolverError
from riskplan.solver.program import Listener, Program, Request

_SCIP_PARAMETERS = {
    # The caller handles Ctrl-C. SCIP's handler would hide it.
    "misc/catchctrlc": False,
    # Cones are handled by cutting planes. Ipopt only serves heuristics, and cannot be interrupted.
    "nlp/disable": True,
    # SCIP has presolved already. The LP solver's own pass is slow on many cones.
    "lp/presolving": False,
    # These two serve non-convex terms, and ask for tolerances at which the LP solver prints warnings.
    "propagating/obbt/freq": -1,
    "constraints/nonlinear/tightenlpfeastol": False,
}


def solve_program(program: Program, request: Request, listener: Listener) -> None:
    """Report solutions and bounds to `listener`. A bound of infinity says that none is below the cutoff."""
    guard = _Guard()
    (_with_highs if request.solver == "highs" else _with_scip)(program, request, listener, guard)


class _Guard:
    """Keeps what a callback raises, which the solver would swallow or die of."""

    def __init__(self) -> None:
        self.failure: BaseException | None = None

    def __call__(self, callback: Callable[[], bool | None]) -> bool:
        """Run `callback`, and say whether the solver should stop."""
        if self.failure is None:
            try:
                return callback() is False
            except BaseException as error:
                self.failure = error
        return True

    def release(self) -> None:
        if self.failure is not None:
            raise self.failure


def _with_highs(program: Program, request: Request, listener: Listener, guard: _Guard) -> None:
    import highspy

    highs, is_mip = _highs_model(program), bool(program.integer.any())
    options = {"mip_rel_gap": request.gap, "mip_abs_gap": 0.0, "time_limit": request.seconds}
    options["mip_feasibility_tolerance"] = request.tolerance
    for name, value in (options | ({"objective_bound": request.cutoff} if is_mip else {})).items():
        highs.setOptionValue(name, float(value))
    if is_mip:
        highs.cbMipImprovingSolution += lambda event: guard(
            lambda: listener.solution(np.array(event.data_out.mip_solution))
        )
        highs.cbMipInterrupt += lambda event: event.interrupt(
            guard(lambda: listener.carry_on(event.data_out.mip_dual_bound))
        )
    highs.run()
    guard.release()
    status, info, statuses = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
    if status in (statuses.kInfeasible, statuses.kObjectiveBound):
        listener.carry_on(math.inf)
        return
    if status not in (statuses.kOptimal, statuses.kTimeLimit, statuses.kInterrupt):
        raise SolverError(f"HiGHS ended with the status {highs.modelStatusToString(status)!r}. Try another method.")
    # Without this test a time-out reads as a solution of zeros.
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        listener.solution(np.array(highs.getSolution().col_value))
    if is_mip:
        listener.carry_on(info.mip_dual_bound)
    elif status == statuses.kOptimal:
        listener.carry_on(info.objective_function_value)


def _highs_model(program: Program) -> Any:
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    # By default HiGHS drops entries below 1e-9, which can cut off feasible points.
    highs.setOptionValue("small_matrix_value", 1e-12)
    row_lower = np.where(np.arange(program.sides.size) < program.equalities, program.sides, -np.inf)
    sizes = (program.costs.size, program.sides.size, program.entries.size)
    form = (int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), program.offset)
    vectors = (program.costs, program.lower, program.upper, row_lower, program.sides)
    matrix = (program.starts.astype(np.int32), program.columns.astype(np.int32), program.entries)
    if (
        highs.passModel(*sizes, *form, *vectors, *matrix, program.integer.astype(np.int32))
        == highspy.HighsStatus.kError
    ):
        raise SolverError("HiGHS refused the model, whose numbers may be too far apart. Try another method.")
    return highs


def _with_scip(program: Program, request: Request, listener: Listener, guard: _Guard) -> None:
    from pyscipopt import SCIP_EVENTTYPE, Model

    model = Model()
    try:
        model.hideOutput()
        variables = _fill_scip(model, program)
        model.setParams({**_SCIP_PARAMETERS, "limits/gap": request.gap, "numerics/feastol": request.tolerance})
        model.setParam("limits/time", min(request.seconds, 1e19))
        if request.cutoff < math.inf:
            model.setObjlimit(request.cutoff)

        def report(has_solution: bool) -> bool:
            if has_solution:
                best = model.getBestSol()
                listener.solution(np.array([model.getSolVal(best, variable) for variable in variables]))
            bound = model.getDualbound()
            return listener.carry_on(math.copysign(math.inf, bound) if model.isInfinity(abs(bound)) else bound)

        def on_event(_: Any, event: Any) -> None:
            if guard(lambda: report(event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND)):
                model.interruptSolve()

        # Not DUALBOUNDIMPROVED: it also fires as the tree is freed, and then gives the best cost as the bound.
        events = [SCIP_EVENTTYPE.BESTSOLFOUND, SCIP_EVENTTYPE.NODESOLVED, SCIP_EVENTTYPE.LPEVENT]
        model.attachEventHandlerCallback(on_event, events)
        try:
            model.optimizeNogil()
        except Exception as error:
            raise SolverError(f"SCIP failed ({error}). Try another method.") from error
        guard.release()
        if model.getStatus() in ("unbounded", "inforunbd"):
            raise SolverError("SCIP found the model unbounded. Try another method.")
        report(model.getNSols() > 0)
    finally:
        model.free()


def _fill_scip(model: Any, program: Program) -> list[Any]:
    from pyscipopt import Expr, quicksum, sqrt
    from pyscipopt.scip import ExprCons, Term

    variables = [
        model.addVar(vtype="I" if integer else "C", obj=cost, lb=max(lower, -1e20), ub=min(upper, 1e20))
        for cost, lower, upper, integer in zip(
            *(part.tolist() for part in (program.costs, program.lower, program.upper, program.integer)), strict=True
        )
    ]
    model.addObjoffset(program.offset)
    terms, slacks = [Term(variable) for variable in variables], []
    for row, (columns, entries, side) in enumerate(program.rows()):
        activity = {terms[column]: entry for column, entry in zip(columns, entries, strict=True)}
        if row >= program.linear_rows:
            slacks.append(model.addVar(lb=None))
            activity[Term(slacks[-1])] = 1.0
        is_inequality = program.equalities <= row < program.linear_rows
        model.addCons(ExprCons(Expr(activity), lhs=None if is_inequality else side, rhs=side))
    for end, size in zip(np.cumsum(program.cones).tolist(), program.cones.tolist(), strict=True):
        height, *others = slacks[end - size : end]
        model.chgVarLb(height, 0.0)
        # Squared, the tolerance would allow an error of 1e-3 near the tip.
        model.addCons(sqrt(quicksum(slack * slack for slack in others)) <= height)
    return variables
