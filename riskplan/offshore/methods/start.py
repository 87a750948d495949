"""The design that every method starts from: equal substations without links."""

import numpy as np

from riskplan.errors import InputError
from riskplan.offshore.curtailment import MOST_FAILURE
from riskplan.offshore.instance import Design, Instance, unlinked
from riskplan.offshore.methods.tails import Tails


def first_design(instance: Instance) -> Design:
    """The most promising even design. Refuses an instance in which failure probabilities can add up past 1."""
    sizes = np.unique(np.geomspace(1, min(instance.site_count, instance.turbine_count), 30).round().astype(int))
    design = _even_design(instance, sizes.tolist())
    cost = design.construction_cost + instance.operating_cost(design.configuration, None)
    if not instance.allows(design.configuration) or instance.most_failure(cost) > MOST_FAILURE:
        raise InputError(
            "The failure probabilities of a design can add up past 1: a substation and its land cable have a "
            f"probability_of_failure of up to {instance.equipment.failure.max():g}, and there are "
            f"{instance.site_count} substation_locations. The model allows one failure at a time, so its cost has "
            "no meaning there. Lower probability_of_failure, or remove the least reliable types or some locations."
        )
    return design


def _even_design(instance: Instance, sizes: list[int]) -> Design:
    problem, turbines, equipment = instance.problem, instance.turbine_count, instance.equipment
    tails = Tails.of(instance.power, instance.probability)
    connections = instance.connection_cost.sum(axis=1)
    estimates = []
    for size in sizes:
        by_site = instance.station_cost + connections / size
        failure = size * equipment.failure
        cost = np.partition(by_site, size - 1, axis=1)[:, :size].sum(axis=1)
        cost += (1 - failure) * tails.cost(problem, turbines, size * equipment.rating)
        cost += failure * tails.cost(problem, turbines / size, 0.0)
        cost[failure > 1] = np.inf
        estimates.append((float(cost.min()), size, int(cost.argmin())))
    _, size, choice = min(estimates)
    sites = np.argsort(instance.station_cost[choice] + connections / size)[:size]
    return Design.at(instance, unlinked(choice, size, turbines), sites)
