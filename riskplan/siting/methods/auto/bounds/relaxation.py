"""The Lagrangian relaxation of one part of the search: descend on a relaxed plan, then turn its weights into a bound.

The constants were tuned on generated cases. They change how fast bounds rise, never whether they hold.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.siting.methods.auto.bounds.descent import COURSE, Running, descend
from riskplan.siting.methods.auto.bounds.listing import (
    EVERY,
    NEARBY,
    REPAIR,
    REVALUE,
    SCOPE,
    Survey,
    Walk,
    survey_nodes,
)
from riskplan.siting.methods.auto.bounds.location import Location, balance
from riskplan.siting.methods.auto.bounds.point import Point
from riskplan.siting.methods.auto.bounds.pooled import Pooled
from riskplan.siting.methods.auto.bounds.pricing import MAX_CUTS, Market
from riskplan.siting.methods.auto.effort import Effort
from riskplan.siting.methods.auto.model import Domain, Terms
from riskplan.siting.methods.auto.programs.simplex import Program
from riskplan.siting.methods.auto.records import CLOSED, FREE, OPEN, Options, Records, copied
from riskplan.siting.methods.auto.shortages.scenarios import Pool, Scenarios, thinned
from riskplan.siting.methods.auto.shortages.shortage import fill_shortage

# How many options of each node the descent works with: at the least, and while many sites are free.
_FEWEST_SLOTS, _MOST_SLOTS, _SLOTS_PER_SITE = 8, 32, 1.2

# The steps of a round, once the farms are chosen and before. Each round slows the next down by this much.
_STEPS, _FREE_STEPS, _SLOWING = 24, 16, 0.2
CALM = 1.5
"""A split on a line changes little, so its parts start as slowly as after so many rounds."""
# The first round's course. `COURSE` says what they mean.
_RENEWAL, _SOFTNESS, _LOYALTY, _SWING, _FASTEST = 0.36, 0.075, 0.45, 0.003, 2.0
# A round starts with at least this stride for each option, and this tempo.
_FIRST_STRIDE, _SLOWEST = 0.14, 0.15
# Softness makes the bound understate the risk, so it shrinks where risk is priced above this share of the cost.
_SOFT_SHARE = 0.7
# Scenarios leave the support when their weight falls to this share of their probability.
_FAINT = 0.02
# A node's shares move more slowly the more they bend the risk, and the more the node costs.
_BEND_INERTIA, _COST_INERTIA = 3.0, 0.7
# A node's margin, as a share of its cost. A split widens it, and sets of many lines get a share of it.
_MARGIN, _SPLIT_MARGIN, _WIDE_MARGIN = 0.22, 2.5, 0.05
# In margins: how far a link price may rise in a round, and the difference in value that moves a share by 1 in a step
# while the weights stand still.
_PRICE_REACH, _STILL_INERTIA = 2.2, 2.3
_TUNING_ROUNDS, _TUNING_STEPS = 4, 10
# How much of a plan's cost, which is some hundreds, the pricing of options may give away.
_ROUGH, _CLOSE, FINE = 0.2, 1e-2, 3e-4
_ROUGH_SIZE = 700
# With so many lines to a node, new farms start on the lines of those that they replace.
_MANY_LINES = 1.5
# What a node may spend on listing options, in passes over 500 scenarios: while sites are free, and afterwards.
_EFFORT_FREE, _EFFORT_DECIDED, _LEAST_EFFORT = 2500.0, 6000.0, 100.0
# A node that ran out may get this many times as much.
_MOST_EXTRA = 10.0
# Between two looks at the clock: so many of those passes, or so many options times scenarios in a descent.
_EFFORT_BETWEEN_POLLS, _WORK_BETWEEN_POLLS = 60_000, 30_000_000


@dataclass(frozen=True)
class Certificate:
    """A bound on a part of the search, and what it rests on."""

    bound: float
    penalty: Floats
    """By site: the rise of the bound from forcing it in (positive) or out (negative)."""
    least: Floats
    """By node: a lower bound on the priced value of its options."""
    unlisted: float
    """How much of the bound is lost to options that were too many to list."""
    link_prices: Floats
    cap_prices: Floats
    budget_price: float
    support: Ints
    weights: Floats


class Relaxation:
    def __init__(self, terms: Terms, scenarios: Scenarios, effort: Effort) -> None:
        self.terms, self.scenarios, self.effort = terms, scenarios, effort
        self._program, self._walk = Program.empty(terms.width + 1, MAX_CUTS + 3), Walk.empty(terms.sites.size)
        measure = scenarios.measure
        self._loyal = measure.size == 1 and measure["p"][0] > 1

    def first_point(self, domain: Domain) -> Point:
        """A start, from weights on the scenarios of high demand."""
        terms, scenarios = self.terms, self.scenarios
        nodes, sites = terms.links.shape
        scenarios.adjust(scenarios.all, scenarios.demand.sum(axis=0), 0.3, 1e-4)
        support = scenarios.all.sample.weights.nonzero()[0]
        options = Options.empty(nodes, self._slots(domain.sites), terms.width)
        tables = copied(terms.sites), copied(terms.nodes), options, np.zeros((nodes, sites))
        point = Point(*tables, 0.0, support, scenarios.all.sample.weights[support], support.size)
        point.sites["opening"] = min(terms.max_farms / sites, 1.0)
        self._scale_steps(point, np.full(nodes, 20 / nodes), np.full(nodes, 100 / nodes))
        for _ in range(1 if domain.sites_decided else 3):
            self.restrict(point, domain, NEARBY, 40)
        self.descend(point, 20)
        return point

    def resumed(self, point: Point) -> Point:
        """A copy to work on."""
        return point.unpacked(self._slots(point.sites["status"]), self.terms.width)

    def fitted(self, start: Point, domain: Domain, pooled: Pooled | None = None) -> Point:
        """A point for the domain from that of another, with the prices of `pooled` if given."""
        point, was_closed = start.unpacked(self._slots(domain.sites), self.terms.width), start.sites["status"] == CLOSED
        entering = (was_closed & (domain.sites != CLOSED)).nonzero()[0]
        if pooled is not None and pooled.cap_prices is not None:
            point.budget_price = max(point.budget_price, pooled.budget_price)
        if entering.size:
            self._substitute(point, (~was_closed & (domain.sites == CLOSED)).nonzero()[0], entering)
        self.restrict(point, domain, NEARBY if entering.size else REPAIR)
        return point

    def _substitute(self, point: Point, leaving: Ints, entering: Ints) -> None:
        """Let new farms take over the lines of old ones, and weigh the scenarios for the plan that this gives."""
        rows, lines = point.options
        if rows["share"] @ rows["length"] < _MANY_LINES * point.nodes.size:
            return
        mean_output, successor = point.sites["mean_output"], np.arange(point.sites.size)
        count = min(leaving.size, entering.size)
        successor[leaving[:count]] = entering[:count]
        before, after = lines["site"].copy(), successor[lines["site"]]
        most = self.terms.links["most"][rows["node"][:, None], after]
        after = np.where(most > 0, after, before)
        lines["count"] = np.minimum(lines["count"] * mean_output[before] / mean_output[after], np.maximum(most, 1.0))
        lines["site"], scenarios = after, self.scenarios
        tail = scenarios.tail(point.options, point.support[:0], point.tail_size)
        pool = scenarios.pool(tail)
        scenarios.assess(point.options, pool, 1e-4)
        kept = pool.sample.weights[: tail.size].nonzero()[0]
        point.support, point.weights = tail[kept], pool.sample.weights[kept]

    def _slots(self, status: Ints) -> int:
        """Where the farms are open, a relaxed plan spreads each node over many of them."""
        allowed = np.count_nonzero(status == OPEN) if status.all() else status.size
        return min(max(int(_SLOTS_PER_SITE * allowed), _FEWEST_SLOTS), _MOST_SLOTS)

    def restrict(self, point: Point, domain: Domain, extent: int, steps: int = 1) -> None:
        """Drop what the domain forbids, and find options to take its place."""
        sites, free = point.sites, domain.sites == FREE
        point.link_prices *= free
        sites["status"], sites["spare"] = domain.sites, 0.0
        sites["opening"] = sites["ahead"] = np.where(free, sites["opening"], domain.sites == OPEN)
        market = self.market(
            sites, point.nodes, point.budget_price, *thinned(point.support, point.weights, _ROUGH_SIZE)
        )
        margins = point.nodes["margin"].copy()
        point.nodes["margin"] *= _SPLIT_MARGIN
        self.survey(market, domain, point.link_prices, point.options, extent, _ROUGH, revalue=extent > REPAIR)
        point.nodes["margin"] = margins
        balance(self._still(self._location(point)), 1.0, steps)

    def descend(self, point: Point, steps: int = 0, rounds: float = 0, *, thin: bool = True) -> float:
        """Move the point towards the relaxed optimum. Returns an estimate of that optimum.

        With `thin`, a large tail is sampled, and the weights come from one pass over all of it at the end.
        By default a round has its usual `steps`. The more `rounds` the point has had, the shorter its steps.
        """
        scenarios, pace = self.scenarios, 1 / (1 + _SLOWING * rounds)
        tail = scenarios.tail(point.options, point.support, point.tail_size, rough=thin)
        pool, weights = scenarios.pool(tail, thin=thin), np.zeros(tail.size)
        weights[tail.searchsorted(point.support)] = point.weights
        mean = np.zeros(pool.losses.size)
        mean[: pool.columns.size] = weights if pool.columns is tail else thinned(tail, weights)[1]
        # Fitting the steps takes as long as the steps of a small case, so most later rounds keep them.
        if rounds % 3 < 1 or rounds == CALM or point.budget_price:
            self._rescale(point, pool, mean)
        steps = steps or (_STEPS if point.sites["status"].all() else _FREE_STEPS)
        self.effort.spend(steps / _STEPS)
        cost, mean = self._run(point, pool, mean, steps, pace)
        if pool.columns is not tail:
            pool = scenarios.pool(tail)
            scenarios.assess(point.options, pool, 1e-6)
            mean = pool.sample.weights
        point.tail_size = int(np.count_nonzero(pool.sample.weights))
        # Shortage is never negative, so leaving out a scenario keeps a bound valid.
        kept = (mean[: tail.size] > _FAINT * pool.weighing.probability[: tail.size]).nonzero()[0]
        point.support, point.weights = tail[kept], mean[kept]
        return cost

    def refresh(self, point: Point, domain: Domain) -> None:
        """Give the point the options next to its own that it lacks. That is quicker than a bound."""
        scenarios = thinned(point.support, point.weights, _ROUGH_SIZE)
        market = self.market(point.sites, point.nodes, point.budget_price, *scenarios)
        self.survey(market, domain, point.link_prices, point.options, NEARBY, _CLOSE)

    def certify(self, point: Point, domain: Domain) -> Certificate:
        """The bound that the point's weights give. The point also gains the options that it lacked."""
        terms, sites, nodes, prices = self.terms, point.sites, point.nodes, point.link_prices
        market = self.market(sites, nodes, point.budget_price, point.support, point.weights)
        tolerance = FINE if domain.sites_decided else _CLOSE
        costs = sites["fixed_cost"] - sites["cap_price"] * sites["limit"]
        if not domain.sites_decided:
            self.survey(market, domain, prices, point.options, REVALUE, tolerance)
            prices = self._tuned_link_prices(point)
            sites["spare"] = np.maximum(terms.cheapest_farms(domain.sites, costs - prices.sum(axis=0))[1], 0.0)
        self.survey(market, domain, prices, point.options, EVERY, tolerance, revalue=domain.sites_decided)
        least = np.minimum(nodes["least"], nodes["unlisted"])
        farms, penalty = terms.cheapest_farms(domain.sites, costs - prices.sum(axis=0))
        service = float(least.sum())
        return Certificate(
            bound=farms + service - terms.budget_credit(point.budget_price),
            penalty=penalty,
            least=least,
            unlisted=float(nodes["least"].sum()) - service if service < math.inf else 0.0,
            link_prices=prices.copy(),
            cap_prices=sites["cap_price"].copy(),
            budget_price=point.budget_price,
            support=point.support,
            weights=point.weights,
        )

    def market(self, sites: Records, nodes: Records, budget_price: float, support: Ints, weights: Floats) -> Market:
        sample = self.scenarios.sample(support, (self.terms.gamma + budget_price) * weights)
        sites["relief"], nodes["weighted_demand"] = sample.output @ sample.weights, sample.demand @ sample.weights
        return Market(sample, sites, nodes, self.terms.links, self._program)

    def survey(
        self,
        market: Market,
        domain: Domain,
        link_prices: Floats,
        options: Options,
        extent: int,
        tolerance: float,
        *,
        revalue: bool = True,
        least: Floats | None = None,
    ) -> None:
        """Update a table of options. With `least`, list all that are within their node's margin of that."""
        nodes, passes = market.nodes, market.sample.weights.size / 500 + 0.3
        nodes["least"], nodes["unlisted"] = math.inf if least is None else least, math.inf
        effort = (_EFFORT_DECIDED if domain.sites_decided else _EFFORT_FREE) / passes
        effort = max(effort, _LEAST_EFFORT * (1 + market.sites.size / 50)) + 1e-9
        margins = (_WIDE_MARGIN, 1.0) if least is None else (1.0, 0.0)
        scope = np.array([(extent, revalue, self.terms.max_farms, effort, tolerance / nodes.size, *margins)], SCOPE)
        survey, table = Survey(scope, domain.lines, link_prices, options), options.lines.size / nodes.size
        batch = int(_EFFORT_BETWEEN_POLLS / passes / (effort + table * self.terms.width / 8)) + 1
        for first in range(0, nodes.size, batch):
            self.effort.poll()
            survey_nodes(market, survey, self._walk, first, min(first + batch, nodes.size))
        if extent == EVERY and least is None:
            # Where only a few nodes ran out of effort, they get what the others did not need.
            cut_short = (nodes["unlisted"] < nodes["least"] - scope["tolerance"]).nonzero()[0].tolist()
            more = min(nodes.size / max(len(cut_short), 1) / 2, _EFFORT_BETWEEN_POLLS / passes / effort, _MOST_EXTRA)
            scope["revalue"], scope["effort"] = False, more * effort
            for node in cut_short if more > 2 else ():
                self.effort.poll()
                nodes["unlisted"][node] = math.inf
                survey_nodes(market, survey, self._walk, node, node + 1)

    def _run(self, point: Point, pool: Pool, recent: Floats, steps: int, pace: float) -> tuple[float, Floats]:
        """The steps of a descent from the weights `recent`. Returns its estimate and its average weights."""
        terms, scenarios, sites, options = self.terms, self.scenarios, point.sites, point.options
        options.rows["stride"] = np.maximum(options.rows["stride"], _FIRST_STRIDE)
        softness = _SOFTNESS * pace**0.5 * min(1.0, _SOFT_SHARE / (point.risk_share + 1e-9))
        weights = (_RENEWAL * pace**0.8, softness, (1 - (1 - _LOYALTY) * pace**0.4) * self._loyal)
        tempo = (_SWING * pace**1.5, _FASTEST * pace, max(point.tempo, _SLOWEST * pace))
        course = np.array([(terms.gamma, terms.risk_budget, *weights, *tempo, point.budget_price, 0, 0, 0, 0)], COURSE)
        running = Running(course, pool.losses, np.zeros(recent.size), recent, np.zeros(recent.size))
        priced, location = pool.sample.weighted(np.empty(recent.size)), self._location(point)
        batch = int(_WORK_BETWEEN_POLLS / (recent.size + 50) / options.rows.size) + 1 if scenarios.built_in else 1
        for done in range(0, steps, batch):
            self.effort.poll()
            if not scenarios.built_in:
                scenarios.assess(options, pool)
            descend(priced, pool.weighing, running, location, terms.links, min(batch, steps - done))
        sites["cap_price"] = sites["mean_cap_price"]
        point.tempo, point.budget_price = float(course["tempo"][0]), float(course["mean_budget_price"][0])
        return float(course["cost"][0]), running.average

    def _rescale(self, point: Point, pool: Pool, weights: Floats) -> None:
        """Fit each node's steps to how much a change of its option bends the risk.

        Options differ where the node is neither fully served nor fully short, and less so the more lines they have.
        The weights answer to a change of the losses by its size beside their spread.
        """
        fill_shortage(pool.sample, point.options, 0.0, pool.losses)
        risk, price = float(weights @ pool.losses), self.terms.gamma + point.budget_price
        rows = point.options.rows.reshape(point.nodes.size, -1)
        costs = (rows["share"] * np.where(rows["length"] > 0, rows["value"], 0.0)).sum(axis=1)
        turbines, demand = point.by_link(turbines=True), pool.sample.demand @ weights
        supply = np.minimum(turbines @ (pool.sample.output @ weights), demand)
        # The total shortage tells how much of that supply is of use.
        served = supply * min(max(demand.sum() - risk, 0.0) / (supply.sum() + 1e-30), 1.0)
        swing = served * (1 - served / (demand + 1e-30)) / np.maximum((rows["share"] * rows["length"]).sum(axis=1), 1)
        spread = math.sqrt(weights @ (pool.losses - risk) ** 2) + 0.03 * risk + 1e-30
        self._scale_steps(point, price * swing * min(swing.sum() / spread, 8.0), costs)
        point.risk_share = float(price * risk / max(costs.sum() - point.budget_price * risk, 0.02 * costs.sum(), 1e-9))

    def _scale_steps(self, point: Point, bend: Floats, costs: Floats) -> None:
        bend, costs = bend + 0.3 * bend.sum() / bend.size, costs + (0.3 * costs.sum() + 1e-3) / costs.size
        point.nodes["step"] = 1 / (_BEND_INERTIA * bend + _COST_INERTIA * costs)
        point.nodes["margin"] = _MARGIN * costs

    def _tuned_link_prices(self, point: Point) -> Floats:
        """The best link prices that some steps meet while the weights stand still. The point stays as it is."""
        options, prices = Options(copied(point.options.rows), point.options.lines), point.link_prices.copy()
        trial = self._still(self._location(point))._replace(
            sites=copied(point.sites), options=options, link_prices=prices
        )
        best, highest = prices, -math.inf
        for attempt in range(_TUNING_ROUNDS + 1):
            if (value := balance(trial, 1.0, _TUNING_STEPS if attempt else 1)) > highest:
                best, highest = prices.copy(), value
        return best

    def _location(self, point: Point) -> Location:
        ceiling, terms = point.link_prices + _PRICE_REACH * point.nodes["margin"][:, None], self.terms
        farms = terms.min_farms, terms.max_farms
        return Location(point.sites, point.nodes, point.options, point.link_prices, ceiling, *farms)

    def _still(self, location: Location) -> Location:
        """With the longer steps that weights which stand still allow."""
        nodes = copied(location.nodes)
        nodes["step"] = 1 / (_STILL_INERTIA * nodes["margin"])
        return location._replace(nodes=nodes)
