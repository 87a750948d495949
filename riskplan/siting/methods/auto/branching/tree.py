"""Best-first branch-and-bound on sites, then on lines. What remains goes to Benders branch-and-cut."""

import heapq
import itertools
import math
from collections import Counter
from concurrent.futures import Executor
from dataclasses import replace

from riskplan.siting.instance import Incumbent, Instance
from riskplan.siting.methods.auto.bounds.relaxation import Relaxation
from riskplan.siting.methods.auto.branching.cover import Cover, inherit
from riskplan.siting.methods.auto.branching.region import Region
from riskplan.siting.methods.auto.leaves.closing import close_small
from riskplan.siting.methods.auto.leaves.cuts import branch_and_cut
from riskplan.siting.methods.auto.leaves.menu import draw_up
from riskplan.siting.methods.auto.model import Domain, Terms
from riskplan.siting.methods.auto.plans.planner import Planner
from riskplan.siting.methods.auto.shortages.scenarios import LARGE_SAMPLE, Scenarios
from riskplan.siting.settings import Memory
from riskplan.solver.run import Run

# Counted in rounds of descent.
_GUESS_EVERY, _FIRST_LEAF_BY = 30, 16
_SWAP_AT = (1000, 4000, 16000)
_ASK_SCIP_FOR_A_PLAN_AT = 100
_LARGE_TREE = 200

_ASK_SCIP_FOR_A_PLAN_AT_VISIT = 3
# For one set of farms. Where that many splits have not closed it, the prices lag and SCIP does better.
_MAX_LINE_SPLITS = 60
_QUEUE_BYTES = 800_000_000
_MAX_LEAVES, _LEAF_BYTES = 3000, 20_000_000


class SearchTree:
    def __init__(self, instance: Instance, run: Run, incumbent: Incumbent, memory: Memory, threads: Executor) -> None:
        self.run, self.incumbent, self.memory, self.threads = run, incumbent, memory, threads
        self.terms, self.scenarios = Terms.of(instance), Scenarios(instance)
        self.relaxation = Relaxation(self.terms, self.scenarios)
        self.planner = Planner(self.relaxation, incumbent)
        domain = Domain.of(instance, self.terms)
        self.inherited = inherit(memory.covers, instance)
        self.root = Region(
            domain, 0.0, self.inherited[0].point if self.inherited else self.relaxation.first_point(domain)
        )
        self._queue: list[tuple[float, int, Region]] = []
        self._order = itertools.count()
        self._rounds, self._asked = 0, False
        self._line_splits: Counter[bytes] = Counter()
        self._dropped = math.inf
        """The least bound of the regions that left the search."""
        self._leaves: list[Region] = []
        """The first of those regions, for a sweep to pass on."""

    def search(self) -> None:
        self._push(*(self.inherited or [self.root]))
        self.run.prove(self._bound())
        while self._has_work() and not self.run.should_stop():
            batch = self._take_batch()
            for region in list((self.threads.map if len(batch) > 1 else map)(self._after_round, batch)):
                self._rounds += 1
                self._push(region)
                self._look_for_plans(region)
            self.run.prove(self._bound())
        for _, _, region in self._queue[:_MAX_LEAVES]:
            self._drop(region)
        complete = len(self._leaves) < _MAX_LEAVES
        self.memory.covers = [Cover.of(self._leaves, self.incumbent.instance)] if complete else []

    def _has_work(self) -> bool:
        return bool(self._queue) and self._queue[0][0] < self.run.cutoff and not self.run.closed

    def _bound(self) -> float:
        """A bound on every region that is not being worked on."""
        return min(self._queue[0][0] if self._queue else math.inf, self._dropped)

    def _push(self, *regions: Region) -> None:
        for region in regions:
            if region.bound >= self.run.cutoff:
                self._drop(region)
            else:
                heapq.heappush(self._queue, (region.bound, next(self._order), region))

    def _drop(self, region: Region) -> None:
        self._dropped = min(self._dropped, region.bound)
        if len(self._leaves) < _MAX_LEAVES:
            crowded = len(self._leaves) * region.point.nbytes > _LEAF_BYTES
            point, fitted = (self.root.point, False) if crowded else (region.point, region.fitted)
            self._leaves.append(Region(region.domain, region.bound, point, fitted))

    def _take_batch(self) -> list[Region]:
        """Split or settle the regions of lowest bound, until some want a round of descent."""
        batch: list[Region] = []
        while self._has_work() and len(batch) < self._batch_size():
            region = self._queue[0][2]
            wants_round = region.wants_round(self.run.cutoff)
            if batch and not wants_round and region.domain.sites_decided:
                break
            heapq.heappop(self._queue)
            if wants_round:
                batch.append(region)
            elif region.domain.sites_decided:
                self._settle(region)
                break
            else:
                self._push(*region.split_on_site(self.terms, self.run.cutoff))
        return batch

    def _batch_size(self) -> int:
        """Threads pay off only on much work, and a user's own measure may not be safe in them."""
        if self.scenarios.measure is None:
            return 1
        if self._rounds > _LARGE_TREE:
            return 16
        return 2 if self.scenarios.count > LARGE_SAMPLE else 1

    def _after_round(self, region: Region) -> Region:
        region = region.after_round(self.relaxation)
        if self._rounds <= _LARGE_TREE:
            return region
        point = region.point.stowed()
        # When memory runs short a region starts from the root's point, which is slower but as exact.
        crowded = len(self._queue) * point.nbytes > _QUEUE_BYTES and not region.domain.sites_decided
        return replace(region, point=self.root.point, fitted=False) if crowded else replace(region, point=point)

    def _look_for_plans(self, region: Region) -> None:
        # On a large sample a guess is dear, and the first leaf comes soon enough in a small tree.
        can_wait = self._rounds <= _FIRST_LEAF_BY and self.run.seconds < self.run.time_limit / 4
        planless = self.incumbent.design is None and not (can_wait and self.scenarios.count > LARGE_SAMPLE)
        if (
            not region.domain.sites_decided
            and region.bound < math.inf
            and (planless or self._rounds % _GUESS_EVERY == 0)
        ):
            self.planner.guess(region.point, region.domain)
        if self._rounds in _SWAP_AT:
            self.planner.swap_farms(self.root.domain)
        if self._rounds == _ASK_SCIP_FOR_A_PLAN_AT:
            self._ask_scip_for_a_plan()

    def _ask_scip_for_a_plan(self) -> None:
        """Bounds cannot show that caps or a budget leave no plan. One tree over all sites can."""
        if self.incumbent.design is None and not self._asked:
            self._asked, root = True, replace(self.root, point=self.root.point.copy())
            self.relaxation.restrict(root.point, root.domain)
            root = replace(root, certificate=self.relaxation.certify(root.point, root.domain))
            self._close(root, math.inf, math.inf, first_plan=True)

    def _settle(self, region: Region) -> None:
        """Deal with a region whose sites are decided, and that descent alone does not close."""
        region, sites = replace(region, point=region.point.copy()), region.domain.sites.tobytes()
        # Where lines are split, the parent was rounded, and only a distant plan is worth another try.
        margin = 0.999 if region.domain.lines.any() else 1.001
        if not region.visits and (self.terms.risk_budget < math.inf or region.estimate < margin * self.run.objective):
            self.planner.round(region.point, region.domain)
        if region.bound >= self.run.cutoff or region.wants_round(self.run.cutoff):
            self._push(region)
        elif self._line_splits[sites] < _MAX_LINE_SPLITS and (parts := region.split_on_line(self.run.cutoff)):
            self._line_splits[sites] += 1
            self._push(*parts)
        else:
            if region.visits == _ASK_SCIP_FOR_A_PLAN_AT_VISIT:
                self._ask_scip_for_a_plan()
            goal = region.goal(self.run.cutoff)
            bound = max(region.bound, self._close(region, goal, self._bound()))
            region = replace(region, bound=bound, visits=region.visits + 1)
            if goal < self.run.cutoff:
                self._push(region)
            else:
                self._drop(region)

    def _close(self, region: Region, goal: float, others: float, first_plan: bool = False) -> float:
        """A bound on the region, from the compiled search where that reaches the goal, and else from SCIP."""
        assert region.certificate is not None
        menu = draw_up(self.relaxation, region.domain, region.certificate, goal)
        pool = self.relaxation.pool(region.point, region.domain.sites)
        if not first_plan:
            bound = close_small(menu, self.relaxation, pool, self.incumbent)
            if bound >= min(goal, self.run.cutoff):
                return bound
        return branch_and_cut(menu, self.relaxation, pool, self.incumbent, others, first_plan=first_plan)
