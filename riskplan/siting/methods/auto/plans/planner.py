"""The search for good plans: round relaxed ones, swap farms, and anneal on the most promising sets of farms."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from riskplan.arrays import Bools, Ints
from riskplan.siting.instance import Design, Incumbent
from riskplan.siting.methods.auto.bounds.point import Point
from riskplan.siting.methods.auto.bounds.pooled import Pooled, Pooling
from riskplan.siting.methods.auto.bounds.relaxation import Relaxation
from riskplan.siting.methods.auto.model import Domain
from riskplan.siting.methods.auto.plans.rounding import Rounding
from riskplan.siting.methods.auto.records import CLOSED, FREE, OPEN

# For each line of a plan: in a quick rounding, and in the first annealing. Each later one takes longer.
_QUICK_MOVES, _FIRST_MOVES, _LONGER, _MOST_MOVES = 45, 600, 1.6, 30_000
# A new set of farms gets rounds of descent until its estimate moves by less than this share. It is given up once it
# would be too dear even if it fell as far again, by at most this share.
_MOST_ROUNDS, _SETTLED, _FIRST_FALL = 10, 0.001, 0.025
_MAX_CANDIDATES, _MAX_SWAPS, _DIVE_STAGES = 40, 400, 8
# A neighbour is tried if its pooled bound is above the centre's by at most this share of that bound's own error.
_POOLED_REACH = 0.6


@dataclass
class _Candidate:
    """A set of farms whose relaxation is cheaper than the best plan."""

    built: Bools
    point: Point
    estimate: float
    cost: float = math.inf
    """Of the best plan on these farms."""
    turbines: Ints | None = None
    annealed: int = 0
    swaps: list[Bools] | None = None
    """The neighbouring sets of farms that are left to try, the most promising last."""


class Planner:
    def __init__(self, relaxation: Relaxation, incumbent: Incumbent, root: Domain) -> None:
        self.relaxation, self.incumbent, self.root = relaxation, incumbent, root
        self.terms, self.effort, self.run = relaxation.terms, relaxation.effort, incumbent.run
        self.pooling: Pooling | None = None
        """Set where the pooled relaxation is of use, for starting prices and for ruling out sets of farms."""
        self._random = np.random.default_rng(0)
        self._tried: set[bytes] = set()
        self._candidates: dict[bytes, _Candidate] = {}
        self._pooled: Pooled | None = None
        self._spent_on_annealing = self._spent_on_swaps = 0.0

    @property
    def best_point(self) -> Point | None:
        best = min(self._candidates.values(), key=lambda candidate: candidate.estimate, default=None)
        return None if best is None else best.point

    def round(self, point: Point, domain: Domain, estimate: float) -> None:
        """Offer a plan near a point whose sites are decided, and keep its farms in mind."""
        built = domain.sites == OPEN
        self._tried.add(key := built.tobytes())
        candidate = self._candidates.setdefault(key, _Candidate(built, point, estimate))
        if not domain.lines.any():
            candidate.point, candidate.estimate = point, estimate
        self._walk(candidate, point, None, _QUICK_MOVES, heat=False)
        if len(self._candidates) > _MAX_CANDIDATES:
            del self._candidates[max(self._candidates, key=lambda key: self._candidates[key].estimate)]

    def polish(self, point: Point, built: Bools, turbines: Ints) -> Ints:
        """A local search from a plan that is near the point."""
        moves = _QUICK_MOVES * int(np.count_nonzero(turbines))
        return Rounding(self.relaxation, point, built).walk(turbines, moves, self._random, heat=False)[0]

    def guess(self, point: Point, domain: Domain, pooled: Pooled | None = None) -> None:
        """Try the farms that a relaxed plan builds most of."""
        terms, opening = self.terms, point.sites["opening"]
        count = min(max(round(opening.sum()), terms.min_farms, 1), terms.max_farms)
        if pooled is not None:
            supply = pooled.totals * terms.sites["mean_output"]
            opening, count = supply / (supply.max() + 1e-30), max(min(np.count_nonzero(supply), terms.max_farms), count)
        built = np.zeros(opening.size, dtype=bool)
        built[np.argsort(-opening - 2 * domain.sites)[:count]] = True
        self._attempt((pooled and self.best_point) or point, built & (domain.sites != CLOSED))

    def follow(self, point: Point, domain: Domain, estimate: float) -> None:
        """Try the farms of a point that the tree has reached, if they look promising. Its bound may keep it waiting."""
        if estimate < self.run.objective:
            self._attempt(point, domain.sites == OPEN)

    def improve(self) -> bool:
        """Do one piece of work on the best sets of farms. Returns whether there was any."""
        hopeful = [each for each in self._candidates.values() if each.estimate < self.run.cutoff]
        centres = [each for each in self._candidates.values() if each.swaps != []]
        centre = min(centres, key=lambda each: each.estimate, default=None)
        if centre is not None and centre.estimate > self.run.objective * 1.0005:
            centre = None
        spent = self.effort.spent
        if hopeful and (centre is None or self._spent_on_annealing < self._spent_on_swaps / 2):
            self._anneal(min(hopeful, key=self._urgency))
            self._spent_on_annealing += self.effort.spent - spent
        elif centre is not None:
            self._swap(centre)
            self._spent_on_swaps += self.effort.spent - spent
        return bool(hopeful) or centre is not None

    def _urgency(self, candidate: _Candidate) -> float:
        """The least comes first: the work of the next annealing, over what it might save and how near it has come."""
        best, estimate = min(self.run.objective, 1e9), candidate.estimate
        nearness = (best - estimate) / max(min(candidate.cost, 2 * best - estimate) - estimate, best - estimate, 1e-12)
        return float(_LONGER ** min(candidate.annealed, 99) / ((best - estimate) * nearness**8 + 1e-12))

    def _anneal(self, candidate: _Candidate) -> None:
        moves = min(_FIRST_MOVES * _LONGER ** min(candidate.annealed, 99), _MOST_MOVES)
        candidate.annealed += 1
        if candidate.annealed % 2:
            self._walk(candidate, candidate.point, candidate.turbines, moves, heat=True)
        for _ in range(0 if candidate.annealed % 2 else math.ceil(moves / _FIRST_MOVES / 2)):
            if (point := self._dive(candidate)) is not None:
                self._walk(candidate, point, None, _FIRST_MOVES, heat=True)

    def _dive(self, candidate: _Candidate) -> Point | None:
        """Give the nodes whole options, drawn by their shares, the largest first, and let the others adapt.

        That reaches plans which differ in many nodes at once, as when a large node gives up a line.
        """
        relaxation, point, domain = self.relaxation, candidate.point, self.root.with_farms(candidate.built)
        point = relaxation.resumed(point)
        for _ in range(_DIVE_STAGES):
            shares = point.options.rows["share"].reshape(point.nodes.size, -1)
            doubt = (1 - shares.max(axis=1)) * (point.nodes["listed"] > 0)
            undecided = np.argsort(-doubt / point.nodes["step"])[: math.ceil(np.count_nonzero(doubt > 0.05) / 3)]
            if not undecided.size:
                break
            lines = domain.lines.copy()
            for node in undecided.tolist():
                row = node * shares.shape[1] + int((shares[node] * self._random.random(shares.shape[1])).argmax())
                lines[node] = CLOSED
                lines[node, point.options.lines["site"][row, : point.options.rows["length"][row]]] = OPEN
            domain = domain._replace(lines=lines)
            point = relaxation.fitted(point, domain)
            relaxation.descend(point, 16, 1)
            relaxation.refresh(point, domain)
            if relaxation.descend(point, 16, 2) > 1.02 * candidate.cost:
                return None
        return point

    def _walk(self, candidate: _Candidate, point: Point, start: Ints | None, moves: float, *, heat: bool) -> None:
        rounding, instance = Rounding(self.relaxation, point, candidate.built), self.incumbent.instance
        count = int(moves * max(int(np.count_nonzero(rounding.leading)), 1))
        turbines, risk = rounding.walk(start, count, self._random, heat=heat)
        design = Design(candidate.built, turbines)
        cost = instance.build_cost(design) + instance.gamma * risk
        if cost < candidate.cost and instance.allows(design):
            # An estimate above a real plan has not settled, and says nothing about what annealing might save.
            candidate.cost, candidate.turbines = cost, turbines
            candidate.estimate = min(candidate.estimate, (1 - _SETTLED) * cost)
        # Judged on the pool, most plans need no pass over all scenarios.
        if cost < self.run.objective:
            self.incumbent.offer(design, self.relaxation.scenarios.risk_of(turbines))

    def _swap(self, centre: _Candidate) -> None:
        if centre.swaps is None:
            centre.swaps = [built for built in self._ranked_swaps(centre) if built.tobytes() not in self._tried]
            if self.pooling is not None:
                own = self._pooled_solution(centre.built, math.inf).bound
                reach = own + _POOLED_REACH * max(centre.estimate - own, 0.005 * own)
                bounds = [(self._pooled_solution(built, reach).bound, built) for built in centre.swaps]
                bounds.sort(key=lambda pair: -pair[0])
                centre.swaps = [built for bound, built in bounds if bound < reach]
        if centre.swaps:
            self._attempt(centre.point, centre.swaps.pop())

    def _pooled_solution(self, built: Bools, cutoff: float) -> Pooled:
        assert self.pooling is not None
        solution = self.pooling.solve(self.root.with_farms(built), self._pooled, cutoff)
        if solution.bound < cutoff:
            self._pooled = solution
        return solution

    def _ranked_swaps(self, centre: _Candidate) -> list[Bools]:
        """Rank by what each node would pay on its best line, were the risk linear."""
        terms, point, built, free = self.terms, centre.point.copy(), centre.built, self.root.sites == FREE
        sites, links = point.sites, terms.links
        self.relaxation.market(sites, point.nodes, point.budget_price, point.support, point.weights)
        turbines, cost = point.by_link(turbines=True), sites["turbine_cost"] + sites["cap_price"] * built
        share = min(1.0, float((cost / (sites["relief"] + 1e-30))[built].min(initial=1.0)))
        rates = (cost - share * sites["relief"]) / sites["mean_output"]
        values = links["line_cost"] + (turbines @ sites["mean_output"])[:, None] * rates + 1e6 * (links["most"] == 0)
        gain = np.maximum(values[:, built].min(axis=1, initial=1e7)[:, None] - values, 0.0).sum(axis=0)
        load = turbines.sum(axis=0)
        loss = load * (sites["cap_price"] + 0.05 * cost) - sites["fixed_cost"]
        entering, leaving = (free & ~built).nonzero()[0], (free & built).nonzero()[0]
        entering = entering[np.argsort((sites["fixed_cost"] - gain)[entering])].tolist()
        leaving = leaving[np.argsort(loss[leaving])].tolist()
        entering = [-1] * bool(built.sum() > max(terms.min_farms, 1)) + entering
        leaving = [-1] * bool(built.sum() < terms.max_farms) + leaving
        ranks = np.outer(np.arange(len(entering)) + 1, np.arange(len(leaving)) + 2)
        best, every = np.argsort(ranks, axis=None, kind="stable")[:_MAX_SWAPS].tolist(), np.arange(built.size)
        pairs = [(entering[place // len(leaving)], leaving[place % len(leaving)]) for place in reversed(best)]
        return [(built | (every == new)) & (every != old) for new, old in pairs if new != old]

    def _attempt(self, start: Point, built: Bools) -> None:
        """Try one set of farms, and give up as soon as it looks worse than the best."""
        if (key := built.tobytes()) in self._tried:
            return
        self._tried.add(key)
        relaxation, domain = self.relaxation, self.root.with_farms(built)
        best = min(self.run.objective, 1.004 * min((c.estimate for c in self._candidates.values()), default=math.inf))
        pooled = None if self.pooling is None else self._pooled_solution(built, best)
        if pooled is not None and pooled.bound >= best:
            return
        point = relaxation.fitted(start, domain, pooled)
        estimate, planless, first = math.inf, self.incumbent.design is None, not self._candidates
        for rounds in range(_MOST_ROUNDS):
            previous, estimate = estimate, relaxation.descend(point, 16, rounds // 2)
            falling = abs(previous - estimate)
            if (planless and pooled is None) or (rounds > 1 and falling < _SETTLED * estimate):
                break
            if first and not rounds:
                self.round(point.copy(), domain, estimate)
            if estimate - min(falling, _FIRST_FALL * estimate) > (1 + _SETTLED) * best and not first:
                return
            relaxation.refresh(point, domain)
        self.round(point, domain, estimate)
