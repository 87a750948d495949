"""Problem (9) of the KIRO statement as one linear mixed-integer model.

It has every type and shares no bound with the default method, so that each can check the other.
"""

from functools import partial
from itertools import combinations
from typing import Any

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array

from riskplan.arrays import Floats
from riskplan.errors import InputError
from riskplan.offshore.design import Design, Incumbent
from riskplan.offshore.instance import Instance, positions
from riskplan.offshore.plan import Link, Plan, Substation, Turbine
from riskplan.solver.convex import minimise
from riskplan.solver.run import Run

MAX_EXTENSIVE_VARIABLES = 300_000
# The solver's bound cannot be trusted where one cost is more than this many times a whole design's construction.
# The model takes such a cost lower than it is, so that its bound stays valid, and the gap may stay open.
_WIDEST_RANGE = 1e4
_LARGEST_COST = 1e12


def search(instance: Instance, run: Run, incumbent: Incumbent) -> None:
    if instance.risk is not None:
        raise InputError("The method 'extensive' minimises the mean cost only. Use the method 'auto' with a measure.")
    sites, link_types = instance.site_count, len(instance.problem.substation_substation_cable_types)
    variables = sites * (instance.turbine_count + sites * (2 * instance.power.size + link_types))
    if variables > MAX_EXTENSIVE_VARIABLES:
        raise InputError(
            f"The extensive form would have about {variables:,} variables, and the limit is "
            f"{MAX_EXTENSIVE_VARIABLES:,}. Use the method 'auto', or fewer sites or scenarios."
        )
    dearest = _WIDEST_RANGE * (incumbent.design.construction_cost or 1.0)
    while not (run.closed or run.should_stop()):
        form = _Form(instance, dearest)
        minimise(form.model, run, partial(form.offer, incumbent))
        # A bound far above the construction allows for higher costs in the model.
        if not 2 * dearest < (dearest := min(_WIDEST_RANGE * run.bound, _LARGEST_COST)):
            return


def _column(records: Any, name: str) -> Floats:
    return np.array([getattr(record, name) for record in records], dtype=float)


def _cable_costs(cables: Any, lengths: Floats) -> Floats:
    return _column(cables, "fixed_cost") + lengths[:, None] * _column(cables, "variable_cost")


class _Form:
    """The statement's x (`kind`), y (`cable` and `link`) and z (`connected`), and the rows that tie them."""

    def __init__(self, instance: Instance, dearest: float) -> None:
        self.instance, problem, sites = instance, instance.problem, instance.site_count
        self.dearest = dearest
        prices = problem.curtailing_cost, problem.curtailing_penalty
        self.unit_cost, self.penalty = (min(price, dearest / (instance.peak or 1.0)) for price in prices)
        self.threshold = min(problem.maximum_curtailing, instance.peak)
        kinds, cables = problem.substation_types, problem.land_substation_cable_types
        self.kind = cp.Variable((sites, len(kinds)), boolean=True)
        self.cable = cp.Variable((sites, len(cables)), boolean=True)
        self.connected = cp.Variable((sites, instance.turbine_count), boolean=True)
        self.built, self.count = cp.sum(self.kind, axis=1), cp.Variable(sites, integer=True)
        self.capacity = cp.Variable(sites, nonneg=True)
        # More capacity than this changes nothing, and large coefficients would blunt the solver's tolerances.
        self.peak = instance.turbine_count * instance.power
        self.rows = [
            self.built <= 1,
            self.count == cp.sum(self.connected, axis=1),
            cp.sum(self.cable, axis=1) == self.built,
            cp.sum(self.connected, axis=0) == 1,
            self.connected <= self.built[:, None],
            self.capacity <= self.kind @ self._ratings(kinds),
            self.capacity <= self.cable @ self._ratings(cables),
        ]
        self.ends = np.array(list(combinations(range(sites), 2)), dtype=np.int64).reshape(-1, 2)
        self.link: Any = None
        construction = (
            self._paid(self.kind, _column(kinds, "cost") + instance.extra_cost[:, None])
            + self._paid(self.cable, _cable_costs(cables, instance.to_shore))
            + self._paid(self.connected, instance.connection_cost)
            + self._add_links()
        )
        self._keep_what_is_asked()
        objective = construction + self._operating_cost()
        self.model = cp.Problem(cp.Minimize(objective), self.rows)

    def _paid(self, chosen: Any, costs: Floats) -> Any:
        return cp.sum(cp.multiply(chosen, np.minimum(costs, self.dearest)))

    def _keep_what_is_asked(self) -> None:
        """The forced sites, and what is built."""
        instance, problem, built = self.instance, self.instance.problem, self.instance.constraints.built
        sites, turbines = positions(instance.locations), positions(problem.wind_turbines)
        kinds, cables = positions(problem.substation_types), positions(problem.land_substation_cable_types)
        self.rows.append(self.built >= instance.required.astype(float))
        for site, kind, cable in built.substations:
            self.rows += [self.kind[sites[site], kinds[kind]] == 1, self.cable[sites[site], cables[cable]] == 1]
        self.rows += [self.connected[sites[site], turbines[turbine]] == 1 for turbine, site in built.turbines]
        for one, other, cable in built.links:
            pair = self.ends.tolist().index(sorted([sites[one], sites[other]]))
            self.rows.append(self.link[pair, positions(problem.substation_substation_cable_types)[cable]] == 1)

    def _ratings(self, records: Any) -> Floats:
        ratings: Floats = np.minimum(_column(records, "rating"), self.peak[-1])
        return ratings

    def _add_links(self) -> Any:
        """Add the links and constraint (4), and return their cost."""
        instance, cables = self.instance, self.instance.problem.substation_substation_cable_types
        if not (cables and self.ends.size):
            return 0.0
        self.link = cp.Variable((len(self.ends), len(cables)), boolean=True)
        touches = (self.ends == np.arange(instance.site_count)[:, None, None]).any(axis=2).astype(float)
        self.rows.append(touches @ cp.sum(self.link, axis=1) <= self.built)
        return self._paid(self.link, _cable_costs(cables, instance.spacing[tuple(self.ends.T)]))

    def _at_least(self, amount: Any) -> Any:
        """A new variable for the positive part of `amount`."""
        variable = cp.Variable(amount.shape, nonneg=True)
        self.rows.append(variable >= amount)
        return variable

    def _mean_cost(self, curtailment: Any) -> Any:
        excess = self._at_least(curtailment - self.threshold)
        return (self.unit_cost * curtailment + self.penalty * excess) @ self.instance.probability

    def _curtailment_on_failure(self, generated: Any, overflow: Any) -> Any:
        """Site x scenario: equation (6). Sending all that the link carries is always best, so it is left free."""
        instance = self.instance
        if self.link is None:
            return generated + (instance.rule == "statement") * (1 - np.eye(instance.site_count)) @ overflow
        source, target = np.concatenate([self.ends, self.ends[:, ::-1]]).T
        leaves = csr_array(source == np.arange(instance.site_count)[:, None], dtype=float)
        links = cp.vstack([self.link, self.link])
        sent = cp.Variable((source.size, instance.power.size), nonneg=True)
        self.rows += [
            sent <= (links @ self._ratings(instance.problem.substation_substation_cable_types))[:, None],
            leaves @ sent <= generated,
        ]
        received = generated[target] + sent - self.capacity[target][:, None]
        if instance.rule == "evaluator":
            received = received - (1 - cp.sum(links, axis=1))[:, None] @ self.peak[None]
        return generated + leaves @ (self._at_least(received) - sent)

    def _operating_cost(self) -> Any:
        """Equation (8). A probability is a sum of binaries, so its product with a bounded cost is linearised."""
        instance, problem = self.instance, self.instance.problem
        generated = self.count[:, None] @ instance.power[None]
        overflow = self._at_least(generated - self.capacity[:, None])
        calm = self._mean_cost(cp.sum(overflow, axis=0))
        curtailed = self._curtailment_on_failure(generated, overflow)
        failed = self._mean_cost(curtailed)
        excess = np.maximum(self.peak - self.threshold, 0.0)
        most = float((self.unit_cost * self.peak + self.penalty * excess) @ instance.probability)
        limit = instance.curtailment_limit
        total, failure = calm, 0.0
        for chosen, records in (
            (self.kind, problem.substation_types),
            (self.cable, problem.land_substation_cable_types),
        ):
            chances = _column(records, "probability_of_failure")
            lost, spared = cp.Variable(chosen.shape, nonneg=True), cp.Variable(chosen.shape, nonneg=True)
            self.rows += [
                lost <= most * chosen,
                cp.sum(lost, axis=1) >= failed - most * (1 - self.built),
                spared <= most * chosen,
                cp.sum(spared, axis=1) <= calm,
            ]
            total, failure = total + cp.sum((lost - spared) @ chances), failure + cp.sum(chosen @ chances)
            if limit < instance.peak:
                self.rows.append(curtailed[:, -1] <= limit + instance.peak * (1 - chosen @ (chances > 0).astype(float)))
        self.rows.append(failure <= 1)
        if limit < instance.peak:
            always_failing = cp.Variable(boolean=True)
            self.rows += [always_failing <= failure, cp.sum(overflow[:, -1]) <= limit + instance.peak * always_failing]
        return total

    def offer(self, incumbent: Incumbent) -> None:
        """Hand over the solver's solution."""
        problem = self.instance.problem
        names = [site.id for site in self.instance.locations]
        kinds, cables, sites = self.kind.value.argmax(1), self.cable.value.argmax(1), self.connected.value.argmax(0)
        substations = tuple(
            Substation(
                names[site],
                problem.substation_types[kinds[site]].id,
                problem.land_substation_cable_types[cables[site]].id,
            )
            for site in np.flatnonzero(self.built.value > 0.5)
        )
        turbines = (
            Turbine(turbine.id, names[site]) for turbine, site in zip(problem.wind_turbines, sites, strict=True)
        )
        links = (
            Link(
                names[self.ends[pair, 0]], names[self.ends[pair, 1]], problem.substation_substation_cable_types[kind].id
            )
            for pair, kind in (np.argwhere(self.link.value > 0.5) if self.link is not None else ())
        )
        incumbent.offer(Design.of(self.instance, Plan(substations, tuple(turbines), tuple(links))))
