"""Solve an expansion problem: build the model, run the method, and check its answer."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from riskplan.arrays import Floats
from riskplan.errors import SolverError
from riskplan.expansion.highs import Stopped
from riskplan.expansion.instance import Cuts, Instance
from riskplan.expansion.objective import Assets, Preference
from riskplan.expansion.operation import Operator, operating
from riskplan.expansion.plan import Plan, Result
from riskplan.expansion.problem import Problem, require_problem
from riskplan.expansion.score import capacities_of, scored
from riskplan.risk import RiskMeasure
from riskplan.solver import Progress, Status
from riskplan.solver.driver import Driver, Search
from riskplan.solver.run import Run

if TYPE_CHECKING:
    from pypsa import Network

METHODS = ("auto", "extensive")
DRIVER = Driver("riskplan.expansion.methods", METHODS)


def solve(
    problem: Problem | Network,
    risk: RiskMeasure | None = None,
    *,
    omega: float | None = None,
    method: str = "auto",
    gap: float = 1e-4,
    time_limit: float | None = None,
    start: Plan | Result | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Minimise `capital cost + (1 - omega) * mean(operating cost) + omega * risk(operating cost)`.

    Args:
        problem: The problem, or a network, which is not changed.
        risk: The measure of operating cost. By default the network's own risk preference, or else the mean.
        omega: The weight of `risk`, from 0 to 1. By default 0.5, or that of the network's preference if it applies.
        method: "auto" (the default) decomposes by scenario. "extensive" solves PyPSA's model as one program.
        gap: Stop at this proven relative gap. By default 1e-4.
        time_limit: Stop after this many seconds. No limit by default.
        start: A plan to improve on. It is scored even if that passes the time limit.
        jobs: How many threads operate the scenarios. By default one a core, and at most 4.
        executor: A Dask client, or another executor, whose workers build and operate the scenarios instead.
        progress: Called now and then with the best cost and the bound.

    Returns:
        The best plan, its costs in the network's money, its scenarios, and a proven bound.

    Raises:
        InputError: The network is faulty, not supported, or unbounded.
        Interrupted: After Ctrl-C. It holds the result so far.
    """
    problem = require_problem(problem)
    preference, run = Preference.of(problem, risk, omega), Run(gap=gap, time_limit=time_limit, progress=progress)
    with operating(problem, jobs, executor) as operator:
        return solve_with(operator, Cuts(len(problem.probability), len(problem.assets)), preference, method, run, start)


def solve_with(
    operator: Operator, cuts: Cuts, preference: Preference, method: str, run: Run, start: Plan | Result | None
) -> Result:
    """One solve, which uses and adds to the bases of `operator` and to `cuts`."""
    problem = operator.problem
    first, misfits = (None, ()) if start is None else capacities_of(problem, start)
    notes = [*problem.notes, *(f"The starting plan was not used. {misfit}" for misfit in misfits[:1])]

    def work(search: Search) -> Result:
        run.bound, operator.run, instance = -np.inf, run, None
        with suppress(Stopped):
            with operator.until(np.inf if first is not None else run.time_limit):
                instance = Instance(operator, Assets(problem, operator.investments()), cuts, preference, run)
                if first is not None and not misfits:
                    notes.extend(f"The starting plan was not used. {fault}" for fault in _begin(instance, first))
            search(instance)
        if instance is None or instance.best is None:
            reason = (instance and instance.reason) or "The search ended before a plan was scored in every scenario."
            return Result(plan=None, warnings=tuple(notes), reason=reason, **run.conclude(None))
        verdict = scored(problem, instance.assets, preference, instance.best, instance.outcomes)
        if verdict.violations:
            raise SolverError(f"The method's plan failed the check. {verdict.violations[0]} Try another method.")
        fields = run.conclude(verdict.objective)
        if fields["status"] is Status.FEASIBLE and not run.should_stop():
            notes.append("The solvers' tolerances keep the gap from closing further.")
        plan = Plan(dict(zip(problem.assets.index, instance.best, strict=True)))
        return Result(plan=plan, costs=verdict.costs, scenarios=verdict.scenarios, warnings=tuple(notes), **fields)

    return DRIVER.solve(method, run, work, settings_of(preference))


def settings_of(preference: Preference) -> dict[str, Any]:
    return {"risk": repr(preference.risk), "omega": preference.omega}


def _begin(instance: Instance, capacities: Floats) -> tuple[str, ...]:
    """Offer a starting plan, and say what is wrong with it."""
    if violations := instance.assets.violations(capacities):
        return violations[:1]
    return ("Not every scenario can be operated with it.",) if instance.operate(capacities) == np.inf else ()
