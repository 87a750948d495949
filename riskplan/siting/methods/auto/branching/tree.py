"""Best-first branch-and-bound on sites, then on lines. What remains goes to Benders branch-and-cut."""

import heapq
import itertools
import math
from collections import Counter
from functools import partial

from riskplan.siting.instance import Incumbent, Instance
from riskplan.siting.methods.auto.bounds.pooled import MOST_SITES, Pooling
from riskplan.siting.methods.auto.bounds.relaxation import Relaxation
from riskplan.siting.methods.auto.branching.choice import BoundChoice
from riskplan.siting.methods.auto.branching.cover import Cover, inherit
from riskplan.siting.methods.auto.branching.region import Region
from riskplan.siting.methods.auto.effort import Effort
from riskplan.siting.methods.auto.leaves.closing import close_small
from riskplan.siting.methods.auto.leaves.cuts import Leaf, branch_and_cut
from riskplan.siting.methods.auto.leaves.menu import draw_up
from riskplan.siting.methods.auto.model import Domain, Terms
from riskplan.siting.methods.auto.plans.greedy import greedy_design, simple_bound
from riskplan.siting.methods.auto.plans.planner import Planner
from riskplan.siting.methods.auto.shortages.scenarios import LARGE_SAMPLE, Scenarios
from riskplan.siting.settings import Memory
from riskplan.solver.run import Run

# Counted in rounds of descent.
_GUESS_EVERY, _FIRST_LEAF_BY = 40, 16
_ASK_SCIP_FOR_A_PLAN_AT = 300
_LARGE_TREE = 200
# The planner starts after so many rounds, with twice the tree's work. That falls as it finds nothing for so many.
# A case of few possible lines is soon solved without it, so it waits this much longer, divided by their number.
_PLANNER_STARTS, _PLANNER_PATIENCE, _PLANNER_WAITS = 50, 400, 10_000

# The pooled relaxation joins in where a bound loses this share to unlisted options,
# and leaves where it is this far below the Lagrangian one.
_POOL_FROM, _POOL_WITHIN = 0.004, 0.04
_ASK_SCIP_FOR_A_PLAN_AT_VISIT = 3
# For one set of farms. Where that many splits have not closed it, the prices lag and SCIP does better.
_MAX_LINE_SPLITS = 60
# SCIP leaves a region after so many rounds' worth of work, so that others get their turn. Each visit has four times
# as many. While visits that did not finish make up more than this share of all work, regions are split instead.
_FIRST_VISIT, _WASTED_SHARE = 150.0, 0.15
# The small search gets this share of a visit. What it has not closed by then, SCIP closes sooner.
_SMALL_SHARE = 0.02
# In nodes times sites times scenarios.
_LARGE_CASE = 12_000_000
_QUEUE_BYTES = 800_000_000
_MAX_LEAVES, _LEAF_BYTES = 3000, 20_000_000


class SearchTree:
    def __init__(self, instance: Instance, run: Run, incumbent: Incumbent, memory: Memory) -> None:
        self.run, self.incumbent, self.memory, self.effort = run, incumbent, memory, Effort(run)
        self.terms, self.scenarios = Terms.of(instance), Scenarios.of(instance)
        self.relaxation = Relaxation(self.terms, self.scenarios, self.effort)
        domain = Domain.of(instance, self.terms)
        self.planner = Planner(self.relaxation, incumbent, domain)
        self.inherited = inherit(memory.covers, instance)
        bound = 0.0
        if self.terms.links.size * min(self.scenarios.count + 100, LARGE_SAMPLE) > _LARGE_CASE:
            run.prove(bound := simple_bound(self.terms, domain))
            incumbent.offer(greedy_design(self.terms, domain))
        point = self.inherited[0].point if self.inherited else self.relaxation.first_point(domain)
        self.root = Region(domain, bound, point, fitted=not self.inherited)
        self.pooling: Pooling | None = None
        self._choice = BoundChoice()
        self._queue: list[tuple[float, int, Region]] = []
        self._order = itertools.count()
        self._asked = self._pooling_tried = False
        self._next_guess = 0.0
        self._planner_due = self._planner_starts = _PLANNER_STARTS + _PLANNER_WAITS / self.terms.links.size
        self._wasted = self._planner_idle = 0.0
        self._line_splits: Counter[bytes] = Counter()
        self._dropped = math.inf
        """The least bound of the regions that left the search."""
        self._leaves: list[Region] = []
        """The first of those regions, for a sweep to pass on."""

    def search(self) -> None:
        for region in self.inherited or [self.root]:
            self._push(region)
        try:
            self._explore()
        finally:
            for _, _, region in self._queue[:_MAX_LEAVES]:
                self._drop(region)
            complete = len(self._leaves) < _MAX_LEAVES
            self.memory.covers = [Cover.of(self._leaves, self.incumbent.instance)] if complete else []

    def _explore(self) -> None:
        self.run.prove(self._bound())
        while self._queue and self._queue[0][0] < self.run.cutoff and not self.run.closed:
            self.effort.poll()
            region = heapq.heappop(self._queue)[2]
            parts = [region]
            try:
                parts = self._work_on(region)
            finally:
                for part in parts:
                    self._push(part)
            self.run.prove(self._bound())
            if not self.run.closed:
                self._look_for_plans(region)
        self.run.prove(self._bound())

    def _bound(self) -> float:
        """A bound on every region that is not being worked on."""
        return min(self._queue[0][0] if self._queue else math.inf, self._dropped)

    def _push(self, region: Region) -> None:
        if region.bound >= self.run.cutoff:
            self._drop(region)
        else:
            heapq.heappush(self._queue, (region.bound, next(self._order), region))

    def _drop(self, region: Region) -> None:
        self._dropped = min(self._dropped, region.bound)
        if len(self._leaves) < _MAX_LEAVES:
            crowded = len(self._leaves) * region.point.nbytes > _LEAF_BYTES
            point, fitted = (self.root.point, False) if crowded else (region.point, region.fitted)
            self._leaves.append(Region(region.domain, region.bound, point, fitted=fitted))

    def _work_on(self, region: Region) -> list[Region]:
        """Take one step on the region of lowest bound, and return what is left of it."""
        cutoff, decided = self.run.cutoff, region.domain.sites_decided
        if self.pooling is not None and not region.is_pooled:
            region.pool(self.pooling, cutoff)
            return [region]
        both = region.is_pooled and region.pooled is not None and not decided
        skipped = both and not region.rounds and not self._choice.wants_lagrangian(region)
        if not skipped and region.wants_round(cutoff, region is self.root):
            self._descend(region)
            return [region]
        if decided:
            return self._settle(region)
        if both and not skipped:
            self._choice.record(region)
        return self._lightened(region, region.split_on_site(self.terms, cutoff))

    def _lightened(self, parent: Region, parts: list[Region]) -> list[Region]:
        """When memory runs short, parts start from the root's solutions, which is slower but as exact."""
        if len(self._queue) * parent.nbytes > _QUEUE_BYTES:
            for part in parts:
                part.point, part.pooled = self.root.point, None
        return parts

    def _descend(self, region: Region) -> None:
        # A point from far up the tree says less about a set of farms than the best plan's does.
        pooled = region.domain.sites_decided and region.pooled is not None and region.pooled.relief is not None
        region.descend(self.relaxation, (self.planner.best_point or region.point) if pooled else None)
        if region.domain.sites_decided and region.rounds == 1 and self.effort.spent > self._planner_starts:
            self.planner.follow(region.point, region.domain, region.estimate)
        if not self._pooling_tried and region.bound < self.run.cutoff:
            self._consider_pooling(region)
        if self.effort.spent > _LARGE_TREE:
            region.point = region.point.packed()

    def _consider_pooling(self, region: Region) -> None:
        called_for = region.unlisted > _POOL_FROM * region.estimate or self.terms.risk_budget < math.inf
        if called_for and self.scenarios.count and self.terms.sites.size <= MOST_SITES:
            self._pooling_tried, pooling = True, Pooling(self.terms, self.scenarios, self.effort)
            region.pool(pooling, self.run.cutoff)
            assert region.pooled is not None
            if region.pooled.bound > (1 - _POOL_WITHIN) * region.proven:
                self.pooling = self.planner.pooling = pooling

    def _look_for_plans(self, region: Region) -> None:
        spent, planless = self.effort.spent, self.incumbent.design is None
        # On a large sample a guess is dear, and the first leaf comes soon enough in a small tree.
        can_wait = self.scenarios.count > LARGE_SAMPLE and spent < _FIRST_LEAF_BY
        if spent >= self._next_guess and not (can_wait and self.run.seconds < self.run.time_limit / 4):
            by_pool = region.is_pooled and region.pooled is not None and region.pooled.bound > region.proven
            if (region.rounds or by_pool) and region.bound < math.inf:
                self.planner.guess(region.point, region.domain, region.pooled if by_pool else None)
                wait = 0 if self.incumbent.design is None else _GUESS_EVERY + 5 * (self.effort.spent - spent)
                self._next_guess = self.effort.spent + wait
        if planless and spent > _ASK_SCIP_FOR_A_PLAN_AT:
            self._ask_scip_for_a_plan()
        while self.effort.spent >= self._planner_due and not self.run.closed:
            self.effort.poll()
            before, objective = self.effort.spent, self.run.objective
            work = self.effort.spent - before if self.planner.improve() else 1.0
            improved = self.run.objective < objective * (1 - 2e-4)
            self._planner_idle = 0.0 if improved else self._planner_idle + work
            self._planner_due = self.effort.spent + work * (0.5 + self._planner_idle / _PLANNER_PATIENCE)

    def _ask_scip_for_a_plan(self) -> None:
        """Bounds cannot show that caps or a budget leave no plan. One tree over all sites can."""
        if self.incumbent.design is None and not self._asked:
            self._asked, root = True, Region(self.root.domain, 0.0, self.root.point)
            root.point = self.relaxation.fitted(root.point, root.domain)
            root.certificate = self.relaxation.certify(root.point, root.domain)
            self._close(root, math.inf, math.inf)

    def _settle(self, region: Region) -> list[Region]:
        """Deal with a region whose sites are decided, and that descent alone does not close."""
        sites = region.domain.sites.tobytes()
        # Where lines are split, the parent was rounded, and only a distant plan is worth another try.
        margin = 0.999 if region.domain.lines.any() else 1.001
        if not region.visits and (self.terms.risk_budget < math.inf or region.estimate < margin * self.run.objective):
            self.planner.round(region.point, region.domain, region.estimate)
        if region.bound >= self.run.cutoff or region.wants_round(self.run.cutoff):
            return [region]
        promising = self._line_splits[sites] < _MAX_LINE_SPLITS and not region.lags(self.run.cutoff)
        if (promising or self._wasted > _WASTED_SHARE * self.effort.spent) and (parts := region.split_on_line()):
            self._line_splits[sites] += 1
            return self._lightened(region, parts)
        if region.visits == _ASK_SCIP_FOR_A_PLAN_AT_VISIT:
            self._ask_scip_for_a_plan()
        goal, before = region.goal(self.run.cutoff), self.effort.spent
        bound, finished = self._close(region, goal, _FIRST_VISIT * 4.0 ** min(region.visits, 50))
        self._wasted += 0.0 if finished else self.effort.spent - before
        region.bound, region.visits = max(region.bound, bound), region.visits + 1
        if goal < self.run.cutoff or not finished:
            return [region]
        self._drop(region)
        return []

    def _close(self, region: Region, goal: float, allowance: float) -> tuple[float, bool]:
        """A bound on the region, from the small search where that reaches the goal, and else from SCIP.

        Also returns whether that finished within the `allowance` of work. Without one, any plan ends the search.
        """
        assert region.certificate is not None
        menu, point = draw_up(self.relaxation, region.domain, region.certificate, goal), region.point
        pool = self.scenarios.pool(self.scenarios.tail(point.options, point.support, point.tail_size))
        if allowance < math.inf:
            bound = close_small(menu, self.relaxation, pool, self.incumbent, _SMALL_SHARE * allowance)
            if bound >= min(goal, self.run.cutoff):
                return bound, True
        polish, others = partial(self.planner.polish, point), self._bound() if allowance < math.inf else math.inf
        return branch_and_cut(Leaf(menu, pool, polish, others, allowance), self.relaxation, self.incumbent)
