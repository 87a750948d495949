"""Solve an offshore problem: start from a simple design, run the method, and check its answer."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from riskplan.errors import SolverError
from riskplan.offshore.constraints import Constraints, as_settings, require_constraints
from riskplan.offshore.cost import check
from riskplan.offshore.curtailment import MOST_FAILURE, require_rule
from riskplan.offshore.plan import Plan
from riskplan.offshore.problem import Problem, require_problem
from riskplan.offshore.result import Result
from riskplan.risk import RiskMeasure
from riskplan.risk.measure import require_measure
from riskplan.solver import Progress, Status
from riskplan.solver.driver import Driver, Search
from riskplan.solver.run import Run

if TYPE_CHECKING:
    from riskplan.offshore.instance import Instance

METHODS = ("auto", "extensive")
DRIVER = Driver("riskplan.offshore.methods", METHODS)
# Under a risk measure the last part of the gap may never close, so there is a time limit by default.
_RISK_SECONDS = 30.0


def solve(
    problem: Problem,
    risk: RiskMeasure | None = None,
    *,
    rule: str = "statement",
    method: str = "auto",
    gap: float = 1e-4,
    time_limit: float | None = None,
    start: Plan | None = None,
    constraints: Constraints | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Minimise the cost of construction plus the cost of curtailment, over the designs that the statement allows.

    Args:
        problem: The instance.
        risk: The measure of the cost of curtailment. By default its mean.
        rule: "statement" (the default) for equation (6) as written, or "evaluator" for the competition's scores.
        method: "auto" (the default), or "extensive" for one mixed-integer model of a small instance.
        gap: The proven relative gap at which to stop. 1e-4 by default.
        time_limit: In seconds. By default there is none for the mean, and 30 under a risk measure. `math.inf` lifts it.
        start: A design to improve on. An infeasible one is left out, with a warning. None by default.
        constraints: The planner's own conditions and site costs. None by default.
        progress: Called a few times a second with the best cost and the bound. None by default.

    Returns:
        The best design with its checked cost and a proven bound, or the reason why there is no design.

    Raises:
        Interrupted: After Ctrl-C. It holds the result so far.
    """
    # Imported here because SciPy's optimisers are slow to load, and `check` does without them.
    from riskplan.offshore.design import Design, Incumbent
    from riskplan.offshore.instance import Instance
    from riskplan.offshore.methods.start import first_design

    problem, rule = require_problem(problem), require_rule(rule)
    risk, constraints = None if risk is None else require_measure(risk), require_constraints(problem, constraints)
    has_default_limit = time_limit is None and risk is not None
    run = Run(gap=gap, time_limit=_RISK_SECONDS if has_default_limit else time_limit, progress=progress)

    def work(search: Search) -> Result:
        instance, warnings = Instance(problem, rule, risk, constraints), []
        incumbent = Incumbent(instance, run, first_design(instance))
        if start is not None:
            if broken := check(problem, start, rule=rule, constraints=constraints).violations:
                warnings.append(f"The starting design was not used. {broken[0]}")
            else:
                incumbent.offer(Design.of(instance, start))
        if instance.least_failure > MOST_FAILURE:
            run.prove(math.inf)
        else:
            search(instance, run, incumbent)
        if not incumbent.is_feasible:
            reason, notes = _reason(instance, run), (*problem.warnings, *warnings)
            return Result(
                plan=None, reason=reason, warnings=notes, rule=rule, constraints=constraints, **run.conclude(None)
            )
        plan = incumbent.design.plan(instance)
        scored = check(problem, plan, rule=rule, risk=risk, constraints=constraints)
        if scored.violations:
            raise SolverError(f"The method's plan failed the check. {scored.violations[0]} Try another method.")
        fields = run.conclude(scored.objective)
        fields.update(costs=scored.costs, objective_by_rule=scored.objective_by_rule)
        if fields["status"] is Status.FEASIBLE and not run.should_stop():
            remedy = " The method 'auto' copes with costs of any size." if method == "extensive" else ""
            warnings.append(f"The method reached its own limits before it closed the gap.{remedy}")
        elif fields["status"] is Status.FEASIBLE and has_default_limit and not run.interrupted:
            warnings.append(
                f"Under a risk measure the search stops after {run.time_limit:g} s. Give a time limit to go on."
            )
        return Result(plan=plan, warnings=(*scored.warnings, *warnings), rule=rule, constraints=constraints, **fields)

    settings = {"rule": rule, "risk": None if risk is None else repr(risk)}
    return DRIVER.solve(
        method, run, work, settings | ({"constraints": asked} if (asked := as_settings(constraints)) else {})
    )


def _reason(instance: "Instance", run: Run) -> str:
    """Why there is no design."""
    if instance.least_failure > MOST_FAILURE:
        return (
            f"The failure probabilities of every design add up to at least {instance.least_failure:.6g}, and may "
            "add up to at most 1. Lower probability_of_failure, or ask for fewer substations."
        )
    wanted = f"keeps curtailment within {instance.constraints.curtailment_limit:g} in every outcome, failures included"
    if run.bound == math.inf:
        return f"No design {wanted}. Raise the limit, or allow more sites or larger types."
    return f"The search ended before it found a design that {wanted}. Allow more time, or raise the limit."
