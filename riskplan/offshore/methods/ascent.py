"""Raise a concave function of the multipliers by a level method: step to where all its tangents promise a gain."""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from scipy.optimize import nnls

from riskplan.arrays import Bools, Floats, Ints

SourceT = TypeVar("SourceT")

_MOST_TANGENTS = 40


class Tangent(NamedTuple, Generic[SourceT]):
    point: Floats
    value: float
    slope: Floats
    source: SourceT
    """What attains the value."""


def climb(
    tangent_at: Callable[[Floats], Tangent[SourceT]],
    start: Floats,
    scale: Floats,
    signed: Bools,
    target: float,
    precision: float,
    steps: int,
    stride: int,
) -> Generator[None, None, list[tuple[float, SourceT]]]:
    """Go on for so many `steps`, until the `target` is reached, or until no gain of `precision` is in sight.

    `scale` is a long step for each multiplier, and 0 for one that stays. Those that are not `signed` do not go below 0.
    There is a pause after every `stride` steps. Returns the sources that hold the function down at the end, with
    weights that add up to 1, the heaviest first.
    """
    best = tangent_at(start)
    tangents, weights, radius = [best], np.ones(1), 1.0
    gain = min(1.02 * (target - best.value) + precision, float(np.linalg.norm(best.slope * scale)))
    while steps and best.value < target:
        moving, rises, slack = _constraints(tangents, best, scale, signed)
        step = None
        while gain > precision:
            rows = np.vstack([rises[: len(tangents)] / gain, rises[len(tangents) :]])
            step, duals = _least_distance(rows, np.append(1 - slack[: len(tangents)] / gain, -slack[len(tangents) :]))
            weights = duals[: len(tangents)]
            if step is not None and (length := float(np.linalg.norm(step))) <= 1.001 * radius:
                break
            gain /= 2.5
        if step is None or gain <= precision:
            break
        point = best.point.copy()
        point[moving] += scale[moving] * step
        tangent, steps = tangent_at(np.where(signed, point, point.clip(min=0))), steps - 1
        if len(tangents) == _MOST_TANGENTS:
            weights = np.delete(weights, idle := int(weights.argmin()))
            del tangents[idle]
        tangents, weights = [*tangents, tangent], np.append(weights, 0.0)
        if tangent.value > best.value + gain / 2:
            gain, radius = min(2.5 * gain, 1.02 * (target - tangent.value) + precision), max(radius, 3 * length)
        elif tangent.value < best.value - gain:
            radius *= 0.7
        best = max(best, tangent, key=lambda each: each.value)
        if (steps + 1) % stride == 0:
            yield
    order = np.argsort(-weights, kind="stable")
    return [(float(weights[at] / weights.sum()), tangents[at].source) for at in order if weights[at] > 0]


def _constraints(
    tangents: list[Tangent[SourceT]], centre: Tangent[SourceT], scale: Floats, signed: Bools
) -> tuple[Ints, Floats, Floats]:
    """The multipliers that can move. Then, in scaled steps from the centre, the slope and the height of each tangent,
    and of each multiplier that must not go below 0.
    """
    slopes = np.array([tangent.slope for tangent in tangents])
    offsets = centre.point - np.array([tangent.point for tangent in tangents])
    heights = np.array([tangent.value - centre.value for tangent in tangents]) + (slopes * offsets).sum(axis=1)
    moving = np.flatnonzero((scale > 0) & (signed | (centre.point > 0) | (slopes > 0).any(axis=0)))
    bounded = moving[~signed[moving]]
    rises = np.vstack([slopes[:, moving] * scale[moving], bounded[:, None] == moving])
    return moving, rises, np.append(heights, centre.point[bounded] / scale[bounded])


def _least_distance(rows: Floats, sides: Floats) -> tuple[Floats | None, Floats]:
    """The shortest step with `rows @ step >= sides`, if there is one, and a weight for each row.

    This is Lawson and Hanson's reduction to non-negative least squares.
    """
    matrix = np.column_stack([rows, sides]).T
    lengths, aim = np.linalg.norm(matrix, axis=0).clip(min=1e-300), np.append(np.zeros(rows.shape[1]), 1.0)
    try:
        weights = nnls(matrix / lengths, aim, maxiter=20 * sides.size)[0] / lengths
    except (RuntimeError, ValueError, np.linalg.LinAlgError):
        return None, np.zeros(sides.size)
    residual = matrix @ weights - aim
    return (-residual[:-1] / residual[-1] if residual[-1] < -1e-13 else None), weights
