"""Problems whose scenarios come from a known distribution."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from tests.siting.cases import random_problem


@dataclass(frozen=True)
class Source:
    nodes: int
    sites: int

    def sample(self, count, seed):
        rng = np.random.default_rng(seed)
        output = rng.weibull(2, (count, self.sites)) ** 2 * np.linspace(0.9, 1.3, self.sites)
        demand = rng.lognormal(0, 0.4, (count, self.nodes)) * np.linspace(6, 10, self.nodes)
        return xr.Dataset({"output": (("scenario", "site"), output), "demand": (("scenario", "node"), demand)})


def generated_problem(scenarios, seed=0, nodes=2, sites=3):
    source = Source(nodes, sites)
    distances = np.random.default_rng(1).uniform(5, 30, (nodes, sites))
    shape = random_problem(1, nodes=nodes, sites=sites, limit=60, distances=distances)
    return replace(shape.with_scenarios(source.sample(scenarios, seed)), generator=source)
