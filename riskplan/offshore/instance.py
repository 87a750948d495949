"""A problem as the methods see it: arrays by position, and the best design so far."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from riskplan.arrays import Floats, Ints
from riskplan.offshore.cost import by_id
from riskplan.offshore.curtailment import MOST_FAILURE, Wiring, grid_outcomes
from riskplan.offshore.plan import Link, Plan, Substation, Turbine
from riskplan.offshore.problem import Problem, coordinates
from riskplan.risk import RiskMeasure
from riskplan.solver.run import Run

# A configuration is a design without its geography: an array with these columns and a row for each substation.
# PARTNER is a row, LINK a position in `Instance.links`, and both are -1 without a link.
EQUIPMENT, COUNT, PARTNER, LINK = range(4)


@dataclass(frozen=True)
class Catalogue:
    """Things to build, by rising rating: link types, or equipment (a substation type with a land cable type)."""

    source: Ints
    """Where each comes from: a link type's position, or `substation type * number of cable types + cable type`."""
    rating: Floats
    failure: Floats
    fixed_cost: Floats
    variable_cost: Floats

    @classmethod
    def undominated(cls, rows: list[tuple[float, float, float, float]], lengths: Floats) -> Catalogue:
        """Of (rating, failure, fixed cost, variable cost), drop what another matches or beats at all `lengths`.

        Only equal failure probabilities are compared, because a failure can lower the curtailment.
        """
        table = np.array(rows).reshape(-1, 4)
        rating, failure, fixed, variable = table.T
        near, far = fixed + variable * lengths.min(), fixed + variable * lengths.max()
        kept = np.zeros(len(table), dtype=bool)
        for item in np.lexsort((far, near, -rating)):
            kept[item] = not (kept & (failure == failure[item]) & (near <= near[item]) & (far <= far[item])).any()
        source = np.flatnonzero(kept)[np.argsort(rating[kept], kind="stable")]
        return cls(source, *np.ascontiguousarray(table[source].T))

    def cheapest(self, rating: float, failure: float, length: float) -> int:
        """The item that costs least at `length`, of those with this failure probability and at least this rating."""
        fits = (self.rating >= rating) & (self.failure == failure)
        return int(np.where(fits, self.fixed_cost + self.variable_cost * length, np.inf).argmin())

    def cost(self, lengths: Floats) -> Floats:
        """Item x length."""
        return self.fixed_cost[:, None] + self.variable_cost[:, None] * lengths


class Instance:
    """One problem under one rule and risk measure."""

    def __init__(self, problem: Problem, rule: str, risk: RiskMeasure | None) -> None:
        self.problem, self.rule, self.risk = problem, rule, risk
        sites = coordinates(problem.substation_locations)
        self.site_count, self.turbine_count = len(sites), len(problem.wind_turbines)
        self.to_shore: Floats = cdist(sites, [problem.main_land_station])[:, 0]
        self.spacing: Floats = cdist(sites, sites)
        # Site x turbine.
        self.connection_cost: Floats = problem.fixed_cost_cable + problem.variable_cost_cable * cdist(
            sites, coordinates(problem.wind_turbines)
        )
        self.equipment = Catalogue.undominated(_equipment_rows(problem), self.to_shore)
        # Equipment x site.
        self.station_cost = self.equipment.cost(self.to_shore)

        spans = self.spacing[np.triu_indices(len(sites), 1)] if len(sites) > 1 else np.zeros(1)
        cables = problem.substation_substation_cable_types if len(sites) > 1 else ()
        self.links = Catalogue.undominated([(c.rating, 0.0, c.fixed_cost, c.variable_cost) for c in cables], spans)
        self.shortest_link = float(spans.min())
        self.least_link_cost = self.links.fixed_cost + self.links.variable_cost * self.shortest_link
        # The last entry serves LINK = -1.
        self.link_rating = np.append(self.links.rating, 0.0)

        possible = problem.probability > 0
        self.power, level = np.unique(problem.power_generation[possible], return_inverse=True)
        self.probability: Floats = np.bincount(level, problem.probability[possible]).astype(float)

    def allows(self, configuration: Ints) -> bool:
        failure = float(self.equipment.failure[configuration[:, EQUIPMENT]].sum())
        return len(configuration) <= self.site_count and failure <= MOST_FAILURE

    def grid(self, configuration: Ints) -> Wiring:
        equipment, count, partner, link = configuration.T
        rating, failure = self.equipment.rating[equipment], self.equipment.failure[equipment]
        return Wiring(count, rating, failure, partner, self.link_rating[link])

    def operating_cost(self, configuration: Ints, risk: RiskMeasure | None) -> float:
        grid = self.grid(configuration)
        return grid_outcomes(self.problem, grid, self.rule, self.power, self.probability).measured(risk)

    def most_substations(self, cost: float) -> int:
        """How many substations a design can have that costs at most `cost`."""
        cheapest = np.sort(self.station_cost.min(axis=0))
        return int(np.searchsorted(np.cumsum(cheapest), self._station_budget(cost), side="right"))

    def most_failure(self, cost: float) -> float:
        """A limit on the sum of failure probabilities in a design that takes at most `cost` to build."""
        failure, cheapest = self.equipment.failure, self.station_cost.min(axis=1)
        by_count = self.most_substations(cost) * float(failure.max())
        if cheapest.min() == 0:
            return by_count
        return min(by_count, self._station_budget(cost) * float((failure / cheapest).max()))

    def _station_budget(self, cost: float) -> float:
        return cost * (1 + 1e-9) - float(self.connection_cost.min(axis=0).sum())


def _equipment_rows(problem: Problem) -> list[tuple[float, float, float, float]]:
    return [
        (
            min(kind.rating, cable.rating),
            kind.probability_of_failure + cable.probability_of_failure,
            kind.cost + cable.fixed_cost,
            cable.variable_cost,
        )
        for kind in problem.substation_types
        for cable in problem.land_substation_cable_types
    ]


def unlinked(equipment: int, substations: int, turbines: int) -> Ints:
    """The configuration that shares the turbines evenly among equal substations."""
    configuration = np.full((substations, 4), -1)
    configuration[:, EQUIPMENT] = equipment
    configuration[:, COUNT] = (turbines + np.arange(substations)) // substations
    return configuration


@dataclass(frozen=True)
class Design:
    """A configuration on its sites."""

    configuration: Ints
    sites: Ints
    turbine_sites: Ints
    construction_cost: float

    @classmethod
    def at(cls, instance: Instance, configuration: Ints, sites: Ints) -> Design:
        """Put each row of `configuration` on its site, and connect the turbines at least cost."""
        equipment, count, partner, link = configuration.T
        seats = np.repeat(sites, count)
        connections = instance.connection_cost[seats].T
        turbines, seat = linear_sum_assignment(connections)
        ends = np.flatnonzero(partner > np.arange(len(sites)))
        lengths = instance.spacing[sites[ends], sites[partner[ends]]]
        links = instance.links.fixed_cost[link[ends]] + instance.links.variable_cost[link[ends]] * lengths
        cost = instance.station_cost[equipment, sites].sum() + connections[turbines, seat].sum() + links.sum()
        return cls(configuration, sites, seats[seat], float(cost))

    @classmethod
    def of(cls, instance: Instance, plan: Plan) -> Design:
        """A design that is at least as good as a feasible `plan`: a dominated type gives way to a better one."""
        problem, counts = instance.problem, plan.counts
        kinds, cables = by_id(problem.substation_types), by_id(problem.land_substation_cable_types)
        names, rows = [site.id for site in problem.substation_locations], list(counts)
        sites, configuration = np.array([names.index(name) for name in rows]), np.full((len(rows), 4), -1)
        for row, (name, kind, cable) in enumerate(plan.substations):
            rating = min(kinds[kind].rating, cables[cable].rating)
            failure = kinds[kind].probability_of_failure + cables[cable].probability_of_failure
            equipment = instance.equipment.cheapest(rating, failure, instance.to_shore[sites[row]])
            configuration[row, :2] = equipment, counts[name]
        for one, other, cable in plan.links:
            ends, rating = (
                [rows.index(one), rows.index(other)],
                by_id(problem.substation_substation_cable_types)[cable].rating,
            )
            link = instance.links.cheapest(rating, 0.0, instance.spacing[sites[ends[0]], sites[ends[1]]])
            configuration[ends, 2], configuration[ends, 3] = ends[::-1], link
        return cls.at(instance, configuration, sites)

    def plan(self, instance: Instance) -> Plan:
        problem = instance.problem
        names = [site.id for site in problem.substation_locations]
        kinds, cables = problem.substation_types, problem.land_substation_cable_types
        substations, links = [], []
        for row in np.argsort(self.sites):
            equipment, _, partner, link = self.configuration[row]
            site = self.sites[row]
            kind, cable = divmod(instance.equipment.source[equipment], len(cables))
            substations.append(Substation(names[site], kinds[kind].id, cables[cable].id))
            if partner >= 0 and site < self.sites[partner]:
                link_type = problem.substation_substation_cable_types[instance.links.source[link]]
                links.append(Link(names[site], names[self.sites[partner]], link_type.id))
        served = zip(problem.wind_turbines, self.turbine_sites, strict=True)
        turbines = tuple(Turbine(turbine.id, names[site]) for turbine, site in served)
        return Plan(tuple(substations), turbines, tuple(links))


class Incumbent:
    """The best design so far. The run is told its cost."""

    def __init__(self, instance: Instance, run: Run, design: Design) -> None:
        self.instance, self.run, self.design = instance, run, design
        self.offer(design)

    def offer(self, design: Design, operating_cost: float = math.nan) -> None:
        if not self.instance.allows(design.configuration):
            return
        if math.isnan(operating_cost):
            operating_cost = self.instance.operating_cost(design.configuration, self.instance.risk)
        if self.run.found(design.construction_cost + operating_cost):
            self.design = design
