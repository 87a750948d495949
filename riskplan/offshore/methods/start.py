"""Designs to start from: what is built, and equal substations."""

import math

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.offshore.curtailment import MOST_FAILURE
from riskplan.offshore.design import Design
from riskplan.offshore.instance import COUNT, EQUIPMENT, LINK, PARTNER, Instance
from riskplan.offshore.methods.wind import Wind

_LEVELS = 32


def first_design(instance: Instance) -> Design:
    """The most promising one without new links. Its failure probabilities add up to at most 1 if any design's do."""
    built = instance.equipment.built
    most = max(min(instance.site_count, instance.turbine_count), instance.fewest_substations)
    sizes = np.unique(np.geomspace(instance.fewest_substations, most, 30).round().astype(int))
    wind = Wind.merged(instance.power, instance.probability, _LEVELS)
    _, new, choice = min(_best_equipment(instance, wind, int(size)) for size in sizes)
    by_site = _site_costs(instance, built.size + new, choice)
    return Design.at(instance, _configuration(instance, choice, new), _sites(instance, by_site, new))


def random_start(instance: Instance, random: np.random.Generator) -> tuple[Ints, Ints]:
    """A configuration and its sites. Half of the time the new substations are linked, with room for each other."""
    equipment, built, fewest = instance.equipment, instance.equipment.built, instance.fewest_substations
    candidates = np.flatnonzero(equipment.is_new)
    choice = random.choice(
        candidates[equipment.rating[candidates] == random.choice(np.unique(equipment.rating[candidates]))]
    )
    is_linked = instance.links.rating.size > 0 and random.random() < 0.5
    wanted = instance.peak * random.uniform(0.7, 1.05) * (2 if is_linked and random.random() < 0.7 else 1)
    new = np.ceil(
        (wanted - equipment.rating[built].sum()) / max(equipment.rating[choice], 1e-9 * instance.peak, 1e-200)
    )
    new += is_linked and (new + built.size) % 2
    affordable = (1 - equipment.failure[built].sum()) // max(equipment.failure[choice], 1e-9)
    size = int(max(fewest, built.size + min(new, affordable, instance.turbine_count, instance.site_count - built.size)))
    configuration = _configuration(instance, choice, size - built.size)
    if is_linked:
        free = np.flatnonzero(configuration[:, PARTNER] < 0)
        pairs = free[free.size % 2 :].reshape(-1, 2)
        link = np.searchsorted(instance.links.rating[:-1], instance.peak / size * random.uniform(0.4, 1))
        configuration[pairs, PARTNER], configuration[pairs, LINK] = pairs[:, ::-1], link
    by_site = _site_costs(instance, size, choice) * random.uniform(1, 1 + random.random() ** 2, instance.site_count)
    return configuration, _sites(instance, by_site, size - built.size)


def _sites(instance: Instance, costs: Floats, new: int) -> Ints:
    """The built sites, then the forced ones, then the cheapest."""
    chosen = np.lexsort((costs, ~instance.required, costs == np.inf))[:new]
    return np.append(instance.home[instance.equipment.built], chosen)


def _site_costs(instance: Instance, size: int, equipment: int | Ints) -> Floats:
    """By site, with an even share of the turbines."""
    costs: Floats = (
        instance.station_cost[equipment] + instance.connection_cost[:, instance.tied_to < 0].sum(axis=1) / size
    )
    return costs


def _best_equipment(instance: Instance, wind: Wind, size: int) -> tuple[tuple[bool, bool, float], int, int]:
    """For so many substations in all: the rank of the best choice, how many of them are new, and their equipment."""
    problem, equipment, built = instance.problem, instance.equipment, instance.equipment.built
    new, candidates = size - built.size, np.flatnonzero(equipment.is_new)
    output = instance.turbine_count * wind.power

    def mean_cost(lost: Floats) -> Floats:
        excess = np.maximum(lost - problem.maximum_curtailing, 0.0)
        cost: Floats = (problem.curtailing_cost * lost + problem.curtailing_penalty * excess) @ wind.weight
        return cost

    failure = math.fsum(equipment.failure[built]) + new * equipment.failure[candidates]
    overflow = np.maximum(output - (equipment.rating[built].sum() + new * equipment.rating[candidates, None]), 0.0)
    lost = output / size + overflow * (1 - 1 / size)
    cost = np.sort(_site_costs(instance, size, candidates), axis=1)[:, :new].sum(axis=1)
    cost += (1 - failure) * mean_cost(overflow) + failure * mean_cost(lost)
    unreliable, beyond = failure > MOST_FAILURE, lost[:, -1] > instance.curtailment_limit
    best = np.lexsort((cost, beyond, unreliable))[0]
    return (bool(unreliable[best]), bool(beyond[best]), float(cost[best])), new, int(candidates[best])


def _configuration(instance: Instance, choice: int, new: int) -> Ints:
    """With the built links, and each free turbine given to the substation that is then least loaded."""
    equipment = np.append(instance.equipment.built, np.full(new, choice))
    configuration = np.full((equipment.size, 4), -1)
    counts, rating = (
        instance.least_count[equipment],
        instance.equipment.rating[equipment].clip(1e-200, instance.peak + 1),
    )
    for _ in range(instance.turbine_count - counts.sum()):
        counts[((counts + 1) / rating).argmin()] += 1
    configuration[:, EQUIPMENT], configuration[:, COUNT] = equipment, counts
    for row in np.flatnonzero(instance.mate[equipment] >= 0):
        configuration[row, PARTNER] = (equipment == instance.mate[equipment[row]]).argmax()
        configuration[row, LINK] = instance.mate_link[equipment[row]]
    return configuration
