"""Choose a region's multipliers, and the axis to split it on. Any choice is valid, and a good one is tight."""

from __future__ import annotations

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.offshore.instance import EQUIPMENT
from riskplan.offshore.methods.ascent import Tangent, climb
from riskplan.offshore.methods.prices import Prices
from riskplan.offshore.methods.region import CAPACITY, FAILURE
from riskplan.offshore.methods.relaxation import Multipliers, Operating, Relaxation, Solution

_PRICINGS = 4
_STEPS, _STEPS_WITH_PRICES = 12, 40
_MIXED = 3
_PRECISION = 2e-5


class Tuned(NamedTuple):
    solution: Solution
    """With all pairs that matter, so that the lower of its value and the goal is a bound."""
    mixture: list[tuple[float, Ints]]
    """The configurations that hold the bound down, with their weights."""


def tune(relaxation: Relaxation, start: Multipliers, goal: float, with_prices: bool) -> Generator[None, None, Tuned]:
    """Climb on the pairs that are known, look for better ones, and go on while they take back much of the gain."""
    best = None
    for _ in range(_PRICINGS):
        solution, weighed = yield from _climb(relaxation, start, goal, with_prices)
        promised, start = min(solution.value, goal), solution.multipliers
        pairs = yield from relaxation.better_pairs(solution, goal)
        mixture = [(weight, each) for weight, each in weighed if weight > 0.02 and each is not None]
        if pairs.size:
            relaxation.add_pairs(pairs)
            solution = relaxation.solve(start)
        relaxation.proven = max(relaxation.proven, min(solution.value, goal))
        is_close = promised - solution.value <= 0.1 * max(goal - solution.value, 0.0)
        if solution.configuration is not None and not (is_close and mixture):
            mixture = [(1.0, solution.configuration)]
        if best is None or solution.value > best.solution.value:
            best = Tuned(solution, mixture[:_MIXED])
        if is_close:
            break
    assert best is not None
    return best


def _climb(
    relaxation: Relaxation, start: Multipliers, goal: float, with_prices: bool
) -> Generator[None, None, tuple[Solution, list[tuple[float, Ints | None]]]]:
    instance, model, turbines = relaxation.instance, relaxation.relaxed.model, relaxation.instance.turbine_count
    point = np.concatenate([start.totals, start.prices.turbines, start.prices.sites])
    moves_prices = with_prices or instance.required.any()
    best: Solution | None = None

    def tangent_at(at: Floats) -> Tangent[Ints | None]:
        nonlocal best
        is_same = at is point or not moves_prices
        prices = start.prices if is_same else Prices.of(instance, at[2 : 2 + turbines], at[2 + turbines :])
        solution, slope = relaxation.solve(Multipliers(prices, at[:2])), np.zeros(at.size)
        if solution.configuration is not None:
            equipment = solution.configuration[:, EQUIPMENT]
            sums = np.array([model.capacity[equipment].sum(), model.failure[equipment].sum()])
            slope[:2] = sums - relaxation.operating.constant(at[:2], sums)[1]
            if moves_prices:
                slope[2:] = prices.slope(instance, solution.configuration)
        best = solution if best is None or solution.value > best.value else best
        return Tangent(at, solution.value, slope, solution.configuration)

    signed = np.append(np.ones(2 + turbines, dtype=bool), instance.required)
    steps = _STEPS_WITH_PRICES if with_prices else _STEPS + 3 * int(instance.required.sum())
    scale = _scale(relaxation, goal, with_prices)
    stride = 1 + 400_000 // (turbines * (turbines + instance.site_count + model.failure.size))
    mixture = yield from climb(tangent_at, point, scale, signed, goal, _PRECISION * goal, steps, stride)
    assert best is not None
    return best, mixture


def _scale(relaxation: Relaxation, goal: float, with_prices: bool) -> Floats:
    """A long step for each multiplier."""
    instance, most = relaxation.instance, relaxation.region.box[:2, 1]
    totals = 0.2 * np.array([goal, max(goal, relaxation.operating.pooled)]) / np.where(most > 0, most, np.inf)
    building = min(goal, relaxation.relaxed.typical_construction)
    turbines = np.where(instance.tied_to < 0, relaxation.relaxed.connection_spread * with_prices, 0.0)
    sites = building * np.where(instance.required, 0.05, 0.003 * with_prices)
    return np.concatenate([totals, turbines, sites])


class Cut(NamedTuple):
    axis: int
    near: float
    gain: float
    """About how much the bound would rise if the region were cut finely on all axes."""


def best_cut(relaxation: Relaxation, mixture: list[tuple[float, Ints]], cost: float) -> Cut:
    """The axis whose width does most to understate the operating cost of these configurations."""
    relaxed, box = relaxation.relaxed, relaxation.region.box
    # Without a least width, a jump in the cost at the edge of the box would have it cut for ever.
    narrowest = np.append([0.0, 1e-6], np.outer(1e-6 * cost, [(1.0, tail) for _, tail, _ in relaxed.model.terms]))
    axes, total = np.flatnonzero(box[:, 1] - box[:, 0] > narrowest), sum(weight for weight, _ in mixture)
    if not axes.size:
        return Cut(CAPACITY, 0.0, 0.0)
    weights = np.array([weight / total for weight, _ in mixture])
    positions = np.array([relaxed.position(configuration) for _, configuration in mixture])
    centre = weights @ positions
    # The multipliers let configurations make up for each other's capacity and failure probability.
    positions[:, :2] = centre[:2]

    def bound(narrowed: Ints) -> float:
        parts = np.tile(box, (len(mixture), 1, 1))
        parts[:, narrowed] = positions.clip(*box.T)[:, narrowed, None]
        bounds = [Operating(relaxed, part, cost).bound(each) for part, (_, each) in zip(parts, mixture, strict=True)]
        return float(weights @ np.minimum(bounds, 10 * cost))

    loose, tight = bound(axes[:0]), bound(axes)
    alone = np.array([bound(axes[axes == axis]) - loose for axis in axes])
    # Sometimes no axis gains much until the others are narrow too.
    is_joint = axes.size > 2 and alone.max() < 0.3 * (tight - loose)
    last = np.array([tight - bound(axes[axes != axis]) for axis in axes]) if is_joint else 0.0
    # Cuts on the measure's axes serve all capacities at once, so they come first where both would do.
    useful = np.minimum(alone + last, max(cost - relaxation.proven, 0.2 * cost))
    axis = int(axes[(useful * np.where(axes > FAILURE, 3, 1) + 1e-3 * alone).argmax()])
    return Cut(axis, float(centre[axis]), max(tight - loose, float(alone.max())))
