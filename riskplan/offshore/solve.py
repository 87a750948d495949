"""Solve an offshore problem: start from a simple design, run the method, and check its answer."""

from collections.abc import Callable

from riskplan.errors import SolverError
from riskplan.offshore.cost import check
from riskplan.offshore.curtailment import require_rule
from riskplan.offshore.plan import Plan, Result
from riskplan.offshore.problem import Problem, require_problem
from riskplan.risk import RiskMeasure
from riskplan.risk.measure import require_measure
from riskplan.solver import Progress, Status
from riskplan.solver.driver import Driver, Search
from riskplan.solver.run import Run

METHODS = ("auto", "extensive")
DRIVER = Driver("riskplan.offshore.methods", METHODS)


def solve(
    problem: Problem,
    risk: RiskMeasure | None = None,
    *,
    rule: str = "statement",
    method: str = "auto",
    gap: float = 1e-4,
    time_limit: float | None = None,
    start: Plan | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Minimise the cost of construction plus the mean cost of curtailment, or its `risk` if a measure is given.

    `rule` is "statement" for equation (6) as written, or "evaluator" for the competition's scores. Under a risk
    measure and without a `time_limit`, the exact search gets ten seconds, which may leave a gap. `start` is a
    design to improve on. Ctrl-C raises `Interrupted`, which holds the result so far.
    """
    # Imported here because SciPy's optimisers are slow to load, and `check` does without them.
    from riskplan.offshore.instance import Design, Incumbent, Instance
    from riskplan.offshore.methods.start import first_design

    problem, rule = require_problem(problem), require_rule(rule)
    risk = None if risk is None else require_measure(risk)
    run = Run(gap=gap, time_limit=time_limit, progress=progress)

    def work(search: Search) -> Result:
        instance, warnings = Instance(problem, rule, risk), []
        incumbent = Incumbent(instance, run, first_design(instance))
        if start is not None:
            if broken := check(problem, start).violations:
                warnings.append(f"The starting design was not used. {broken[0]}")
            else:
                incumbent.offer(Design.of(instance, start))
        search(instance, run, incumbent)
        plan = incumbent.design.plan(instance)
        scored = check(problem, plan, rule=rule, risk=risk)
        if scored.violations:
            raise SolverError(f"The method's plan failed the check. {scored.violations[0]} Try another method.")
        fields = run.conclude(scored.objective)
        fields.update(costs=scored.costs, objective_by_rule=scored.objective_by_rule)
        if fields["status"] is Status.FEASIBLE and not run.should_stop():
            warnings.append(_gap_warning(risk))
        return Result(plan=plan, rule=rule, warnings=(*scored.warnings, *warnings), **fields)

    return DRIVER.solve(method, run, work, {"rule": rule, "risk": None if risk is None else repr(risk)})


def _gap_warning(risk: RiskMeasure | None) -> str:
    cause = (
        "" if risk is None else " The bound is weaker under a risk measure, and a time limit sets how long to go on."
    )
    return f"The method reached its own limits before it closed the gap.{cause}"
