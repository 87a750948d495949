"""The search for good plans: round relaxed ones, and swap farms."""

import itertools

import numpy as np

from riskplan.arrays import Bools, Floats
from riskplan.siting.instance import Design, Incumbent
from riskplan.siting.methods.auto.bounds.point import DescentPoint
from riskplan.siting.methods.auto.bounds.relaxation import Relaxation
from riskplan.siting.methods.auto.model import CLOSED, FREE, OPEN, Domain, OptionTable
from riskplan.siting.methods.auto.plans.rounding import improve, leading_rows, whole_options

_PRICE_FACTORS = (0.9, 1.0, 1.05, 1.12, 1.25, 1.5, 2.0, 4.0)


class Planner:
    def __init__(self, relaxation: Relaxation, incumbent: Incumbent) -> None:
        self.relaxation, self.incumbent = relaxation, incumbent
        self._tried: set[bytes] = set()
        self._best_point: DescentPoint | None = None

    def round(self, point: DescentPoint, domain: Domain) -> bool:
        """Offer a plan near a point whose sites are decided. Returns whether it is the best so far."""
        terms, scenarios, incumbent = self.relaxation.terms, self.relaxation.scenarios, self.incumbent
        alternatives = whole_options(terms, point.options)
        turbines, risk = alternatives[leading_rows(point.options)], 0.0
        if scenarios.measure is not None and terms.risk_budget < np.inf:
            risk = self._meet_budget(point, domain, scenarios.measure, turbines, alternatives)
        elif scenarios.measure is not None:
            pool = self.relaxation.pool(point, domain.sites, thin=True)
            risk = improve(terms, pool, scenarios.measure, turbines, alternatives)
        design = Design(domain.sites == OPEN, turbines.astype(np.int64))
        # Judged on the pool, most plans need no pass over all scenarios.
        if incumbent.instance.build_cost(design) + terms.gamma * risk >= incumbent.run.objective:
            return False
        improved = incumbent.offer(design, scenarios.risk_of(design.turbines))
        if improved:
            self._best_point = point
        return improved

    def _meet_budget(
        self, point: DescentPoint, domain: Domain, measure: Floats, turbines: Floats, alternatives: Floats
    ) -> float:
        """Local search in place. Raising the price of risk in steps spreads the cost of the budget over the nodes."""
        terms, scenarios = self.relaxation.terms, self.relaxation.scenarios
        columns = scenarios.tail(point.options, point.support)
        for factor in _PRICE_FACTORS:
            priced = terms._replace(gamma=terms.gamma + factor * float(point.prices.budget[0]), risk_budget=np.inf)
            risk = improve(priced, scenarios.pool(columns, domain.sites), measure, turbines, alternatives)
            columns = np.union1d(columns, scenarios.tail(OptionTable.of_plan(turbines.astype(np.int64)), point.support))
            if risk <= terms.risk_budget:
                break
        # A hair inside, as the pool may lack a little of the risk.
        strict = terms._replace(risk_budget=terms.risk_budget * (1 - 1e-6))
        return improve(strict, scenarios.pool(columns, domain.sites), measure, turbines, alternatives)

    def guess(self, point: DescentPoint, domain: Domain) -> None:
        """Try the farms that a relaxed plan builds most of."""
        terms = self.relaxation.terms
        order = np.argsort(-point.opening - 2 * domain.sites)
        count = min(max(round(point.opening.sum()), terms.min_farms, 1), terms.max_farms)
        built = np.zeros(order.size, dtype=bool)
        built[order[:count]] = True
        self._attempt(point, domain, built & (domain.sites != CLOSED))

    def swap_farms(self, root: Domain) -> None:
        """Replace one farm of the best plan by another for as long as that helps."""
        while self._best_point is not None and self.incumbent.design is not None:
            built, free = self.incumbent.design.built, root.sites == FREE
            for new, old in itertools.product(np.flatnonzero(free & ~built), np.flatnonzero(free & built)):
                swapped = built.copy()
                swapped[new], swapped[old] = True, False
                if self.incumbent.run.should_stop():
                    return
                if self._attempt(self._best_point, root, swapped):
                    break
            else:
                return

    def _attempt(self, start: DescentPoint, outer: Domain, built: Bools) -> bool:
        """Try one set of farms, and give up as soon as it looks worse than the best plan."""
        if built.tobytes() in self._tried:
            return False
        self._tried.add(built.tobytes())
        domain, point, best = (
            Domain(np.where(built, OPEN, CLOSED), outer.lines),
            start.copy(),
            self.incumbent.run.objective,
        )
        self.relaxation.restrict(point, domain)
        if self.relaxation.descend(point, domain.sites, 15) > 1.02 * best:
            return False
        if best < np.inf:
            self.relaxation.certify(point, domain)
            if self.relaxation.descend(point, domain.sites, 25) > 1.002 * best:
                return False
        return self.round(point, domain)
