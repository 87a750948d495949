"""The cost and feasibility of a plan, in plain NumPy. Every method's answer passes through here."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from riskplan import solver
from riskplan.errors import InputError
from riskplan.offshore.curtailment import MOST_FAILURE, RULES, Outcomes, Wiring, grid_outcomes, require_rule
from riskplan.offshore.feasibility import distinct_links, require_known_ids, violations
from riskplan.offshore.plan import Plan
from riskplan.offshore.problem import Id, Problem, require_problem
from riskplan.risk import RiskMeasure
from riskplan.risk.measure import require_measure


@dataclass(frozen=True)
class Check(solver.Check):
    """What a plan costs and which constraints it breaks. An infeasible plan has no cost."""

    violations: tuple[str, ...]
    warnings: tuple[str, ...]
    objective: float | None = None
    costs: dict[str, float] = field(default_factory=dict)
    """The parts that add up to `objective`. Under a risk measure, `risk_premium` is the risk less the mean."""
    objective_by_rule: dict[str, float] = field(default_factory=dict)

    def _amounts(self) -> dict[str, float]:
        return super()._amounts() | {f"cost under {rule} rule": cost for rule, cost in self.objective_by_rule.items()}


def check(problem: Problem, plan: Plan, *, rule: str = "statement", risk: RiskMeasure | None = None) -> Check:
    """List every constraint that `plan` breaks, or score it: construction plus the mean or `risk` of curtailment."""
    rule, risk = require_rule(rule), None if risk is None else require_measure(risk)
    broken = _all_violations(problem, plan)
    warnings = (*problem.warnings, *distinct_links(plan)[1])
    if broken:
        return Check(broken, warnings)
    construction = _construction_costs(problem, plan)
    costs = {name: construction | _curtailment_costs(_outcomes(problem, plan, name), risk) for name in RULES}
    totals = {name: sum(parts.values()) for name, parts in costs.items()}
    return Check((), warnings, totals[rule], costs[rule], totals)


def outcomes(problem: Problem, plan: Plan, *, rule: str = "statement") -> Outcomes:
    """The curtailment, its cost and its probability for each failure and wind scenario of a feasible plan."""
    require_feasible(problem, plan)
    return _outcomes(problem, plan, require_rule(rule))


def require_feasible(problem: Problem, plan: Plan) -> None:
    if broken := _all_violations(problem, plan):
        raise InputError(f"The plan is infeasible. {broken[0]} Use `check` to list all that needs mending.")


def by_id(records: Iterable[Any]) -> dict[Id, Any]:
    return {record.id: record for record in records}


def _all_violations(problem: Problem, plan: Plan) -> tuple[str, ...]:
    require_known_ids(require_problem(problem), plan)
    broken = tuple(violations(problem, plan))
    failure = sum(kind.probability_of_failure + cable.probability_of_failure for kind, cable in _types(problem, plan))
    if failure > MOST_FAILURE:
        return (*broken, f"The failure probabilities add up to {failure:.6g}, and may add up to at most 1.")
    return broken


def _types(problem: Problem, plan: Plan) -> list[tuple[Any, Any]]:
    """The type and the land cable's type of each substation."""
    kinds, cables = by_id(problem.substation_types), by_id(problem.land_substation_cable_types)
    return [(kinds[kind], cables[cable]) for _, kind, cable in plan.substations]


def _construction_costs(problem: Problem, plan: Plan) -> dict[str, float]:
    sites = {site.id: (site.x, site.y) for site in problem.substation_locations}
    turbines = {turbine.id: (turbine.x, turbine.y) for turbine in problem.wind_turbines}
    types, link_types = _types(problem, plan), by_id(problem.substation_substation_cable_types)
    return {
        "substations": math.fsum(kind.cost for kind, _ in types),
        "land_cables": math.fsum(
            cable.fixed_cost + cable.variable_cost * math.dist(sites[substation.id], problem.main_land_station)
            for substation, (_, cable) in zip(plan.substations, types, strict=True)
        ),
        "link_cables": math.fsum(
            link_types[cable].fixed_cost + link_types[cable].variable_cost * math.dist(sites[one], sites[other])
            for one, other, cable in distinct_links(plan)[0]
        ),
        "turbine_cables": math.fsum(
            problem.fixed_cost_cable + problem.variable_cost_cable * math.dist(turbines[turbine], sites[site])
            for turbine, site in plan.turbines
        ),
    }


def _outcomes(problem: Problem, plan: Plan, rule: str) -> Outcomes:
    types, link_types = _types(problem, plan), by_id(problem.substation_substation_cable_types)
    position = {substation.id: index for index, substation in enumerate(plan.substations)}
    partner, link_rating = np.full(len(types), -1), np.zeros(len(types))
    for one, other, cable_type in plan.links:
        ends = [position[one], position[other]]
        partner[ends], link_rating[ends] = ends[::-1], link_types[cable_type].rating
    grid = Wiring(
        turbines=np.array(list(plan.counts.values())),
        capacity=np.array([min(kind.rating, cable.rating) for kind, cable in types]),
        failure=np.array([kind.probability_of_failure + cable.probability_of_failure for kind, cable in types]),
        partner=partner,
        link_rating=link_rating,
    )
    return grid_outcomes(problem, grid, rule, problem.power_generation, problem.probability)


def _curtailment_costs(table: Outcomes, risk: RiskMeasure | None) -> dict[str, float]:
    means = (table.probability * table.cost).sum(axis=1)
    costs = {"curtailment_without_failure": float(means[0]), "curtailment_with_failure": float(means[1:].sum())}
    return costs if risk is None else costs | {"risk_premium": table.measured(risk) - float(means.sum())}
