"""Find designs by simulated annealing, a slice at a time. It proves nothing."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.offshore.design import Design, Incumbent
from riskplan.offshore.methods.kernels.annealing import BEST, CURRENT, Building, Walk, anneal
from riskplan.offshore.methods.kernels.moves import Neighbours
from riskplan.offshore.methods.kernels.transport import SITE, Connections, Paths
from riskplan.offshore.methods.model import Relaxed
from riskplan.offshore.methods.start import random_start
from riskplan.offshore.methods.wind import Wind

_SLICE = 2_000
# In the shortest cycle.
_STARTS, _SLICES = 10, 8
_ALIKE = 32
# Temperatures, as shares of the cost.
_HOTTEST, _MILDEST, _COLDEST = 2e-2, 5e-4, 1e-5


class Annealing:
    def __init__(self, relaxed: Relaxed, incumbent: Incumbent) -> None:
        self.relaxed, self.incumbent, self.run = relaxed, incumbent, incumbent.run
        instance, model = relaxed.instance, relaxed.model
        # The mean stands in for a measure of the user's own.
        self.model = model._replace(mean_share=model.mean_share + relaxed.unknown_share)
        self.building = Building(
            instance.station_cost,
            instance.connection_cost,
            instance.spacing,
            instance.links.fixed_cost,
            instance.links.variable_cost,
            instance.required,
            int(instance.required.sum()),
            instance.mate,
            instance.mate_link,
            instance.least_connections,
        )
        near = np.argsort(instance.spacing - np.eye(instance.site_count), axis=1, kind="stable")
        self.neighbours = Neighbours(
            model.capacity, _alike(relaxed), near, instance.links.rating.size, np.ones(1, np.int64)
        )
        self._random = np.random.default_rng(0)

    def cycles(self) -> Iterator[None]:
        """Heat a design and cool it, again and again. Pauses after each slice.

        The design is in turn the best of some fresh starts and the best so far.
        """
        for cycle in count(1):
            # The ruler sequence 1, 2, 1, 4, 1, 2, 1, 8, ... gives each length of cycle the same share of the time.
            length, cautious = min(cycle & -cycle, 64), cycle % 3 == 2
            fresh = []
            for _ in range(_STARTS * min(length, 4)):
                fresh.append(chain := _Chain(self, *random_start(self.relaxed.instance, self._random), cautious))
                # In two parts, so that the temperature follows the cost, which falls steeply at first.
                for _ in range(2):
                    chain.advance(self.relaxed.coarse, _SLICE // 2, _MILDEST * chain.scale, _MILDEST * chain.scale)
                yield
            yield from self._cool(min(fresh, key=lambda each: each.walk.cost[BEST]), _SLICES * length, 0.6)
            design = self.incumbent.design
            yield from self._cool(_Chain(self, design.configuration, design.sites, cautious), _SLICES * length, 0.0)

    def _cool(self, chain: "_Chain", slices: int, mildness: float) -> Iterator[None]:
        """From a random temperature. With a `mildness` of 0 it may be the hottest, with 1 it is the mildest."""
        heat = _HOTTEST * (_MILDEST / _HOTTEST) ** self._random.uniform(mildness, 1)
        for done in range(slices):
            # Where a penalty dwarfs the construction, the end must still be cold enough to tune that.
            hot, cold = heat * chain.scale, _COLDEST * min(chain.scale, self.incumbent.design.construction_cost)
            start, end = (hot * (cold / hot) ** (at / slices) if min(hot, cold) > 0 else 0.0 for at in (done, done + 1))
            chain.advance(self.relaxed.coarse if 8 * done < 7 * slices else self.relaxed.fine, _SLICE, start, end)
            if done % _SLICES == _SLICES - 1:
                chain.offer()
            yield

    def polish(self, configuration: Ints, sites: Ints, moves: int) -> None:
        """Offer the best design that a short, cool walk from this one meets."""
        chain = _Chain(self, configuration, sites)
        chain.advance(self.relaxed.coarse, moves, _MILDEST * chain.scale, _COLDEST * chain.scale)
        chain.advance(self.relaxed.fine, moves // 8, _COLDEST * chain.scale, _COLDEST * chain.scale)
        chain.offer()

    def costs(self, configuration: Ints, sites: Ints) -> tuple[float, float]:
        """What a design costs to build, and to operate under the merged levels of wind."""
        walk = _Chain(self, configuration, sites).walk
        return float(walk.cost[CURRENT] - walk.operating[CURRENT]), float(walk.operating[CURRENT])


class _Chain:
    """One walk. A `cautious` one keeps clear of the penalty's threshold, where rounding decides what is paid."""

    def __init__(self, annealing: Annealing, configuration: Ints, sites: Ints, cautious: bool = False) -> None:
        self.annealing, instance, model = annealing, annealing.relaxed.instance, annealing.model
        self.model = model._replace(threshold=model.threshold - 2 * model.allowance) if cautious else model
        most, turbines = instance.site_count, instance.turbine_count
        self.walk = Walk(np.zeros((3, most, 5), np.int64), np.full(3, len(sites)), np.full(3, np.inf), np.zeros(3))
        self.walk.rows[:, : len(sites)] = np.column_stack([configuration, sites])
        self._connections = tuple(
            Connections(np.zeros(turbines, np.int64), np.zeros(most), np.zeros(turbines)) for _ in range(2)
        )
        self._paths = Paths(
            np.zeros(most, np.int64), np.zeros(most), np.zeros(most, np.int64), np.zeros(most, np.int64)
        )
        self._wind, self._offered = annealing.relaxed.coarse, np.inf
        self.advance(self._wind, 1, 0.0, 0.0)

    @property
    def scale(self) -> float:
        return min(float(self.walk.cost[BEST]), self.annealing.incumbent.ceiling)

    def advance(self, wind: Wind, moves: int, start: float, end: float) -> None:
        """Try so many moves while the temperature falls from `start` to `end`."""
        annealing, walk = self.annealing, self.walk
        if wind.power.size != self._wind.power.size:
            # Go on from the best design, whose cost has to be taken again.
            walk.rows[CURRENT], walk.size[CURRENT] = walk.rows[BEST], walk.size[BEST]
            walk.cost[:], self._wind = np.inf, wind
        cooling = (end / start) ** (1 / moves) if start > 0 else 1.0
        kept, tried = self._connections
        given = self.model, wind, annealing.building, annealing.neighbours, walk, kept, tried, self._paths
        anneal(*given, annealing.relaxed.work, moves, start, cooling)

    def offer(self) -> None:
        incumbent, rows = self.annealing.incumbent, self.walk.rows[BEST, : self.walk.size[BEST]]
        if self.walk.cost[BEST] < incumbent.ceiling * (1 - 1e-10) and self.walk.cost[BEST] != self._offered:
            self._offered = self.walk.cost[BEST]
            incumbent.offer(Design.at(incumbent.instance, rows[:, :SITE].copy(), rows[:, SITE].copy()))


def _alike(relaxed: Relaxed) -> Ints:
    """See `Neighbours.alike`. A list that is too short is stretched."""
    equipment = relaxed.instance.equipment
    new = np.flatnonzero(equipment.is_new)
    groups = [new[relaxed.group[new] == group] for group in np.unique(relaxed.group[new])]
    own = np.searchsorted(np.unique(relaxed.group[new]), relaxed.group).clip(max=len(groups) - 1)
    alike = np.empty((own.size, 3, _ALIKE), dtype=np.int64)
    for index in range(len(groups)):
        members = np.flatnonzero(own == index)
        for step in range(3):
            options = groups[min(max(index + step - 1, 0), len(groups) - 1)]
            unlike: Floats = np.abs(equipment.failure[members, None] - equipment.failure[options])
            unlike[members[:, None] == options] = np.inf
            alike[members, step] = options[np.argsort(unlike, axis=1)[:, np.arange(_ALIKE) * options.size // _ALIKE]]
    return alike
