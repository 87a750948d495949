"""Straight cables in the plane: which cross, and which pass too near a node."""

from collections.abc import Iterator

import numpy as np

from riskplan.arrays import Bools, Floats, Ints
from riskplan.errors import InputError

MAX_CONFLICTS = 10_000_000
_BLOCK = 128


def conflicting_pairs(ends: Ints, points: Floats | None, one_per_route: bool) -> Ints:
    """Pair x 2: the cables that share a route (if `one_per_route`) or cross (if there are `points`)."""
    found, count = [np.empty((0, 2), np.int64)], 0
    if points is None and not one_per_route:
        return found[0]
    for pairs in _pairs_by_block(np.sort(ends, axis=1), points, one_per_route):
        count += len(pairs)
        if count > MAX_CONFLICTS:
            raise InputError(
                f"More than {MAX_CONFLICTS:,} pairs of candidates exclude each other. "
                "Use fewer cable types or candidates, or allow crossings."
            )
        found.append(pairs)
    return np.concatenate(found)


def _pairs_by_block(ends: Ints, points: Floats | None, one_per_route: bool) -> Iterator[Ints]:
    routes = ends[:, 0] * (ends.max(initial=0) + 1) + ends[:, 1]
    if points is not None:
        (left, bottom), (right, top) = points[ends].min(axis=1).T, points[ends].max(axis=1).T
    for start in range(0, len(ends), _BLOCK):
        rows, later = np.s_[start : start + _BLOCK, None], np.s_[start:]
        if one_per_route:
            yield _ordered(routes[rows] == routes[later], start)
        if points is not None:
            near = (left[rows] <= right[later]) & (right[rows] >= left[later])
            pairs = _ordered(near & (bottom[rows] <= top[later]) & (top[rows] >= bottom[later]), start)
            yield pairs[_cross(ends[pairs[:, 0]], ends[pairs[:, 1]], points)]


def _ordered(related: Bools, offset: int) -> Ints:
    pairs = np.argwhere(related) + offset
    return pairs[pairs[:, 0] < pairs[:, 1]]


def _cross(first: Ints, second: Ints, points: Floats) -> Bools:
    """For segments whose boxes overlap: whether they meet, other than at a node that both end in."""
    apart = (first[:, :, None] != second[:, None, :]).all(axis=(1, 2))
    meeting: Bools = apart & _straddles(points[first], points[second]) & _straddles(points[second], points[first])
    return meeting


def _straddles(segments: Floats, lines: Floats) -> Bools:
    direction, offsets = lines[:, 1:] - lines[:, :1], segments - lines[:, :1]
    sides = np.sign(direction[..., 0] * offsets[..., 1] - direction[..., 1] * offsets[..., 0])
    straddling: Bools = sides[:, 0] * sides[:, 1] <= 0
    return straddling


def keeps_clear(ends: Ints, points: Floats, clearance: float) -> Bools:
    """Whether each cable stays more than `clearance` away from every node but its own two."""
    places = points[:, 0] + 1j * points[:, 1]
    clear = np.empty(len(ends), bool)
    for start in range(0, len(ends), _BLOCK):
        block = ends[start : start + _BLOCK]
        direction, offsets = places[block[:, 1:]] - places[block[:, :1]], places - places[block[:, :1]]
        distances = np.abs(offsets - np.clip((offsets / direction).real, 0, 1) * direction)
        np.put_along_axis(distances, block, np.inf, axis=1)
        # The margin keeps rounding from letting a cable through a node that lies exactly on it.
        clear[start : start + _BLOCK] = distances.min(axis=1) > clearance + 1e-9 * np.abs(direction[:, 0])
    return clear
