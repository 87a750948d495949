"""The pooled relaxation: all nodes share all turbines.

Total shortage is at least total demand less total supply, which depends on each farm's total alone. That is a convex
problem in as many variables as there are sites, and cutting planes solve it. Its duals give a bound on the risk that
is linear in the turbines, under which each node then pays for the lines that its mean demand needs.

The bound is weaker than the Lagrangian one, but it lists no sets of lines.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from riskplan.arrays import Bools, Floats, Ints
from riskplan.siting.methods.auto.effort import Effort
from riskplan.siting.methods.auto.model import Domain, Terms
from riskplan.siting.methods.auto.programs.counts import CountProgram
from riskplan.siting.methods.auto.records import CLOSED, FREE, OPEN, Options
from riskplan.siting.methods.auto.shortages.scenarios import Scenarios

MOST_SITES = 120
"""The dense simplex method is too slow for more."""

# A cut is taken this far along the way from the best totals to the vertex, which damps the vertex's leaps.
_LEAP = 0.25
_CUTS_PER_SITE, _FEWEST_CUTS, _CUTS_PER_ROUND = 12, 40, 120
_POOL_WIDTH, _MOST_POOLS = 1.8, 3
# The search ends within this share of the optimum, or this share of the way from there to the cutoff.
_PRECISION, _SHARE_OF_ROOM = 1.5e-3, 0.12


@dataclass(frozen=True, slots=True)
class Pooled:
    """A solution, and the bound from it. Arrays are by site."""

    allowed: Bools
    totals: Floats
    cuts: Floats
    """Those that hold the solution. Each has a slope for every allowed site, and then its height."""
    support: Ints
    weights: Floats
    height: float = 0.0
    """With `relief`: the price of risk times the risk is at least `height - relief . totals`."""
    relief: Floats | None = None
    cap_prices: Floats | None = None
    budget_price: float = 0.0
    bound: float = -math.inf
    penalty: Floats | None = None
    """The rise of the bound from forcing a free site in (positive) or out (negative)."""


class Pooling:
    def __init__(self, terms: Terms, scenarios: Scenarios, effort: Effort) -> None:
        self.terms, self.effort = terms, effort
        total = scenarios.demand.sum(axis=0, keepdims=True)
        self.scenarios = Scenarios(scenarios.risk, scenarios.output, total, scenarios.probability)
        self._most_risk = min(terms.risk_budget, float(total.max(initial=0.0)) + 1)
        sites, required, served = terms.sites, terms.nodes["required"], terms.nodes["required"] > 0
        self._turbine_cost, self._mean_output = sites["turbine_cost"].copy(), sites["mean_output"].copy()
        self._capacity = np.where(sites["limit"] > 0, sites["limit"], terms.links["most"].sum(axis=0))
        self._required, self._capped = float(required.sum()), bool(sites["limit"].any())
        # By served node and site: the most of its mean demand that a line can carry, and its cost for each unit.
        self._needs = required[served, None]
        self._reach = np.minimum(terms.links["most"][served] * self._mean_output, self._needs)
        with np.errstate(divide="ignore", invalid="ignore"):
            self._line_rate = np.where(self._reach > 0, terms.links["line_cost"][served] / self._reach, np.inf)
        self._one_line_will_do = bool(((self._reach == self._needs) | (self._reach == 0)).all())

    def solve(self, domain: Domain, start: Pooled | None, cutoff: float) -> Pooled:
        """`start` is the solution of any domain. Where that holds this one, its cuts are used too."""
        allowed = (domain.sites != CLOSED) & (self._capacity > 0)
        start = start or self._first(allowed)
        if not allowed.any():
            return replace(start, bound=math.inf if self._required else 0.0, penalty=np.zeros(allowed.size))
        if start.relief is None or self._capped or not np.array_equal(allowed, start.allowed):
            start = self._optimise(domain, allowed, start, cutoff)
            if start.bound >= cutoff:
                return start
        assert start.relief is not None and start.cap_prices is not None
        rates = (self._turbine_cost + start.cap_prices - start.relief) / self._mean_output
        costs = self.terms.sites["fixed_cost"] - start.cap_prices * self._capacity
        farms, penalty = self.terms.cheapest_farms(domain.sites, costs)
        bound = start.height - self.terms.budget_credit(start.budget_price) + farms + self._service(allowed, rates)
        return replace(start, bound=bound, penalty=penalty)

    def _first(self, allowed: Bools) -> Pooled:
        scenarios, totals = self.scenarios, self._required / self._mean_output * allowed / max(allowed.sum(), 1)
        scenarios.assess(Options.of_plan(totals[None]), scenarios.all, 1e-4)
        support = scenarios.all.sample.weights.nonzero()[0]
        cuts = np.zeros((0, np.count_nonzero(allowed) + 1))
        return Pooled(allowed, totals, cuts, support, scenarios.all.sample.weights[support])

    def _service(self, allowed: Bools, rates: Floats) -> float:
        """The least that the nodes pay for mean demand, at `rates` for each unit, if lines can be bought in part."""
        rates = self._line_rate[:, allowed] + rates[allowed]
        if self._one_line_will_do:
            return float(rates.min(axis=1) @ self._needs[:, 0])
        order = rates.argsort(axis=1)
        rates, reach = np.take_along_axis(rates, order, 1), np.take_along_axis(self._reach[:, allowed], order, 1)
        taken = np.clip(self._needs - reach.cumsum(axis=1) + reach, 0.0, reach)
        return float(rates[taken > 0] @ taken[taken > 0])

    def _optimise(self, domain: Domain, allowed: Bools, start: Pooled, cutoff: float) -> Pooled:
        terms, scenarios, count = self.terms, self.scenarios, int(allowed.sum())
        mean_output, capacity = self._mean_output[allowed], self._capacity[allowed]
        farms, penalty = terms.cheapest_farms(domain.sites, terms.sites["fixed_cost"])
        offset = farms + self._service(allowed, np.zeros(allowed.size))
        costs = np.append(self._turbine_cost[allowed] + np.maximum(penalty[allowed], 0.0) / capacity, terms.gamma)
        cuts = start.cuts[:, np.append(allowed[start.allowed], True)] if (allowed <= start.allowed).all() else None
        rows = np.zeros((2 + (0 if cuts is None else len(cuts)), count + 2))
        rows[0, :count], rows[0, -1] = mean_output, self._required
        # A farm that holds part of its capacity counts as at least that part of a farm.
        rows[1, :count] = (domain.sites[allowed] == FREE) / -capacity
        rows[1, -1] = np.count_nonzero(domain.sites == OPEN) - terms.max_farms
        if cuts is not None:
            rows[2:, :count], rows[2:, count], rows[2:, -1] = cuts[:, :count], 1.0, cuts[:, -1]

        # The supply of the sites that are gone is spread over the others.
        totals = start.totals[allowed]
        totals = totals + max(start.totals @ self._mean_output - totals @ mean_output, 0.0) / count / mean_output
        totals, options, support = np.minimum(totals, capacity), Options.of_plan(allowed[None]), start.support
        program, lowest = None, 0.0
        for _ in range(_MOST_POOLS):
            options.lines["count"][0] = totals
            tail = scenarios.tail(options, support, _POOL_WIDTH * support.size + 100)
            if program is None:
                most_cuts = _FEWEST_CUTS + _CUTS_PER_SITE * count
                program = CountProgram(scenarios, scenarios.pool(tail), options, costs, rows, most_cuts)
                program.set_box(np.zeros(count + 1), np.append(capacity, self._most_risk))
            else:
                program.pool = scenarios.pool(tail)
            origin = totals
            lowest, totals = self._descend(program, costs, rows[:2], totals, cutoff - offset, offset)
            weights = program.pool.sample.weights[: tail.size]
            support, weights = tail[weights > 0], weights[weights > 0]
            # A pool serves only near the totals that it was chosen for.
            moved = np.abs(totals - origin) @ mean_output > 0.3 * (origin @ mean_output)
            if lowest + offset >= cutoff or program.full or tail is scenarios.all.columns or not moved:
                break
        assert program is not None
        everywhere = np.zeros(allowed.size)
        everywhere[allowed] = totals
        if lowest + offset >= cutoff:
            return Pooled(allowed, everywhere, rows[:0, 1:], support, weights, bound=lowest + offset)
        return self._from_duals(program, Pooled(allowed, everywhere, rows, support, weights))

    def _descend(
        self, program: CountProgram, costs: Floats, limits: Floats, totals: Floats, cutoff: float, offset: float
    ) -> tuple[float, Floats]:
        """Add cuts until the bound is close to the cost of the best totals. Returns both."""
        gamma, budget, costs, vertex = self.terms.gamma, self.terms.risk_budget, costs[:-1], program.vertex[:-1]
        # Totals that break the `limits` count as dearer, by less the further they have moved towards a vertex.
        lack = float(((limits[:, -1] - limits[:, :-2] @ totals) / (np.abs(limits[:, -1]) + 1e-9)).max())
        query, lack, surcharge = totals, min(max(lack, 0.0), 1.0), 0.0
        best, best_excess, best_lack, bound, cuts = math.inf, 0.0, lack, 0.0, 0
        while not program.full:
            if cuts % 4 == 0:
                self.effort.poll()
            risk, cuts = program.cut(query, 1e-5), cuts + 1
            value, excess = (float(costs.dot(query)) + gamma * risk) * (1 + lack), max(risk - budget, 0.0)
            bound = program.solve(cutoff)
            if bound >= cutoff:
                break
            if excess or best_excess:
                _, duals, places = program.basis()
                surcharge = max(0.8 * surcharge, 1.3 * float(duals @ (places == -1)))
            if value + surcharge * excess < best + surcharge * best_excess:
                totals, best, best_excess, best_lack = query, value, excess, lack
            upper = best + surcharge * best_excess
            precision = max(_PRECISION * (bound + offset), _SHARE_OF_ROOM * min(cutoff - upper, 0.03 * bound))
            if upper - bound < precision and (surcharge or not best_excess):
                break
            query, lack = totals + _LEAP * (vertex - totals), (1 - _LEAP) * best_lack
        self.effort.spend(0.2 + cuts / _CUTS_PER_ROUND)
        return bound, totals

    def _from_duals(self, program: CountProgram, solution: Pooled) -> Pooled:
        rows, duals, places = program.basis()
        allowed, gamma, is_cut = solution.allowed, self.terms.gamma, places >= 2
        cuts, multipliers = np.delete(rows[is_cut], -2, axis=1), duals[is_cut]
        price = float(multipliers.sum())
        if price > gamma and self.terms.risk_budget == math.inf:
            multipliers, price = multipliers * (gamma / price), gamma
        combined, relief = multipliers @ cuts, np.zeros(allowed.size)
        relief[allowed] = combined[:-1]
        # These make supply cost at least the worth of mean demand everywhere, so that no turbine pays for itself.
        cap_prices = np.maximum(float(duals @ (places == 0)) * self._mean_output + relief - self._turbine_cost, 0.0)
        return replace(
            solution,
            cuts=cuts,
            height=float(combined[-1]),
            relief=relief,
            cap_prices=cap_prices * allowed,
            budget_price=max(price - gamma, 0.0),
        )
