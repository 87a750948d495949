"""A design by positions, its translation from and to a plan, and the best design so far."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from riskplan.arrays import Ints
from riskplan.offshore.catalogue import equipment_table, link_table
from riskplan.offshore.instance import COUNT, EQUIPMENT, LINK, PARTNER, Instance, positions
from riskplan.offshore.plan import Link, Plan, Substation, Turbine
from riskplan.solver.run import Run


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
        counts, site_of = plan.counts, positions(instance.locations)
        row_of = {name: row for row, name in enumerate(counts)}
        sites, configuration = np.array([site_of[name] for name in counts]), np.full((len(counts), 4), -1)
        configuration[:, COUNT] = list(counts.values())
        table, built = (
            equipment_table(instance.problem),
            dict(zip(instance.home, range(instance.home.size), strict=True)),
        )
        for row, (substation, site) in enumerate(zip(plan.substations, sites, strict=True)):
            wanted = table[instance.equipment_source(substation)]
            new = instance.equipment.standing_for(wanted, instance.to_shore[site])
            configuration[row, EQUIPMENT] = built.get(site, new)
        table, types = link_table(instance.problem), positions(instance.problem.substation_substation_cable_types)
        for one, other, cable in plan.links:
            ends = [row_of[one], row_of[other]]
            link = instance.mate_link[configuration[ends[0], EQUIPMENT]]
            if link < 0:
                link = instance.links.standing_for(table[types[cable]], instance.spacing[tuple(sites[ends])])
            configuration[ends, PARTNER], configuration[ends, LINK] = ends[::-1], link
        return cls.at(instance, configuration, sites)

    def plan(self, instance: Instance) -> Plan:
        problem = instance.problem
        names = [site.id for site in instance.locations]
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
    """The best design so far. The run is told its cost.

    Until `is_feasible`, it holds the first design, which keeps every constraint but the limit on curtailment.
    """

    def __init__(self, instance: Instance, run: Run, design: Design) -> None:
        self.instance, self.run, self.design = instance, run, design
        self._dearest = instance.dearest
        self.offer(design)

    @property
    def is_feasible(self) -> bool:
        return self.run.objective < np.inf

    @property
    def ceiling(self) -> float:
        """The cost to beat, which is finite. Without a design, a bound that reaches it shows that there is none."""
        return min(self.run.objective, self._dearest)

    def offer(self, design: Design, operating_cost: float | None = None) -> None:
        if operating_cost is None:
            operating_cost = self.instance.operating_cost(design.configuration)
        if self.run.found(design.construction_cost + operating_cost):
            self.design = design
