"""Solve a network problem: choose the method, run it, and check its answer."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from riskplan.errors import InputError, SolverError
from riskplan.network.diagnose import explain_infeasible, is_hopeless, too_few_cables, weak_cuts
from riskplan.network.instance import Design, Incumbent, Instance
from riskplan.network.matching import cables_of, design_of, with_cables
from riskplan.network.plan import Plan, Result
from riskplan.network.problem import Problem, require_problem
from riskplan.network.rules import Rules, checked_rules
from riskplan.network.score import judge
from riskplan.solver import Progress
from riskplan.solver.driver import Driver, Search
from riskplan.solver.run import Run

METHODS = ("auto", "cutset", "flow", "bilevel")
# Directed, failures, switched and one cable a route. A mesh on a layout with no failure calls every kernel.
DRIVER = Driver("riskplan.network.methods", METHODS, variants=((False, 0, False, True),))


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
    topology: str = "mesh",
    max_feeders: int | Mapping[str, int] | None = None,
    max_cables: int | None = None,
) -> Result:
    """Find the cheapest cables that carry every turbine's power after any `failures` of them fail.

    A real farm is seldom proven optimal, so give it a `time_limit` or a `gap`.

    Args:
        problem: The case or layout.
        failures: How many cables may fail together (the paper's k). A tree or strings take 0 or 1.
        protected: How many cables of a mesh may be protected, at no cost, so that they never fail (k'). By default 0.
        method: `auto`, the default; or for a mesh the paper's `cutset`, `flow` or `bilevel`.
        gap: Stop at this proven relative gap. By default 0.
        time_limit: Stop after this many seconds. By default there is no limit.
        start: A design to improve on. By default there is none.
        progress: Called a few times a second with the best cost and the bound.
        topology: `mesh`, the default, lets power split at will. In `tree`, each turbine's power takes one way, and
            open cables are closed after a failure. `strings` is a tree with at most two cables at a turbine.
        max_feeders: The most cables at each substation, or such a limit by the substation's name. By default none.
        max_cables: The most cables at a turbine, open ones included. By default there is no limit.

    Returns:
        The best design found, its cost, and a bound on the cost of any design made of the problem's candidates.

    Raises:
        Interrupted: After Ctrl-C. It holds the result so far.
    """
    rules = checked_rules(require_problem(problem), Rules(failures, protected, topology, max_feeders, max_cables))
    if rules.switched and DRIVER.require(method) != "auto":
        raise InputError(f"The method {method} is for the topology mesh only. Use the method auto for {topology}.")
    run, warnings = Run(gap=gap, time_limit=time_limit, progress=progress), list(problem.notes)
    if start is not None:
        if broken := judge(problem, _without_settings(start), rules).violations:
            warnings.append(f"The starting design was not used. {broken[0]}")
            start = None
        else:
            problem, start, _ = with_cables(problem, start)
    warnings += _scope(problem, rules)

    def work(search: Search) -> Result:
        instance = Instance.of(problem, rules)
        run.unit = instance.money_unit
        incumbent = Incumbent(instance, run)
        if start is not None:
            incumbent.offer(design_of(problem, start)[0])
        weak, crowded = weak_cuts(instance, run.should_stop), too_few_cables(instance)
        if crowded or (weak and is_hopeless(instance, weak[-1].behind)):
            run.prove(math.inf)
        elif not run.should_stop():
            search(instance, run, incumbent)
        if incumbent.design is not None:
            fields = _checked_fields(problem, incumbent.design, rules, run)
        elif run.bound == math.inf:
            fields = {"plan": None, "reason": explain_infeasible(instance, weak, crowded), **run.conclude(None)}
        else:
            fields = {"plan": None, "reason": "The search stopped before it found a design.", **run.conclude(None)}
        return Result(**asked, topology=rules.topology, crs=problem.site.crs, warnings=tuple(warnings), **fields)

    asked: dict[str, Any] = {"failures": rules.failures, "protected": rules.protected}
    variant = problem.directed, min(rules.failures, 2), rules.switched, problem.one_per_route
    return DRIVER.solve(method, run, work, asked | rules.options(), variant=variant)


def _without_settings(plan: Plan) -> Plan:
    """A start needs only to be switchable somehow."""
    return Plan(cable._replace(closed=None) for cable in plan.arcs) if isinstance(plan, Plan) else plan


def _scope(problem: Problem, rules: Rules) -> list[str]:
    """What a result for a layout does and does not say."""
    if not problem.proposed:
        return []
    bent = sum(arc.bends is not None for arc in problem.arcs)
    notes = [
        f"The status and the bound hold over the {len(problem.arcs):,} proposed candidate cables "
        f"({bent:,} with bends), not over every path that a cable could take."
    ]
    if not rules.switched:
        notes.append(
            "A mesh needs power to split between cables at will, which AC cables do not allow. "
            "For a design in which each turbine's power takes one way, use --topology tree."
        )
    return notes


def _checked_fields(problem: Problem, design: Design, rules: Rules, run: Run) -> dict[str, Any]:
    plan = Plan(cables_of(problem, design, np.flatnonzero(design.built).tolist()))
    scored = judge(problem, plan, rules, patient=True)
    if scored.violations:
        raise SolverError(f"The method's design failed the check. {scored.violations[0]} Try another method.")
    if scored.closed is not None:
        switched = zip(plan.arcs, scored.closed, strict=True)
        plan = Plan((cable._replace(closed=closed) for cable, closed in switched), scored.switching)
    return {"plan": plan, "costs": {"cables": scored.objective}, **run.conclude(scored.objective)}
