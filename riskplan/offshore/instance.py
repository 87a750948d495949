"""A problem and its constraints as the methods see them: arrays by position."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Protocol

import numpy as np
from scipy.spatial.distance import cdist

from riskplan.arrays import Bools, Floats, Ints
from riskplan.offshore.catalogue import Catalogue, equipment_table, link_table
from riskplan.offshore.constraints import Constraints, most_curtailment
from riskplan.offshore.curtailment import MOST_FAILURE, Wiring, grid_outcomes
from riskplan.offshore.feasibility import distinct_links
from riskplan.offshore.plan import Substation
from riskplan.offshore.problem import Id, Problem, coordinates
from riskplan.risk import RiskMeasure

# A configuration is a design without its geography: an array with these columns and a row for each substation.
# PARTNER is a row, LINK a position in `Instance.links`, and both are -1 without a link.
EQUIPMENT, COUNT, PARTNER, LINK = range(4)


class _Labelled(Protocol):
    @property
    def id(self) -> Id: ...


def positions(records: Iterable[_Labelled]) -> dict[Id, int]:
    return {record.id: position for position, record in enumerate(records)}


class Instance:
    """One problem under one rule, risk measure and set of constraints.

    Forbidden sites are left out. A built substation is an entry of `equipment` of its own, which costs infinitely
    much on any other site, as all other equipment does on its site.
    """

    def __init__(
        self, problem: Problem, rule: str, risk: RiskMeasure | None, constraints: Constraints | None = None
    ) -> None:
        self.problem, self.rule, self.risk = problem, rule, risk
        self.constraints = constraints = constraints or Constraints()
        self.locations = [site for site in problem.substation_locations if site.id not in constraints.forbidden_sites]
        self.site_count, self.turbine_count = len(self.locations), len(problem.wind_turbines)
        needed = {*constraints.forced_sites, *constraints.built.counts}
        self.required: Bools = np.array([site.id in needed for site in self.locations])
        self.extra_cost = np.array([constraints.site_costs.get(site.id, 0.0) for site in self.locations])

        possible = problem.probability > 0
        self.power, level = np.unique(problem.power_generation[possible], return_inverse=True)
        self.probability: Floats = np.bincount(level, problem.probability[possible]).astype(float)
        self.peak = self.turbine_count * float(self.power[-1])
        self.curtailment_limit = most_curtailment(problem, constraints)
        # More than the error that rounding can put into any curtailment.
        self.rounding = (1e-13 + 1e-15 * self.site_count) * self.peak

        points = coordinates(self.locations)
        self.to_shore: Floats = cdist(points, [problem.main_land_station])[:, 0]
        self.spacing: Floats = cdist(points, points)
        self._add_connections(cdist(points, coordinates(problem.wind_turbines)))
        # With such prices the last digit of a curtailment shows in the cost, and a higher rating may round worse.
        noise = (problem.curtailing_cost + problem.curtailing_penalty) * math.ulp(self.peak)
        self.is_delicate = noise > 1e-11 * (self.least_connections + min(k.cost for k in problem.substation_types))
        self._add_equipment()
        self._add_links()

    def _add_connections(self, lengths: Floats) -> None:
        sites, turbines = positions(self.locations), positions(self.problem.wind_turbines)
        # Site x turbine.
        self.connection_cost: Floats = self.problem.fixed_cost_cable + self.problem.variable_cost_cable * lengths
        # By turbine: the site that it is connected to already, or -1.
        self.tied_to = np.full(self.turbine_count, -1)
        for turbine, site in self.constraints.built.turbines:
            self.tied_to[turbines[turbine]] = sites[site]
        self.connection_cost[(self.tied_to >= 0) & (self.tied_to != np.arange(self.site_count)[:, None])] = np.inf
        self.least_connections = float(self.connection_cost.min(axis=0).sum())

    def _add_equipment(self) -> None:
        built, sites = self.constraints.built, positions(self.locations)
        sources = [self.equipment_source(substation) for substation in built.substations]
        self.equipment = equipment = Catalogue.of(
            equipment_table(self.problem), self.to_shore, sources, every_rating=self.is_delicate
        )
        # By equipment: the site on which it is built or -1, and the turbines that are connected to it already.
        self.home, self.least_count = np.full(equipment.source.size, -1), np.zeros(equipment.source.size, np.int64)
        self.home[equipment.built] = [sites[site] for site in built.counts]
        self.least_count[equipment.built] = list(built.counts.values())

        # Equipment of one family differs only in its fixed cost, wherever it stands.
        keys, family = np.unique(np.column_stack([equipment.variable_cost, self.home]), axis=0, return_inverse=True)
        self.family: Ints = family.ravel()
        everywhere = np.arange(self.site_count)
        allowed = np.where(keys[:, 1:] < 0, ~np.isin(everywhere, self.home), keys[:, 1:] == everywhere)
        self.family_cost: Floats = np.where(allowed, keys[:, :1] * self.to_shore + self.extra_cost, np.inf)
        # Equipment x site.
        self.station_cost: Floats = equipment.fixed_cost[:, None] + self.family_cost[self.family]

    def _add_links(self) -> None:
        built, types = distinct_links(self.constraints.built)[0], self.problem.substation_substation_cable_types
        spans = self.spacing[np.triu_indices(self.site_count, 1)] if self.site_count > 1 else np.zeros(1)
        table = link_table(self.problem)[: len(types) * (self.site_count > 1)]
        sources = [positions(types)[link.cable_type] for link in built]
        self.links = Catalogue.of(table, spans, sources, every_rating=self.is_delicate)
        self.shortest_link = float(spans.min())
        self.least_link_cost = self.links.fixed_cost + self.links.variable_cost * self.shortest_link
        # The last entry serves LINK = -1.
        self.link_rating = np.append(self.links.rating, 0.0)

        # By equipment: the equipment that a built link joins it to and that link, or -1.
        self.mate, self.mate_link = np.full((2, self.home.size), -1)
        standing = dict(zip(self.constraints.built.counts, self.equipment.built, strict=True))
        for (one, other, _), link in zip(built, self.links.built, strict=True):
            ends = [standing[one], standing[other]]
            self.mate[ends], self.mate_link[ends] = ends[::-1], link

    def equipment_source(self, substation: Substation) -> int:
        """The row of `equipment_table` that has this substation's types."""
        kinds, cables = positions(self.problem.substation_types), positions(self.problem.land_substation_cable_types)
        return kinds[substation.substation_type] * len(cables) + cables[substation.land_cable_type]

    def operating_cost(self, configuration: Ints) -> float:
        """As `check` scores it. Infinite where the failure probabilities or the curtailment pass their limit."""
        equipment, count, partner, link = configuration.T
        rating, failure = self.equipment.rating[equipment], self.equipment.failure[equipment]
        if math.fsum(failure) > MOST_FAILURE:
            return math.inf
        grid = Wiring(count, rating, failure, partner, self.link_rating[link])
        table = grid_outcomes(self.problem, grid, self.rule, self.power, self.probability)
        return math.inf if table.most_curtailment > self.curtailment_limit else table.measured(self.risk)

    @property
    def fewest_substations(self) -> int:
        return max(int(self.required.sum()), 1)

    @property
    def least_failure(self) -> float:
        """The least sum of failure probabilities that a design can have."""
        failure, built = self.equipment.failure, self.equipment.built
        return math.fsum([*failure[built], *[failure.min()] * (self.fewest_substations - built.size)])

    @property
    def dearest(self) -> float:
        """More than any feasible design costs."""
        stations = self.station_cost.max(axis=0, where=self.station_cost < np.inf, initial=0.0).sum()
        connections = self.connection_cost.max(axis=0, where=self.connection_cost < np.inf, initial=0.0).sum()
        link = (self.links.fixed_cost + self.links.variable_cost * self.spacing.max()).max(initial=0.0)
        lost, problem = min(self.peak, self.curtailment_limit) + self.rounding, self.problem
        loss = problem.curtailing_cost * lost + problem.curtailing_penalty * max(lost - problem.maximum_curtailing, 0)
        return 1.01 * float(stations + connections + link * (self.site_count // 2) + loss) or 1.0

    def station_budget(self, cost: float) -> float:
        """The most that a design can spend on substations, links and curtailment if it costs at most `cost`."""
        return cost * (1 + 1e-9) - self.least_connections

    def most_substations(self, cost: float) -> int:
        """How many substations a design can have that costs at most `cost`."""
        cheapest = self.station_cost.min(axis=0)
        spent = np.cumsum(cheapest[np.lexsort((cheapest, ~self.required))])
        return int(np.searchsorted(spent, self.station_budget(cost), side="right"))
