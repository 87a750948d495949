"""The cost and feasibility of a plan, in plain NumPy. Every method's answer passes through here."""

from dataclasses import dataclass

import numpy as np

from riskplan import solver
from riskplan.arrays import Bools, Floats, Ints
from riskplan.errors import InputError
from riskplan.risk import RiskMeasure
from riskplan.risk.measure import require_measure
from riskplan.siting.plan import Plan
from riskplan.siting.problem import Problem
from riskplan.siting.settings import checked_gamma

# Mean supply may fall short of mean demand by this share, which is rounding.
SUPPLY_TOLERANCE = 1e-9
_BLOCK = 4096


@dataclass(frozen=True)
class Check(solver.Check):
    """What a plan costs and which constraints it breaks.

    Attributes:
        objective: The sum of `costs`, in millions a year.
        costs: What the `farms`, `lines` and `turbines` cost, and `risk`, which is gamma times `shortage_risk`.
        shortage_risk: The risk measure of the total shortage, in MW. None without a measure.
        mean_shortage: The mean of the total shortage, in MW.
        violations: A sentence for each constraint that the plan breaks.
    """

    objective: float
    costs: dict[str, float]
    shortage_risk: float | None
    mean_shortage: float
    violations: tuple[str, ...]


def check(problem: Problem, plan: Plan, *, risk: RiskMeasure | None = None, gamma: float | None = None) -> Check:
    """Score a plan on the problem's scenarios, and list every constraint that it breaks.

    Args:
        problem: The problem to judge the plan by.
        plan: The plan. It is matched to the problem by its labels.
        risk: The measure of the total shortage. None, the default, leaves risk out.
        gamma: The price of risk, in millions a year per MW. By default the paper's 0.24.

    Returns:
        The plan's costs, shortages and violations.
    """
    price = checked_gamma(risk, gamma)
    built, turbines = plan_arrays(plan, problem.nodes, problem.sites)
    probability, distances = problem.probability.values, problem.distances.values
    shortage = total_shortage(turbines, problem.output.values, problem.demand.values)
    shortage_risk = None if risk is None else require_measure(risk)(shortage, probability)
    costs = {
        "farms": float(problem.fixed_cost.values[built].sum()),
        "lines": problem.line_cost * float(distances[(turbines > 0) & np.isfinite(distances)].sum()),
        "turbines": float(turbines.sum(axis=0) @ problem.turbine_cost.values),
        "risk": price * (shortage_risk or 0.0),
    }
    violations = (*_site_violations(problem, built, turbines), *_link_violations(problem, turbines))
    return Check(sum(costs.values()), costs, shortage_risk, float((probability * shortage).sum()), violations)


def node_shortage(turbines: Ints, output: Floats, demand: Floats) -> Floats:
    """Scenario x node: the demand that the plan leaves unmet."""
    shortage: Floats = demand - output @ turbines.T.astype(float)
    return np.maximum(shortage, 0.0, out=shortage)


def total_shortage(turbines: Ints, output: Floats, demand: Floats) -> Floats:
    """By scenario (X). Works in blocks that fit the processor's cache."""
    blocks = [slice(start, start + _BLOCK) for start in range(0, len(demand), _BLOCK)]
    ones = np.ones(demand.shape[1])
    return np.concatenate([node_shortage(turbines, output[block], demand[block]) @ ones for block in blocks])


def plan_arrays(plan: Plan, nodes: tuple[str, ...], sites: tuple[str, ...]) -> tuple[Bools, Ints]:
    """The built sites and the turbines, in the given order of labels."""
    if not isinstance(plan, Plan):
        raise InputError(f"plan is {plan!r}. Give a siting plan, such as the `plan` of a result that has one.")
    links = plan.links
    for kind, used, known in (("site", plan.sites, sites), ("node", [link.node for link in links], nodes)):
        if unknown := [label for label in used if label not in known]:
            raise InputError(f"The plan uses the {kind} {unknown[0]!r}, which the case lacks. Use the plan's own case.")
    turbines = np.zeros((len(nodes), len(sites)), dtype=np.int64)
    for link in links:
        turbines[nodes.index(link.node), sites.index(link.site)] = link.turbines
    return np.array([site in plan.sites for site in sites]), turbines


def _site_violations(problem: Problem, built: Bools, turbines: Ints) -> list[str]:
    found = []
    if built.sum() > problem.farms or (built.sum() < problem.farms and not problem.at_most):
        found.append(f"The plan builds {built.sum()} farms, but farms is {problem.farms}.")
    caps = problem.max_turbines_per_site
    for j, site in enumerate(problem.sites):
        if site in problem.forced_in and not built[j]:
            found.append(f"Site {site} is forced in but not built.")
        if site in problem.forced_out and built[j]:
            found.append(f"Site {site} is forced out but built.")
        if caps is not None and turbines[:, j].sum() > caps.values[j]:
            found.append(f"Site {site} has {turbines[:, j].sum()} turbines, above its cap of {caps.values[j]:.0f}.")
    return found


def _link_violations(problem: Problem, turbines: Ints) -> list[str]:
    nodes, sites, probability = problem.nodes, problem.sites, problem.probability.values
    found = [
        f"No line can be built from site {sites[j]} to node {nodes[i]}."
        for i, j in np.argwhere((turbines > 0) & ~np.isfinite(problem.distances.values))
    ]
    found += [
        f"The line from site {sites[j]} to node {nodes[i]} has {turbines[i, j]} turbines, "
        f"above the limit of {problem.max_turbines_per_link}."
        for i, j in np.argwhere(turbines > problem.max_turbines_per_link)
    ]
    supply, demand = turbines @ (probability @ problem.output.values), probability @ problem.demand.values
    found += [
        f"Node {nodes[i]} gets {supply[i]:.6g} MW on average, below its mean demand of {demand[i]:.6g} MW."
        for i in np.flatnonzero(supply < demand * (1 - SUPPLY_TOLERANCE))
    ]
    return found
