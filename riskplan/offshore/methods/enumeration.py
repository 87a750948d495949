"""Close the gap: list every configuration whose bound is below a rising limit, and place each one."""

import math
from collections import deque
from collections.abc import Iterator
from functools import reduce

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.offshore.instance import EQUIPMENT, Incumbent
from riskplan.offshore.methods import kernels
from riskplan.offshore.methods.placement import Placement
from riskplan.offshore.methods.prices import Prices
from riskplan.offshore.methods.relaxation import StoppedError
from riskplan.offshore.methods.root import Root

_BATCH = 2_000
# Scenario x substation terms that the compiled search adds up between two looks at the clock.
_TERMS_PER_CALL = 100_000_000
_REMEMBERED_PRICES = 24
_REMEMBERED_COSTS = 200_000
# For this many nodes the search drops only what cannot win at all, so that easy cases end at the very optimum.
_EXACT_NODES = 2_000
# Under a risk measure the gap may never close, so without a time limit the search ends after this long.
_RISK_SECONDS = 10.0


class Enumeration:
    def __init__(self, root: Root, incumbent: Incumbent) -> None:
        self.root, self.incumbent, self.instance, self.run = root, incumbent, incumbent.instance, incumbent.run
        self._prices = deque([root.prices], maxlen=_REMEMBERED_PRICES)
        self._measured: dict[bytes, float] = {}
        self._nodes = 0
        self._limit = root.bound
        bounded = self.instance.risk is not None and self.run.time_limit == math.inf
        self._deadline = self.run.seconds + _RISK_SECONDS if bounded else math.inf

    def close_gap(self) -> None:
        step = min((self.run.objective - self.root.bound) / 8, 1e-3 * self.run.objective)
        while True:
            self._limit += step
            if self._limit >= self.run.cutoff:
                self._limit = math.inf
            for configurations, costs in self._configurations():
                self._place_all(configurations, costs)
            self.run.prove(self._goal())
            if self.run.closed:
                return
            step *= 1.5

    def _goal(self) -> float:
        """What this round proves. It only falls while the round lasts."""
        exact = self._nodes < _EXACT_NODES
        return min(self._limit, self.run.objective * (1 - 1e-10) if exact else self.run.cutoff)

    def _poll(self, nodes: int = 0) -> None:
        self._nodes += nodes
        if self.run.should_stop() or self.run.seconds >= self._deadline:
            raise StoppedError

    def _configurations(self) -> Iterator[tuple[Ints, Floats]]:
        """Batches of the configurations whose bound is below the goal, with their weighted operating costs."""
        root, model = self.root, self.root.relaxation.model
        blocks = root.relaxation.blocks_within(root.prices, root.overflow, root.knapsack, self._goal() - root.constant)
        most = self.instance.most_substations(self.run.objective)
        path = _empty_path(most, self.instance.turbine_count, root.constant, root.prices.constant)
        found, costs = np.empty((_BATCH, most, 4), dtype=np.int64), np.empty(_BATCH)
        steps = 1 + _TERMS_PER_CALL // ((model.power.size + 50) * len(self.incumbent.design.sites))
        overflow = np.empty(model.power.size)
        while path.depth[0] >= 0:
            completions = root.knapsack.completions
            count = kernels.advance(model, blocks, completions, path, self._goal(), steps, overflow, found, costs)
            self._poll(_EXACT_NODES // 10 if path.depth[0] >= 0 else 0)
            yield found[:count], costs[:count]

    def _place_all(self, configurations: Ints, costs: Floats) -> None:
        """Place the most promising first. The prices that each one ends with also bound the others."""
        bounds = np.full(costs.size, -np.inf)

        def survivors(waiting: Ints, prices: Prices) -> Ints:
            self._poll()
            bounds[waiting] = np.maximum(bounds[waiting], prices.construction(self.instance, configurations[waiting]))
            return np.compress(bounds[waiting] + costs[waiting] < self._goal(), waiting)

        waiting = reduce(survivors, reversed(self._prices), np.arange(costs.size))
        while waiting.size:
            best = waiting[(bounds[waiting] + costs[waiting]).argmin()]
            waiting = waiting[waiting != best]
            configuration = configurations[best][configurations[best, :, EQUIPMENT] >= 0]
            operating_cost = self._operating_cost(configuration, float(costs[best]))
            if bounds[best] + operating_cost < self._goal():
                self._prices.append(self._place(configuration, operating_cost))
                waiting = survivors(waiting, self._prices[-1])

    def _operating_cost(self, configuration: Ints, weighted_cost: float) -> float:
        if self.instance.risk is None:
            return weighted_cost
        if (key := configuration.tobytes()) not in self._measured:
            self._poll()
            if len(self._measured) == _REMEMBERED_COSTS:
                self._measured.clear()
            self._measured[key] = self.instance.operating_cost(configuration, self.instance.risk)
        return self._measured[key]

    def _place(self, configuration: Ints, operating_cost: float) -> Prices:
        """Settle one configuration, and return the prices that suit it."""
        start = max(self._prices, key=lambda prices: prices.bound(self.instance, configuration))
        placement = Placement(self.incumbent, configuration, operating_cost, start.turbines)
        for _ in placement.search(self._goal):
            self._poll(nodes=1)
        return Prices.suiting(self.instance, placement.root_prices, configuration)


def _empty_path(substations: int, turbines: int, value: float, construction: float) -> kernels.Path:
    """The start of a search for configurations of at most so many substations."""
    levels = substations + 1
    return kernels.Path(
        depth=np.zeros(1, dtype=np.int64),
        candidate=np.zeros(levels, dtype=np.int64),
        left=np.full(levels, turbines),
        size=np.zeros(levels, dtype=np.int64),
        value=np.full(levels, value),
        construction=np.full(levels, construction),
        configuration=np.zeros((levels + 1, 4), dtype=np.int64),
    )
