"""Solve a network problem: choose the method, run it, and check its answer."""

import math
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from riskplan.errors import SolverError, require_count
from riskplan.network.diagnose import explain_infeasible, is_hopeless, weak_cuts
from riskplan.network.instance import Design, Incumbent, Instance
from riskplan.network.plan import Plan, Result
from riskplan.network.problem import Problem, require_problem
from riskplan.network.score import cables_of, check, design_of
from riskplan.solver import Progress
from riskplan.solver.driver import Driver, Search
from riskplan.solver.run import Run

METHODS = ("auto", "cutset", "flow", "bilevel")
DRIVER = Driver("riskplan.network.methods", METHODS, tuple(product((False, True), range(3))))


def solve(
    problem: Problem,
    failures: int,
    protected: int = 0,
    *,
    method: str = "auto",
    gap: float = 0.0,
    time_limit: float | None = None,
    start: Plan | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """The cheapest cables that carry every turbine's power after any `failures` (k) of them fail.

    Up to `protected` (k') cables can be protected, at no cost, and those never fail. `start` is a design to improve
    on. A real farm is seldom proven optimal, so give it a `time_limit` or a `gap`. Ctrl-C raises `Interrupted`,
    which holds the result so far.
    """
    require_problem(problem)
    failures, protected = require_count("failures", failures), require_count("protected", protected)
    run = Run(gap=gap, time_limit=time_limit, progress=progress)
    warnings = []
    if problem.proposed:
        warnings.append(f"The status and the bound hold over the {len(problem.arcs):,} proposed candidate cables.")

    def work(search: Search) -> Result:
        instance = Instance.of(problem, failures, protected, problem.conflicts)
        run.unit = instance.money_unit
        incumbent = Incumbent(instance, run)
        if start is not None:
            if broken := check(problem, start, failures, protected).violations:
                warnings.append(f"The starting design was not used. {broken[0]}")
            else:
                incumbent.offer(design_of(problem, start)[0])
        weak = weak_cuts(instance, run.should_stop)
        if weak and is_hopeless(instance, weak[-1].behind):
            run.prove(math.inf)
        elif not run.should_stop():
            search(instance, run, incumbent)
        if incumbent.design is None:
            proven = run.bound == math.inf
            reason = explain_infeasible(instance, weak) if proven else "The search stopped before it found a design."
            fields = {"plan": None, "reason": reason, **run.conclude(None)}
        else:
            fields = _checked_fields(problem, incumbent.design, failures, protected, run)
        return Result(failures=failures, protected=protected, warnings=tuple(warnings), **fields)

    settings = {"failures": failures, "protected": protected}
    return DRIVER.solve(method, run, work, settings, variant=(problem.directed, min(failures, 2)))


def _checked_fields(problem: Problem, design: Design, failures: int, protected: int, run: Run) -> dict[str, Any]:
    plan = Plan(cables_of(problem, design, np.flatnonzero(design.built).tolist()))
    scored = check(problem, plan, failures, protected)
    if scored.violations:
        raise SolverError(f"The method's design failed the check. {scored.violations[0]} Try another method.")
    return {"plan": plan, "costs": {"cables": scored.objective}, **run.conclude(scored.objective)}
