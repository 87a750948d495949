"""Solve an offshore problem: start from a simple design, run the method, and check its answer."""

import math
from collections.abc import Callable
from importlib import import_module

from riskplan.errors import InputError, SolverError, suggest
from riskplan.offshore.cost import check
from riskplan.offshore.curtailment import require_rule
from riskplan.offshore.plan import Result
from riskplan.offshore.problem import Problem, require_problem
from riskplan.risk import RiskMeasure
from riskplan.risk.measure import require_measure
from riskplan.solver import Progress, Status
from riskplan.solver.run import Run

METHODS = ("auto", "extensive")


def solve(
    problem: Problem,
    risk: RiskMeasure | None = None,
    *,
    rule: str = "statement",
    method: str = "auto",
    gap: float = 1e-4,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Minimise the cost of construction plus the mean cost of curtailment, or its `risk` if a measure is given.

    `rule` is "statement" for equation (6) as written, or "evaluator" for the competition's scores. Under a risk
    measure and without a `time_limit`, the exact search gets ten seconds, which may leave a gap. Ctrl-C
    raises `Interrupted`, which holds the result so far.
    """
    # Imported here because SciPy's optimisers are slow to load, and `check` does without them.
    from riskplan.offshore.instance import Incumbent, Instance
    from riskplan.offshore.methods.start import first_design

    problem, rule = require_problem(problem), require_rule(rule)
    risk = None if risk is None else require_measure(risk)
    if method not in METHODS:
        raise InputError(f"method is {method!r}. {suggest(str(method), METHODS)}")
    run = Run(gap=gap, time_limit=time_limit, progress=progress)
    search = _load(method, run)
    with run:
        instance = Instance(problem, rule, risk)
        incumbent = Incumbent(instance, run, first_design(instance))
        if search is not None:
            search(instance, run, incumbent)
        plan = incumbent.design.plan(instance)
        scored = check(problem, plan, rule=rule, risk=risk)
        if scored.violations:
            raise SolverError(f"The method's plan failed the check. {scored.violations[0]} Try another method.")
        fields = run.conclude(scored.objective)
    warnings = scored.warnings
    if fields["status"] is Status.FEASIBLE and not run.should_stop():
        warnings += (_gap_warning(risk),)
    settings = {
        "rule": rule,
        "risk": None if risk is None else repr(risk),
        "method": method,
        "gap": run.gap,
        "time_limit": None if run.time_limit == math.inf else run.time_limit,
    }
    result = Result(
        plan=plan,
        rule=rule,
        costs=scored.costs,
        objective_by_rule=scored.objective_by_rule,
        settings=settings,
        warnings=warnings,
        **fields,
    )
    return run.deliver(result)


def _load(method: str, run: Run) -> Callable[..., None] | None:
    """Import and compile the method before the clock starts: that is not solving. After Ctrl-C there is none."""
    try:
        search: Callable[..., None] = import_module(f"riskplan.offshore.methods.{method}").load()
    except KeyboardInterrupt:
        run.interrupted = True
        return None
    return search


def _gap_warning(risk: RiskMeasure | None) -> str:
    cause = (
        "" if risk is None else " The bound is weaker under a risk measure, and a time limit sets how long to go on."
    )
    return f"The method reached its own limits before it closed the gap.{cause}"
