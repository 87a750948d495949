"""The relaxation of one part of the search: descend on a relaxed plan, then turn its weights into a bound.

The constants were tuned on generated cases. They change how fast bounds rise, never whether they hold.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.siting.methods.auto.bounds.bound import list_options, price_table
from riskplan.siting.methods.auto.bounds.descent import Descent, descend, step
from riskplan.siting.methods.auto.bounds.location import balance, dual_value, fill_least, scratch_for, tune_link_prices
from riskplan.siting.methods.auto.bounds.point import DescentPoint
from riskplan.siting.methods.auto.bounds.pricing import Market
from riskplan.siting.methods.auto.bounds.shortlist import Shortlist, drop_forbidden, refresh
from riskplan.siting.methods.auto.model import FREE, OPEN, SLOTS, Domain, OptionTable, Prices, Sample, Terms
from riskplan.siting.methods.auto.shortages.scenarios import Scenarios, gathered, padded, rough_losses, thinned
from riskplan.siting.methods.auto.shortages.shortage import fill_shortage

# Steps of the shares, per unit of a node's scale: in a descent, and under weights that stand still.
_SHARE_STEP = 0.1
_STILL_SHARE_STEP = 12.0
_COUNT_STRIDE = 0.03
# How far a link price may rise in one go, per unit of its node's scale.
_PRICE_REACH = 0.11
# Options within these shares of a node's cost join the descent: after a split, and after a bound.
_SPLIT_MARGIN = 0.26
_BOUND_MARGIN = 0.064
# How much of a plan's cost, which is some hundreds, the pricing of options may give away.
_ROUGH, _CLOSE, _FINE = 1.0, 1e-2, 3e-4
_ROUGH_SIZE = 700


@dataclass(frozen=True)
class Certificate:
    """A bound on a part of the search, and what it rests on."""

    bound: float
    penalty: Floats
    """By site: the rise of the bound from forcing it in (positive) or out (negative)."""
    least: Floats
    """By node: the least priced value of its options."""
    prices: Prices
    support: Ints
    weights: Floats


class Relaxation:
    """Holds nothing that changes, so threads can share it."""

    def __init__(self, terms: Terms, scenarios: Scenarios) -> None:
        self.terms, self.scenarios = terms, scenarios

    def first_point(self, domain: Domain) -> DescentPoint:
        """A start, from weights on the scenarios of high demand."""
        (nodes, sites), scenarios = self.terms.most.shape, self.scenarios
        weights = scenarios.adjust(scenarios.all.demand.sum(axis=0), scenarios.probability, softness=0.3)
        support = np.flatnonzero(weights)
        point = DescentPoint(
            OptionTable.empty(nodes, SLOTS, self.terms.width),
            np.full(sites, min(self.terms.max_farms / sites, 1.0)),
            Prices(np.zeros((nodes, sites)), np.zeros(sites), np.zeros(1)),
            support,
            weights[support],
            np.full(nodes, 100 / nodes),
        )
        for _ in range(1 if domain.sites_decided else 3):
            self.restrict(point, domain, steps=40)
        self.descend(point, domain.sites, 20)
        return point

    def restrict(self, point: DescentPoint, domain: Domain, steps: int = 1) -> None:
        """Drop what the domain forbids, and find options to take its place."""
        options, status, prices = point.options, domain.sites, point.prices
        drop_forbidden(domain, options)
        prices.link[:, status != FREE] = 0.0
        point.opening[:] = np.where(status == FREE, point.opening, status == OPEN)
        market = self.market(status, prices, *thinned(point.support, point.weights, _ROUGH_SIZE), _ROUGH)
        values = price_table(market, options)
        refresh(options, self._shortlist(point, domain, market, prices, values, _SPLIT_MARGIN, largest=1))
        values, node_steps = price_table(market, options), _STILL_SHARE_STEP / point.scale
        ceiling, scratch = _ceiling(point), scratch_for(status)
        balance(self.terms, status, options, values, point.opening, prices, ceiling, node_steps, steps, scratch)

    def descend(self, point: DescentPoint, status: Ints, steps: int, pace: float = 1.0, *, thin: bool = True) -> float:
        """Move the point towards the relaxed optimum. Returns an estimate of that optimum.

        With `thin`, a large tail is sampled, and the weights come from one pass over all of it at the end.
        """
        scenarios = self.scenarios
        tail = scenarios.tail(point.options, point.support)
        probability, weights = scenarios.probability[tail], np.zeros(tail.size)
        weights[np.searchsorted(tail, point.support)] = point.weights
        whole = scenarios.sample(tail, status, probability, rough=True)
        places, raised = scenarios.thinned_tail(np.arange(tail.size), probability) if thin else (tail, probability)
        if places.size < tail.size:
            weights = thinned(tail, weights)[1]
            part = gathered(whole, places, status, weights, np.float32)
            cost = self._run(self._descent(point, status, part, raised, weights, pace), steps)
            weights = scenarios.adjust(
                rough_losses(point.options, whole)[: tail.size].astype(float), probability, rough=True
            )
        else:
            state = self._descent(point, status, whole, probability, weights, pace)
            cost, weights = self._run(state, steps), state.weights[: tail.size]
        # Shortage is never negative, so leaving out a scenario keeps a bound valid.
        kept = (weights > 0.02 * probability).nonzero()[0]
        point.support, point.weights = tail[kept], weights[kept]
        return cost

    def certify(self, point: DescentPoint, domain: Domain) -> Certificate:
        """The bound that the point's weights give. The point also gains the options that it lacked."""
        terms, options, status, decided = self.terms, point.options, domain.sites, domain.sites_decided
        market = self.market(status, point.prices, point.support, point.weights, _FINE if decided else _CLOSE)
        values, node_steps = price_table(market, options), _STILL_SHARE_STEP / point.scale
        prices = point.prices.copy()
        if not decided:
            tune_link_prices(terms, status, options, values, point.opening, prices, _ceiling(point), node_steps)
        shortlist = self._shortlist(point, domain, market, prices, values, _BOUND_MARGIN, terms.max_farms)
        penalty = np.empty(status.size)
        bound = dual_value(terms, status, shortlist.least, prices, penalty)
        self._rescale(point, values)
        refresh(options, shortlist)
        return Certificate(bound, penalty, shortlist.least, prices, point.support, point.weights)

    def market(self, status: Ints, prices: Prices, support: Ints, weights: Floats, tolerance: float = _FINE) -> Market:
        terms = self.terms
        sample = self.scenarios.sample(support, status, (terms.gamma + prices.budget[0]) * weights)
        return Market.of(terms, sample, prices, tolerance / terms.required.size)

    def pool(self, point: DescentPoint, status: Ints, *, thin: bool = False) -> Sample:
        """The scenarios that matter near the point, with their probabilities. No bound may rest on a `thin` pool."""
        tail = self.scenarios.tail(point.options, point.support)
        if not thin:
            return self.scenarios.pool(tail, status)
        columns, probability = self.scenarios.thinned_tail(tail, self.scenarios.probability[tail])
        return self.scenarios.sample(columns, status, probability)

    def _shortlist(
        self,
        point: DescentPoint,
        domain: Domain,
        market: Market,
        prices: Prices,
        values: Floats,
        margin: float,
        largest: int,
    ) -> Shortlist:
        least = np.empty(point.scale.size)
        fill_least(point.options, values, prices.link, least)
        margins = margin * np.where(least < np.inf, least, point.scale)
        # Among options of one priced value, the descent needs those whose farms are being built.
        shortlist = Shortlist.empty(least, margins, 1 - point.opening, SLOTS, self.terms.width)
        list_options(market, domain, prices, point.options, values, largest, shortlist)
        return shortlist

    def _rescale(self, point: DescentPoint, values: Floats) -> None:
        options, nodes = point.options, point.scale.size
        lines = self.terms.line_cost[options.node, options.sites[:, 0]] * options.share
        service = np.maximum((values * options.share - lines).reshape(nodes, SLOTS).sum(axis=1), 0.0)
        point.scale = service + (0.3 * service.sum() + 0.1 * lines.sum() + 1e-3) / nodes

    def _descent(
        self, point: DescentPoint, status: Ints, pool: Sample, probability: Floats, weights: Floats, pace: float
    ) -> Descent:
        rows = point.options.size.size
        return Descent(
            terms=self.terms,
            status=status,
            options=point.options,
            opening=point.opening,
            prices=point.prices,
            pool=pool,
            probability=padded(probability),
            losses=np.empty(pool.weights.size, np.float32),
            weights=padded(weights),
            pace=pace,
            ceiling=_ceiling(point),
            node_steps=pace * _SHARE_STEP / point.scale,
            strides=np.full(rows, pace * _COUNT_STRIDE),
            headings=np.zeros(point.options.counts.shape),
            values=np.zeros(rows),
            scratch=scratch_for(status),
        )

    def _run(self, state: Descent, steps: int) -> float:
        if self.scenarios.measure is not None:
            return descend(state, self.scenarios.measure, steps, np.empty((5, state.losses.size)))
        cost = np.inf
        for _ in range(steps):
            fill_shortage(state.pool.output, state.pool.demand, state.options, state.losses)
            cost = step(state, self.scenarios.adjust(state.losses.astype(float), state.probability))
        return cost


def _ceiling(point: DescentPoint) -> Floats:
    return point.prices.link + _PRICE_REACH * point.scale[:, None]
