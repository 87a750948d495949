"""A plan and a bound from mean demand alone, for cases so large that the first descent takes a while."""

import numpy as np

from riskplan.arrays import Floats
from riskplan.siting.instance import Design
from riskplan.siting.methods.auto.model import Domain, Terms
from riskplan.siting.methods.auto.records import CLOSED


def supply_rates(terms: Terms) -> Floats:
    """Node x site: what a unit of mean supply costs, with its part of a line that carries all it can."""
    sites, links = terms.sites, terms.links
    reach = np.minimum(links["most"] * sites["mean_output"], terms.nodes["required"][:, None])
    by_line = np.divide(links["line_cost"], reach, out=np.full(reach.shape, np.inf), where=reach > 0)
    return np.asarray(by_line + sites["turbine_cost"] / sites["mean_output"])


def simple_bound(terms: Terms, domain: Domain) -> float:
    """The cheapest farms, and each node's mean demand at its best rate."""
    required = terms.nodes["required"]
    service = supply_rates(terms).min(axis=1)[required > 0] @ required[required > 0]
    return terms.cheapest_farms(domain.sites, terms.sites["fixed_cost"])[0] + float(service)


def greedy_design(terms: Terms, domain: Domain) -> Design:
    """Build the farms that most nodes rank best, and serve the largest nodes first. It may break constraints."""
    rates, required, mean_output = supply_rates(terms), terms.nodes["required"], terms.sites["mean_output"]
    votes = required @ (1 / (1 + rates.argsort(axis=1).argsort(axis=1)))
    built = np.zeros(votes.size, dtype=bool)
    built[np.lexsort((-votes, -domain.sites))[: terms.max_farms]] = True
    built &= domain.sites != CLOSED
    room = np.where(terms.sites["limit"] > 0, terms.sites["limit"], np.inf)
    turbines, farms = np.zeros(rates.shape, dtype=np.int64), built.nonzero()[0]
    for node in np.argsort(-required).tolist():
        lack = required[node]
        for site in farms[rates[node, farms].argsort()].tolist():
            if lack <= 0:
                break
            count = min(np.ceil(lack / mean_output[site]), terms.links["most"][node, site], room[site])
            turbines[node, site], room[site], lack = count, room[site] - count, lack - count * mean_output[site]
    return Design(built, turbines)
