"""Raise a region's bound to a limit: list each configuration whose bound is below it, and place each one."""

from collections import deque
from collections.abc import Callable, Generator, Iterator

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.offshore.design import Incumbent
from riskplan.offshore.instance import EQUIPMENT
from riskplan.offshore.methods.kernels import listing
from riskplan.offshore.methods.kernels.operation import FAILURE_ROUNDING
from riskplan.offshore.methods.placement import Placement
from riskplan.offshore.methods.prices import Prices
from riskplan.offshore.methods.relaxation import EFFORT, Multipliers, Relaxation, Solution

_BATCH = 2_000
_REMEMBERED_PRICES = 24
_REMEMBERED_CONFIGURATIONS = 200_000


class Enumeration:
    """It remembers, from one region to the next, what it has proven of configurations and the prices that did it."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.instance = incumbent, incumbent.instance
        self._prices: deque[Prices] = deque(maxlen=_REMEMBERED_PRICES)
        self._proven: dict[bytes, float] = {}

    def settle(
        self, relaxation: Relaxation, multipliers: Multipliers, goal: Callable[[], float], most_pairs: int
    ) -> Generator[None, None, bool]:
        """Offer designs until the region has none below `goal()`, which may fall. False if the pairs are too many."""
        relaxation.add_pairs(
            (yield from relaxation.better_pairs(relaxation.solve(multipliers), goal(), everywhere=True))
        )
        solution = relaxation.solve(multipliers)
        pairs, values = yield from relaxation.pairs_within(solution, goal(), most_pairs)
        if len(pairs) == most_pairs:
            return False
        blocks = _blocks(relaxation, solution, pairs, values, goal())
        for configurations, costs in configurations_below(relaxation, solution, blocks, goal):
            yield from self._place_all(configurations, costs, solution.multipliers.prices, goal)
            yield
        return True

    def _place_all(
        self, configurations: Ints, costs: Floats, first: Prices, goal: Callable[[], float]
    ) -> Iterator[None]:
        """Place the most promising first. The prices that each one ends with also bound the others."""
        bounds, waiting = np.full(costs.size, -np.inf), np.arange(costs.size)

        def survivors(prices: Prices) -> Ints:
            bounds[waiting] = np.maximum(bounds[waiting], prices.construction(self.instance, configurations[waiting]))
            return np.compress(bounds[waiting] + costs[waiting] < goal(), waiting)

        for prices in (*reversed(self._prices), first):
            if waiting.size:
                waiting = survivors(prices)
        while waiting.size:
            best = waiting[(bounds[waiting] + costs[waiting]).argmin()]
            waiting = waiting[waiting != best]
            configuration = configurations[best][configurations[best, :, EQUIPMENT] >= 0]
            if self._proven.get(key := _key(configuration), -np.inf) >= goal():
                continue
            operating_cost = self.instance.operating_cost(configuration)
            if bounds[best] + operating_cost < goal():
                start = max((first, *self._prices), key=lambda prices: prices.bound(self.instance, configuration))
                placement = Placement(self.incumbent, configuration, operating_cost, start.turbines)
                yield from placement.search(goal)
                self._prices.append(Prices.suiting(self.instance, placement.root_prices, first.sites, configuration))
                waiting = survivors(self._prices[-1])
            if len(self._proven) == _REMEMBERED_CONFIGURATIONS:
                self._proven.clear()
            self._proven[key] = max(goal(), bounds[best] + operating_cost)
            yield


def _key(configuration: Ints) -> bytes:
    """The same for any order of the rows."""
    rows = configuration.tolist()
    described = sorted((*row[:2], row[3], *(rows[row[2]][:2] if row[2] >= 0 else (-1, -1))) for row in rows)
    return np.array(described, dtype=np.int16).tobytes()


def _blocks(
    relaxation: Relaxation, solution: Solution, pairs: Ints, pair_values: Floats, limit: float
) -> listing.Blocks:
    """These pairs, and each substation alone that is part of some configuration with a bound below `limit`."""
    instance, region, knapsack = relaxation.instance, relaxation.region, solution.knapsack
    model, station = relaxation.relaxed.model, solution.multipliers.prices.station
    counts, equipment = np.nonzero(solution.alone < (limit - solution.constant - knapsack.after(1)[::-1])[:, None])
    singles = np.tile([0, 0, -1, 0, -1], (counts.size, 1))
    singles[:, 0], singles[:, 1] = equipment, counts
    rows, values = np.concatenate([singles, pairs]), np.append(solution.alone[counts, equipment], pair_values)
    ranks = 2 * (rows[:, 1] + rows[:, 3]) + (rows[:, 2] >= 0)
    order = np.lexsort((values, -ranks))
    one, count, two, other, link = rows[order].T

    def both(table: Floats) -> Floats:
        sums: Floats = table[one] + np.append(table, 0.0)[two]
        return sums

    construction = station[count, one] + np.where(two >= 0, station[other, two], 0.0)
    construction += np.append(instance.least_link_cost, 0.0)[link]
    sums = np.column_stack(
        [
            values[order],
            construction,
            both(model.capacity),
            both(model.failure),
            both(np.where(instance.home < 0, 0.0, 1.0)),
        ]
    )
    below = np.searchsorted(-ranks[order], -np.arange(2 * len(station) + 1), side="right")
    by_count = np.array([knapsack.after(substations) for substations in range(region.most + 1)])
    failures = region.box[1] + [-FAILURE_ROUNDING, FAILURE_ROUNDING]
    least, most = np.array(
        [[-np.inf, np.inf]] * 2 + [region.box[0], failures, [instance.equipment.built.size] * 2]
    ).T.copy()
    return listing.Blocks(
        rows[order], sums, below, knapsack.by_size(), by_count, least, most, region.fewest, instance.home
    )


def configurations_below(
    relaxation: Relaxation, solution: Solution, blocks: listing.Blocks, goal: Callable[[], float]
) -> Iterator[tuple[Ints, Floats]]:
    """Batches of the configurations whose bound is below the goal, with bounds on their operating costs."""
    relaxed, most = relaxation.relaxed, relaxation.region.most
    path = listing.Path(
        depth=np.zeros(1, dtype=np.int64),
        candidate=np.zeros(most + 1, dtype=np.int64),
        left=np.full(most + 1, relaxation.instance.turbine_count),
        size=np.zeros(most + 1, dtype=np.int64),
        sums=np.tile([solution.constant, solution.multipliers.prices.constant, 0, 0, 0], (most + 1, 1)),
        configuration=np.zeros((most, 4), dtype=np.int64),
    )
    found, costs = np.empty((_BATCH, most, 4), dtype=np.int64), np.empty(_BATCH)
    given = relaxed.model, relaxed.fine, relaxed.coarse, blocks, path
    while path.depth[0] >= 0:
        count = listing.advance(*given, goal(), EFFORT, relaxed.work, found, costs)
        yield found[:count], costs[:count]
