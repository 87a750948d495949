"""From a relaxed plan to a real one: whole turbines on each node's leading option, then a walk among nearby plans."""

import math

import numpy as np

from riskplan.arrays import Bools, Floats, Ints
from riskplan.siting.methods.auto.bounds.point import Point
from riskplan.siting.methods.auto.bounds.relaxation import Relaxation
from riskplan.siting.methods.auto.plans.annealing import DRAW, RISK_PRICES, Layout, Shortages, anneal
from riskplan.siting.methods.auto.records import Options, Records
from riskplan.siting.methods.auto.shortages.scenarios import Pool
from riskplan.siting.methods.auto.shortages.tail import TERM, Weighing, adjust

_DRAWN = DRAW.itemsize // 8
_EXPECTATION = np.array([(1.0, 1.0, 1.0, 0.0)], TERM)
# The first temperature as a share of a line's cost, and the last as a share of that or of a turbine's.
_HOT, _COLD = 0.15, 0.015
# The last share of the moves, which is made without heat.
_QUENCH = 0.12
_MOVES_PER_ROUND = 1200
# A stage of the walk keeps its pool, and looks at the clock when it ends. This is its moves times scenarios.
_STAGE_WORK = 20_000_000
# Below and above the budget, risk costs this much less and more than the budget's price.
_KINK = 0.12
# A hot walk strays further, so it has more stages and wider pools. Its first stages soften the measure's corners.
_HOT_STAGES, _HOT_EXTRA, _HOT_SOFTNESS = 6, 60, 0.2


class Rounding:
    """Plans on one set of farms, near a point of the relaxation."""

    def __init__(self, relaxation: Relaxation, point: Point, built: Bools) -> None:
        self.terms, self.scenarios, self.effort = relaxation.terms, relaxation.scenarios, relaxation.effort
        self.point, self.farms = point, built.nonzero()[0]
        point = relaxation.resumed(point) if point.is_packed else point
        rows, lines = point.options
        nodes, places = self.terms.nodes.size, point.options.present.nonzero()
        counts: Floats = np.zeros((rows.size, built.size))
        counts[places[0], lines["site"][places]] = lines["count"][places]
        self.sites, self.links = self.terms.sites.take(self.farms), self.terms.links.take(self.farms, axis=1)
        counts = counts.take(self.farms, axis=1).reshape(nodes, rows.size // nodes, self.farms.size)
        nearest = np.rint(counts)
        enough = nearest @ self.sites["mean_output"] >= self.terms.nodes["required"][:, None]
        whole = np.where(enough[..., None], nearest, np.ceil(counts))
        self.alternatives = np.minimum(whole, self.links["most"][:, None])
        self.leading = self.alternatives[np.arange(nodes), rows["share"].reshape(nodes, -1).argmax(axis=1)]

    def walk(self, start: Ints | None, moves: int, random: np.random.Generator, *, heat: bool) -> tuple[Ints, float]:
        """Make `moves` from `start`, or from the leading options. Returns the turbines and roughly their risk."""
        terms = self.terms
        turbines = self.leading.copy() if start is None else start.take(self.farms, axis=1).astype(float)
        if not turbines.any():
            return self._everywhere(turbines), 0.0
        layout = Layout(
            self.sites, terms.nodes, self.links, turbines, self.alternatives, np.empty((2, self.farms.size))
        )
        self.sites["load"] = turbines.sum(axis=0)
        hot = _HOT * float(self.links["line_cost"][turbines > 0].mean()) + 1e-9
        cold = min(_COLD * min(hot, float(self.sites["turbine_cost"].mean()) + hot / 50) / _HOT, hot)
        budgeted, price = terms.risk_budget < math.inf, self.point.budget_price
        prices = np.array([(terms.gamma + (1 - _KINK) * price, terms.risk_budget, 2 * _KINK * price, 0.0)], RISK_PRICES)
        size = self.point.tail_size + _HOT_EXTRA * heat
        columns = self.scenarios.tail(self.point.options, self.point.support, size, rough=not budgeted)
        work = moves * (min(columns.size, 4000) + 300 + 8 * self.farms.size)
        stages = max(math.ceil(work / _STAGE_WORK), _HOT_STAGES if heat else 1)
        for stage in range(stages):
            if stage:
                columns = self._tail(turbines)
            draws = random.random((moves // stages + 1, _DRAWN))
            if heat:
                prices["softness"] = _HOT_SOFTNESS * (1 - (stage + 1) / stages) ** 2
                progress = (stage + np.arange(len(draws)) / len(draws)) / (stages * (1 - _QUENCH))
                draws[:, -1] = -np.log1p(-draws[:, -1]) * hot * (cold / hot) ** progress * (progress < 1)
            else:
                draws[:, -1] = -1e-9
            risk = self._stage(layout, self._pool(columns, thin=True), prices, draws)
        if budgeted:
            # A rising surcharge spreads the last of the budget over the nodes. The walk ends a hair inside it.
            prices["budget"] *= 1 - 1e-7
            for surcharge in (0.5 * price + 0.01, 2 * price + 0.1, 1e4, 1e4):
                columns = np.union1d(columns, self._tail(turbines))
                draws, prices["surcharge"] = (
                    random.random((min(moves // 8, 40 * len(turbines)) + 40, _DRAWN)),
                    surcharge,
                )
                draws[:, -1] = -1e-9
                risk = self._stage(layout, self._pool(columns, thin=False), prices, draws)
        return self._everywhere(turbines), risk

    def _everywhere(self, turbines: Floats) -> Ints:
        plan = np.zeros(self.terms.links.shape, dtype=np.int64)
        plan[:, self.farms] = turbines
        return plan

    def _tail(self, turbines: Floats) -> Ints:
        return self.scenarios.tail(
            Options.of_plan(self._everywhere(turbines)), self.point.support, 1.2 * self.point.tail_size + _HOT_EXTRA
        )

    def _pool(self, columns: Ints, *, thin: bool) -> Pool:
        """A user's own measure cannot be compiled, so the walk holds the point's weights still."""
        if self.scenarios.built_in:
            return self.scenarios.pool(columns, thin=thin)
        sample = self.scenarios.sample(self.point.support, self.point.weights)
        sample.weights[-1] = max(1 - sample.weights.sum(), 1e-16)
        return Pool(columns, sample, Weighing.of(_EXPECTATION, sample.weights), np.empty(sample.weights.size))

    def _stage(self, layout: Layout, pool: Pool, prices: Records, draws: Floats) -> float:
        self.effort.poll()
        output, nodes = pool.sample.output[self.farms], len(layout.turbines)
        unmet = np.empty((nodes + 2, output.shape[1]))
        np.subtract(pool.sample.demand, layout.turbines @ output, out=unmet[:nodes])
        losses = np.maximum(unmet[:nodes], 0.0).sum(axis=0)
        adjust(pool.weighing, losses, float(prices["softness"][0]), 1e-8)
        shortages = Shortages(output, unmet, losses, pool.losses, pool.weighing.adjusted.copy())
        self.effort.spend(len(draws) / _MOVES_PER_ROUND)
        return anneal(layout, shortages, pool.weighing, prices, draws.view(DRAW)[:, 0])
