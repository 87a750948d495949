"""Small random instances of odd shapes, and their optimum by brute force, straight from the statement."""

from itertools import combinations, product
from math import dist

import numpy as np

from riskplan.offshore import CableType, Location, Problem, SubstationType

SHAPES = ("links", "frequent", "threshold", "degenerate", "spread")


def odd_problem(seed, shape=None, *, sites=3, turbines=5, kinds=2, cables=2, links=2):
    random = np.random.default_rng(seed)
    shape = shape or SHAPES[seed % len(SHAPES)]
    peak = 10.0 * turbines
    most_failure = {"frequent": 0.5, "links": 0.3}.get(shape, random.choice([0.01, 0.2, 0.5])) / sites

    def amount(most):
        # Coarse amounts give zeros and ties.
        return most * (int(random.integers(3)) / 2 if shape == "degenerate" else float(random.uniform(0.05, 1)))

    def ids(count):
        return (random.permutation(50)[:count] + 1).tolist()

    def locations(count):
        width = 60 if shape == "spread" else 8
        return [Location(label, 5 + amount(width), amount(width) - width / 2) for label in ids(count)]

    rating = peak * {"threshold": 0.35, "links": 1.2}.get(shape, 0.7)
    link_price = 2 if shape == "links" else 10
    chances = random.dirichlet(np.ones(4)) * [1, 1, 1, shape != "degenerate"]
    return Problem(
        substation_locations=locations(sites),
        wind_turbines=locations(turbines),
        substation_types=[SubstationType(i, amount(30), amount(rating), amount(most_failure)) for i in ids(kinds)],
        land_substation_cable_types=[
            CableType(i, amount(10), amount(1), amount(1.5 * rating), amount(most_failure)) for i in ids(cables)
        ],
        substation_substation_cable_types=[
            CableType(i, amount(link_price), amount(link_price / 10), amount(peak * 0.7)) for i in ids(links)
        ],
        power_generation=[amount(10) for _ in range(4)],
        probability=chances / chances.sum(),
        fixed_cost_cable=amount(2),
        variable_cost_cable=amount(2),
        curtailing_cost=amount(1 if shape == "threshold" else 20),
        curtailing_penalty=amount(60),
        maximum_curtailing=amount(peak * (0.15 if shape == "threshold" else 0.4)),
    )


def matchings(sites, cables):
    """Every set of links, as (site, site, cable)."""
    if len(sites) < 2:
        yield []
        return
    first, *rest = sites
    yield from matchings(rest, cables)
    for other, cable in product(rest, cables):
        for links in matchings([site for site in rest if site != other], cables):
            yield [(first, other, cable), *links]


def connection_costs(problem, sites):
    """The least cost of the turbines' cables for each vector of counts, by trying each site for each turbine."""
    best = {(0,) * len(sites): 0.0}
    for turbine in problem.wind_turbines:
        longer = {}
        for (counts, cost), (row, site) in product(best.items(), enumerate(sites)):
            key = (*counts[:row], counts[row] + 1, *counts[row + 1 :])
            cable = problem.fixed_cost_cable + problem.variable_cost_cable * dist(point(site), point(turbine))
            longer[key] = min(longer.get(key, np.inf), cost + cable)
        best = longer
    return np.array(list(best)), np.array(list(best.values()))


def point(location):
    return location.x, location.y


def curtailments(problem, rule, counts, capacity, links):
    """Counts x outcome x scenario, by equations (5) and (6)."""
    power = counts.T[:, :, None] * problem.power_generation
    rating = {ends: cable.rating for one, other, cable in links for ends in ((one, other), (other, one))}
    stations = range(len(capacity))
    rows = [sum(np.maximum(power[v] - capacity[v], 0) for v in stations)]
    for v in stations:
        lost = np.maximum(power[v] - sum(rating.get((v, u), 0) for u in stations), 0)
        for u in stations:
            if u != v and (rule == "statement" or (v, u) in rating):
                lost = lost + np.maximum(power[u] + np.minimum(rating.get((v, u), 0), power[v]) - capacity[u], 0)
        rows.append(lost)
    return np.stack(rows, axis=1)


def every_design(problem, rule):
    """For each choice of sites, types and links: construction and outcome costs by counts, and the probabilities."""
    equipment = list(product(problem.substation_types, problem.land_substation_cable_types))
    for size in range(1, len(problem.substation_locations) + 1):
        for sites in combinations(problem.substation_locations, size):
            counts, connections = connection_costs(problem, sites)
            link_sets = list(matchings(list(range(size)), problem.substation_substation_cable_types))
            for types, links in product(product(equipment, repeat=size), link_sets):
                cost = sum(
                    kind.cost + cable.fixed_cost + cable.variable_cost * dist(point(site), problem.main_land_station)
                    for site, (kind, cable) in zip(sites, types, strict=True)
                ) + sum(c.fixed_cost + c.variable_cost * dist(point(sites[v]), point(sites[u])) for v, u, c in links)
                failure = [kind.probability_of_failure + cable.probability_of_failure for kind, cable in types]
                lost = curtailments(problem, rule, counts, [min(k.rating, c.rating) for k, c in types], links)
                excess = np.maximum(lost - problem.maximum_curtailing, 0)
                losses = problem.curtailing_cost * lost + problem.curtailing_penalty * excess
                chances = np.outer([max(1 - sum(failure), 0), *failure], problem.probability)
                yield cost + connections, losses.reshape(len(counts), -1), chances.ravel()


def brute_force(problem, rule, risk=None):
    best = np.inf
    for construction, losses, chances in every_design(problem, rule):
        if risk is None:
            best = min(best, (construction + losses @ chances).min())
            continue
        for cost, loss in zip(construction, losses, strict=True):
            # No measure is below the least loss.
            if cost + loss.min() < best:
                best = min(best, cost + risk(loss, chances))
    return float(best)
