"""Lagrange multipliers that free a substation's construction cost from the other substations."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.offshore.instance import COUNT, EQUIPMENT, LINK, Instance

_MOMENTUM = 0.6


@dataclass(frozen=True)
class Prices:
    """A reward for connecting each turbine (lambda), and a rent for each site (mu), which is never negative."""

    turbines: Floats
    sites: Floats
    constant: float
    station: Floats
    """Count x equipment: the least net cost of such a substation, over all sites and sets of turbines."""
    by_site: Floats
    """Count x site: the rent, plus the least net cost of connecting that many turbines."""

    @classmethod
    def of(cls, instance: Instance, turbines: Floats, sites: Floats) -> Prices:
        by_site = cheapest_connections(instance.connection_cost - turbines).T + sites
        rates, rate = np.unique(instance.equipment.variable_cost, return_inverse=True)
        by_rate = np.column_stack([(by_site + each * instance.to_shore).min(axis=1) for each in rates])
        station = by_rate[:, rate] + instance.equipment.fixed_cost
        return cls(turbines, sites, float(turbines.sum() - sites.sum()), station, by_site)

    def construction(self, instance: Instance, configurations: Ints) -> Floats:
        """A lower bound on the construction cost of each configuration. Rows of -1 count for nothing."""
        equipment = configurations[..., EQUIPMENT]
        half_link = np.append(instance.least_link_cost / 2, 0.0)[configurations[..., LINK]]
        stations = np.where(equipment >= 0, self.station[configurations[..., COUNT], equipment] + half_link, 0.0)
        bounds: Floats = self.constant + stations.sum(axis=-1)
        return bounds

    def slope(self, instance: Instance, configuration: Ints) -> Floats:
        """A supergradient of `construction` in the turbines' prices, then the sites'."""
        counts = configuration[:, COUNT]
        sites = (self.by_site[counts] + instance.station_cost[configuration[:, EQUIPMENT]]).argmin(axis=1)
        crowding = np.bincount(sites, minlength=instance.site_count) - 1.0
        crowding[(self.sites <= 0) & (crowding < 0)] = 0
        return np.concatenate([unconnected(instance.connection_cost[sites] - self.turbines, counts), crowding])


def cheapest_connections(net_cost: Floats) -> Floats:
    """From site x turbine to site x count: the sum of that many of the smallest costs."""
    sums = np.zeros((len(net_cost), net_cost.shape[1] + 1))
    np.cumsum(np.sort(net_cost, axis=1), axis=1, out=sums[:, 1:])
    return sums


def unconnected(net_cost: Floats, counts: Ints) -> Floats:
    """By turbine: 1 less the number of substations (rows) that pick it among their `counts` cheapest."""
    turbines = net_cost.shape[1]
    picked = np.argsort(net_cost, axis=1)[np.arange(turbines) < counts[:, None]]
    return 1.0 - np.bincount(picked, minlength=turbines)


def ascend(
    bound: Callable[[Floats], tuple[float, Floats]],
    point: Floats,
    target: float,
    steps: int,
    should_stop: Callable[[], bool],
) -> Floats:
    """Raise a concave `bound`, which returns its value and a supergradient, toward `target`. Returns the best point."""
    best, best_point, direction = -np.inf, point, np.zeros(point.size)
    pace, stalled = 1.0, 0
    for _ in range(steps):
        value, slope = bound(point)
        if value > best:
            best, best_point, stalled = value, point, 0
        elif (stalled := stalled + 1) == 4:
            pace, stalled, point = pace / 3, 0, best_point
            continue
        direction = slope + _MOMENTUM * direction
        if value >= target or not slope.any() or should_stop():
            break
        # Aiming past the target reaches it in a finite number of steps.
        reach = pace * (1.5 * (target - best) + 1e-6 * abs(target))
        point = point + reach / max(float(direction @ direction), 1.0) * direction
    return best_point
