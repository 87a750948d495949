"""Local search over configurations, with construction estimated by prices. It finds designs and proves nothing."""

from collections.abc import Iterator
from itertools import combinations, permutations

import numpy as np
from numpy.typing import ArrayLike

from riskplan.arrays import Ints
from riskplan.offshore.instance import COUNT, EQUIPMENT, LINK, PARTNER, Incumbent, Instance
from riskplan.offshore.methods import kernels
from riskplan.offshore.methods.placement import Placement
from riskplan.offshore.methods.prices import Prices
from riskplan.offshore.methods.weights import minorant

_PLACEMENT_NODES = 12
_CLOSEST_EQUIPMENT = 6
# How many more neighbours are measured once a better one is in hand.
_TRIES = 100


class Descent:
    def __init__(self, incumbent: Incumbent, prices: Prices) -> None:
        self.incumbent, self.instance, self.run = incumbent, incumbent.instance, incumbent.run
        self.prices = prices
        self._overflow = np.empty(self.instance.power.size)
        self._seen: set[bytes] = set()

    def estimate(self, configuration: Ints) -> float:
        """The cost, with construction at the prices."""
        if not self.instance.allows(configuration):
            return np.inf
        operating_cost = self.instance.operating_cost(configuration, self.instance.risk)
        return self.prices.bound(self.instance, configuration) + operating_cost

    def improve(self, configuration: Ints) -> None:
        """Descend from `configuration`, and place where that ends."""
        cost = self.estimate(configuration)
        while cost < np.inf and configuration.tobytes() not in self._seen:
            self._seen.add(configuration.tobytes())
            if (step := self._step(configuration, cost)) is None:
                self.place(configuration)
                return
            configuration, cost = step

    def _step(self, configuration: Ints, cost: float) -> tuple[Ints, float] | None:
        """A better neighbour and its estimate. Measuring risk is slow, so weighted costs say which to try first."""
        failure = min(2 * float(self.instance.grid(configuration).failure.sum()), 1.0)
        model, screened = minorant(self.instance, failure, configuration), []
        for neighbour in _neighbours(self.instance, configuration):
            if self.run.should_stop():
                return None
            if self.instance.allows(neighbour):
                weighted_cost = kernels.weighted_cost(model, neighbour, len(neighbour), self._overflow)[0]
                if (guess := weighted_cost + self.prices.bound(self.instance, neighbour)) < cost:
                    screened.append((guess, neighbour))
        best, tries_left = None, _TRIES
        for guess, neighbour in sorted(screened, key=lambda entry: entry[0]):
            if guess >= cost or not tries_left or self.run.should_stop():
                break
            if (estimate := self.estimate(neighbour)) < cost * (1 - 1e-9):
                best, cost = (neighbour, estimate), estimate
            tries_left -= best is not None
        return best

    def place(self, configuration: Ints) -> None:
        if self.instance.allows(configuration):
            operating_cost = self.instance.operating_cost(configuration, self.instance.risk)
            placement = Placement(self.incumbent, configuration, operating_cost, self.prices.turbines)
            for node, _ in enumerate(placement.search(lambda: self.run.cutoff)):
                # Even a stopped run gives the configuration in hand one try.
                if node == _PLACEMENT_NODES or (node and self.run.should_stop()):
                    break


def _neighbours(instance: Instance, configuration: Ints) -> Iterator[Ints]:
    yield from _refitted(instance, configuration)
    yield from _shifted(configuration)
    yield from _relinked(instance, configuration)
    yield from _resized(configuration)


def _changed(configuration: Ints, rows: list[int], column: int, values: ArrayLike) -> Ints:
    changed = configuration.copy()
    changed[rows, column] = values
    return changed


def _distinct_rows(configuration: Ints) -> list[int]:
    """One row of each set of equal ones."""
    rows: list[int] = np.unique(configuration, axis=0, return_index=True)[1].tolist()
    return rows


def _refitted(instance: Instance, configuration: Ints) -> Iterator[Ints]:
    """Other equipment of the same or the next capacity, for one substation or for all that share its equipment."""
    group, failure = np.unique(instance.equipment.rating, return_inverse=True)[1], instance.equipment.failure
    equipment = configuration[:, EQUIPMENT]
    alone = [[row] for row in _distinct_rows(configuration)]
    together = [np.flatnonzero(equipment == each).tolist() for each in np.unique(equipment)]
    for rows in alone + [rows for rows in together if len(rows) > 1]:
        current = equipment[rows[0]]
        for step in (-1, 0, 1):
            options = np.flatnonzero(group == group[current] + step)
            closest = options[np.argsort(np.abs(failure[options] - failure[current]))]
            for option in closest[: _CLOSEST_EQUIPMENT * (1 if step else 4)]:
                yield _changed(configuration, rows, EQUIPMENT, option)


def _shifted(configuration: Ints) -> Iterator[Ints]:
    counts = configuration[:, COUNT]
    for giver, taker in permutations(range(len(configuration)), 2):
        for moved in (1, 4):
            if counts[giver] >= moved:
                yield _changed(configuration, [giver, taker], COUNT, [counts[giver] - moved, counts[taker] + moved])


def _cut(configuration: Ints, rows: list[int]) -> Ints:
    """Without the links at `rows`."""
    cut = configuration.copy()
    cut[np.isin(cut[:, PARTNER], rows), PARTNER:] = -1
    cut[rows, PARTNER:] = -1
    return cut


def _relinked(instance: Instance, configuration: Ints) -> Iterator[Ints]:
    for ends in map(list, combinations(range(len(configuration)), 2)):
        cut = _cut(configuration, ends)
        if configuration[ends[0], PARTNER] == ends[1]:
            yield cut
        joined = _changed(cut, ends, PARTNER, ends[::-1])
        for link in range(instance.links.rating.size):
            yield _changed(joined, ends, LINK, link)


def _resized(configuration: Ints) -> Iterator[Ints]:
    """One substation fewer or one more, with the turbines shared out in proportion."""
    turbines = int(configuration[:, COUNT].sum())
    for row in _distinct_rows(configuration):
        fewer = np.delete(_cut(configuration, [row]), row, axis=0)
        fewer[fewer[:, PARTNER] > row, PARTNER] -= 1
        more = np.vstack([configuration, [*configuration[row, :PARTNER], -1, -1]])
        for resized in (fewer, more):
            if share := np.cumsum(resized[:, COUNT]).max(initial=0):
                resized[:, COUNT] = np.diff(np.cumsum(resized[:, COUNT]) * turbines // share, prepend=0)
                yield resized
