"""Small random siting problems, and their optimum by enumeration."""

import itertools
import math

import numpy as np

import riskplan as rp

MEASURES = [
    None,
    rp.CVaR(alpha=0.8),
    rp.HMCR(p=2, alpha=0.5),
    rp.HMCR(p=3, alpha=0.3),
    rp.WorstCase(),
    rp.Expectation(),
    0.5 * rp.Expectation() + 0.5 * rp.CVaR(alpha=0.9),
]


def random_problem(seed, nodes=3, sites=4, scenarios=9, farms=2, limit=30, **options):
    """Lines are cheap enough that a node often takes several. Probabilities are unequal, and some lines banned."""
    rng = np.random.default_rng(seed)
    distances = rng.uniform(1, 30, (nodes, sites))
    distances[rng.random((nodes, sites)) < 0.1] = np.nan
    fields = {
        "fixed_cost": rng.uniform(1, 4, sites),
        "turbine_cost": rng.uniform(0.1, 0.4, sites),
        "distances": distances,
        "output": rng.weibull(2, (scenarios, sites)) ** 2 * rng.uniform(0.7, 2, sites),
        "demand": rng.lognormal(0, 0.4, (scenarios, nodes)) * rng.uniform(0.1, 0.5, nodes) * limit,
        "probability": rng.dirichlet(np.full(scenarios, 2.0)),
        "farms": farms,
        "max_turbines_per_link": limit,
        "line_cost": 0.1,
    }
    return rp.siting.Problem(**{**fields, **options})


def tiny_problem(seed, **options):
    """Small enough for `brute_force`."""
    return random_problem(seed, **{"nodes": 2, "sites": 3, "scenarios": 5, "limit": 4, **options})


def rare_calms(seed, scenarios=600):
    """Small enough for `brute_force`. Half of the scenarios are calm, and all of those together are very rare."""
    rng = np.random.default_rng(seed)
    calm = np.arange(scenarios) < scenarios // 2
    probability = np.where(calm, 10.0 ** rng.uniform(-9, -6, scenarios), rng.uniform(0.5, 1, scenarios) / scenarios)
    return tiny_problem(
        seed,
        output=rng.uniform(0.5, 2, (scenarios, 3)) * np.where(calm[:, None], rng.random((scenarios, 3)) ** 4, 1),
        demand=rng.uniform(1, 2, (scenarios, 2)) * (1 + calm[:, None]),
        probability=probability / probability.sum(),
        distances=rng.uniform(5, 40, (2, 3)),
        max_turbines_per_link=3,
    )


def brute_force(problem, risk=None, gamma=0.0, risk_budget=math.inf):
    """The least cost over all plans, or infinity. It shares no code with the solvers."""
    output, demand, probability = problem.output.values, problem.demand.values, problem.probability.values
    caps = np.inf if problem.max_turbines_per_site is None else problem.max_turbines_per_site.values
    plans = []
    for built in _allowed_farms(problem):
        fixed = problem.fixed_cost.values[list(built)].sum()
        for choice in itertools.product(*(_services(problem, node, built) for node in range(len(problem.nodes)))):
            turbines = np.array([counts for counts, _ in choice])
            if (turbines.sum(axis=0) <= caps).all():
                plans.append((fixed + sum(cost for _, cost in choice), turbines))
    best = math.inf
    for cost, turbines in sorted(plans, key=lambda plan: plan[0]):
        if cost >= best:
            break
        shortage = np.maximum(demand - output @ turbines.T, 0).sum(axis=1)
        value = 0.0 if risk is None else risk(shortage, probability)
        if value <= risk_budget:
            best = min(best, cost + gamma * value)
    return best


def _allowed_farms(problem):
    for size in range(0 if problem.at_most else problem.farms, problem.farms + 1):
        for built in itertools.combinations(range(len(problem.sites)), size):
            names = {problem.sites[site] for site in built}
            if names >= set(problem.forced_in) and not names & set(problem.forced_out):
                yield built


def _services(problem, node, built):
    """Every (counts, cost) that meets the node's mean demand from these farms."""
    probability, distances = problem.probability.values, problem.distances.values[node]
    ranges = [
        range(problem.max_turbines_per_link + 1 if site in built and np.isfinite(distance) else 1)
        for site, distance in enumerate(distances)
    ]
    mean_output, mean_demand = probability @ problem.output.values, probability @ problem.demand.values[:, node]
    return [
        (counts, problem.line_cost * distances[counts > 0].sum() + counts @ problem.turbine_cost.values)
        for counts in map(np.array, itertools.product(*ranges))
        if counts @ mean_output >= mean_demand * (1 - 1e-9)
    ]
