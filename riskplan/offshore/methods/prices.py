"""Lagrange multipliers that free a substation's construction cost from the other substations."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from riskplan.arrays import Floats, Ints
from riskplan.offshore.instance import COUNT, EQUIPMENT, LINK, PARTNER, Instance
from riskplan.offshore.methods.kernels import Siting, fill_detours

_MOMENTUM = 0.6


@dataclass(frozen=True)
class Prices:
    """A reward for connecting each turbine (lambda), and a rent for each site (mu), which is never negative."""

    turbines: Floats
    sites: Floats
    constant: float
    siting: Siting

    @classmethod
    def of(cls, instance: Instance, turbines: Floats, sites: Floats) -> Prices:
        by_site = np.ascontiguousarray(cheapest_connections(instance.connection_cost - turbines).T + sites)
        rates, rate = np.unique(instance.equipment.variable_cost, return_inverse=True)
        by_rate = np.column_stack([(by_site + each * instance.to_shore).min(axis=1) for each in rates])
        station = by_rate.take(rate, axis=1) + instance.equipment.fixed_cost
        link_rate = instance.links.variable_cost
        siting = Siting(by_site, instance.station_cost, station, instance.spacing, instance.shortest_link, link_rate)
        return cls(turbines, sites, float(turbines.sum() - sites.sum()), siting)

    @classmethod
    def suiting(cls, instance: Instance, turbines: Floats, configuration: Ints) -> Prices:
        """With the least rents at which the substations of `configuration` each prefer a site of their own."""
        connections = cheapest_connections(instance.connection_cost - turbines)[:, configuration[:, COUNT]]
        costs = instance.station_cost[configuration[:, EQUIPMENT]] + connections.T
        value, sites = matching(costs)
        rents = np.zeros(instance.site_count)
        rents[sites] = [value - matching(np.column_stack([costs, costs[:, site]]))[0] for site in sites]
        return cls.of(instance, turbines, rents.clip(min=0))

    def detours(self, blocks: Ints) -> tuple[Floats, Ints]:
        """By block: what it adds that the two ends of a pair must be sited together, and their sites."""
        detours, sites = np.zeros(len(blocks)), np.zeros((len(blocks), 2), dtype=np.int64)
        fill_detours(self.siting, blocks, detours, sites)
        return detours, sites

    def construction(self, instance: Instance, configurations: Ints) -> Floats:
        """A lower bound on the construction cost of each configuration. Rows of -1 count for nothing."""
        equipment = configurations[:, :, EQUIPMENT]
        costs = np.where(equipment >= 0, self.siting.station[configurations[:, :, COUNT], equipment], 0.0)
        ends, pairs = _pairs(configurations)
        costs[ends] += instance.least_link_cost[pairs[:, 4]] + self.detours(pairs)[0]
        bounds: Floats = self.constant + costs.sum(axis=1)
        return bounds

    def bound(self, instance: Instance, configuration: Ints) -> float:
        return float(self.construction(instance, configuration[None])[0])

    def slope(self, instance: Instance, configuration: Ints) -> Floats:
        """A supergradient of `bound` in the turbines' prices, then the sites'."""
        counts = configuration[:, COUNT]
        sites = (self.siting.by_site[counts] + instance.station_cost[configuration[:, EQUIPMENT]]).argmin(axis=1)
        (_, first), pairs = _pairs(configuration[None])
        sites[first], sites[configuration[first, PARTNER]] = self.detours(pairs)[1].T
        crowding = np.bincount(sites, minlength=instance.site_count) - 1.0
        crowding[(self.sites <= 0) & (crowding < 0)] = 0
        return np.concatenate([unconnected(instance.connection_cost[sites] - self.turbines, counts), crowding])


def _pairs(configurations: Ints) -> tuple[tuple[Ints, ...], Ints]:
    """Where the first end of each link is, and the pair as a block."""
    which, row = np.nonzero(configurations[:, :, PARTNER] > np.arange(configurations.shape[1]))
    first = configurations[which, row]
    second = configurations[which, first[:, PARTNER]]
    return (which, row), np.column_stack([first[:, :PARTNER], second[:, :PARTNER], first[:, LINK]])


def cheapest_connections(net_cost: Floats) -> Floats:
    """From site x turbine to site x count: the sum of that many of the smallest costs."""
    sums = np.zeros((len(net_cost), net_cost.shape[1] + 1))
    np.cumsum(np.sort(net_cost, axis=1), axis=1, out=sums[:, 1:])
    return sums


def unconnected(net_cost: Floats, counts: Ints) -> Floats:
    """By turbine: 1 less the number of substations (rows) that pick it among their `counts` cheapest."""
    turbines = net_cost.shape[1]
    picked = np.argsort(net_cost, axis=1)[np.arange(turbines) < counts[:, None]]
    return (1 - np.bincount(picked, minlength=turbines)).astype(float)


def matching(costs: Floats) -> tuple[float, Ints]:
    """The least cost of giving each row its own column, which is infinite if there is no way, and the columns."""
    try:
        rows, columns = linear_sum_assignment(costs)
    except ValueError:
        return np.inf, np.zeros(0, dtype=np.int64)
    return (float(costs[rows, columns].sum()) if rows.size == len(costs) else np.inf), columns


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
