"""Cables in the plane: how long they are, which cross, and which pass too near a node."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from typing import Any

import numpy as np

from riskplan.arrays import Bools, Floats, Ints
from riskplan.errors import InputError
from riskplan.network.records import Path

MAX_CONFLICTS = 10_000_000
_BLOCK = 128
# The share of its first and last stretch that a cable is shortened by, so that meeting at a node is no crossing.
_TRIM = 1e-3


def length_of(path: Path) -> float:
    return math.fsum(math.dist(*stretch) for stretch in pairwise(path))


def lines_of(paths: Sequence[Path], trim: float = 0.0) -> Any:
    """An array of Shapely's lines."""
    import shapely

    sizes = np.array([len(path) for path in paths], np.int64)
    points, last = np.array(list(chain.from_iterable(paths)), float).reshape(-1, 2), np.cumsum(sizes) - 1
    for end, inward in (last, -1), (last - sizes + 1, 1):
        points[end] += trim * (points[end + inward] - points[end])
    return (
        shapely.linestrings(points, indices=np.repeat(np.arange(len(paths)), sizes)) if paths else np.empty(0, object)
    )


def conflicting_pairs(ends: Ints, bends: Sequence[Path | None], points: Floats | None, one_per_route: bool) -> Ints:
    """Pair x 2: the cables that join the same nodes (if `one_per_route`) or cross (if there are `points`)."""
    found, count = [np.empty((0, 2), np.int64)], 0
    for pairs in _conflicts(ends, bends, points, one_per_route):
        count += len(pairs)
        if count > MAX_CONFLICTS:
            raise InputError(
                f"More than {MAX_CONFLICTS:,} pairs of candidates exclude each other. "
                "Use fewer candidates, or allow crossings."
            )
        found.append(pairs)
    return np.concatenate(found)


def _conflicts(ends: Ints, bends: Sequence[Path | None], points: Floats | None, one_per_route: bool) -> Iterator[Ints]:
    ordered = np.sort(ends, axis=1)
    joins = ordered[:, 0] * (ends.max(initial=0) + 1) + ordered[:, 1]
    if one_per_route:
        order = np.argsort(joins, kind="stable")
        for shift in range(1, len(order)):
            if not (same := joins[order[shift:]] == joins[order[:-shift]]).any():
                break
            yield np.column_stack([order[:-shift][same], order[shift:][same]])
    if points is not None:
        bent = np.array([bool(path) for path in bends], bool)
        straight = np.flatnonzero(~bent)
        yield from (straight[pairs] for pairs in _straight_crossings(ordered[straight], points))
        if bent.any():
            paths = [
                (points[tail], *(path or ()), points[head]) for (tail, head), path in zip(ends, bends, strict=True)
            ]
            for pairs in _bent_crossings(lines_of(paths, _TRIM), bent):
                yield pairs[joins[pairs[:, 0]] != joins[pairs[:, 1]]] if one_per_route else pairs


def _bent_crossings(lines: Any, bent: Bools) -> Iterator[Ints]:
    import shapely

    index, chosen = shapely.STRtree(lines), np.flatnonzero(bent)
    for start in range(0, len(chosen), _BLOCK):
        first, second = index.query(lines[chosen[start : start + _BLOCK]])
        first = chosen[start + first]
        pairs = np.column_stack([first, second])[(first < second) | ~bent[second]]
        shapely.prepare(lines[chosen[start : start + _BLOCK]])
        yield np.sort(pairs[shapely.intersects(lines[pairs[:, 0]], lines[pairs[:, 1]])], axis=1)


def _straight_crossings(ends: Ints, points: Floats) -> Iterator[Ints]:
    (left, bottom), (right, top) = points[ends].min(axis=1).T, points[ends].max(axis=1).T
    for start in range(0, len(ends), _BLOCK):
        rows, later = np.s_[start : start + _BLOCK, None], np.s_[start:]
        near = (left[rows] <= right[later]) & (right[rows] >= left[later])
        pairs = np.argwhere(near & (bottom[rows] <= top[later]) & (top[rows] >= bottom[later])) + start
        pairs = pairs[pairs[:, 0] < pairs[:, 1]]
        yield pairs[_cross(ends[pairs[:, 0]], ends[pairs[:, 1]], points)]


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


def distances_between(points: Floats) -> Floats:
    """Node x node, and infinite from a node to itself."""
    distances: Floats = np.hypot(*(axis[:, None] - axis for axis in points.T))
    np.fill_diagonal(distances, np.inf)
    return distances


def clear_radii(distances: Floats, clearance: float) -> Floats:
    """How far cables keep from each node: less than `clearance` where it would shut in a neighbour."""
    radii: Floats = np.minimum(clearance, distances.min(axis=1) / 3)
    return radii


def grazed_nodes(ends: Ints, paths: Sequence[Path], points: Floats, radii: Floats) -> Ints:
    """By cable: a node other than its own two that it passes within that node's radius, or -1."""
    places, grazed = points[:, 0] + 1j * points[:, 1], np.full(len(paths), -1)
    owners = np.repeat(np.arange(len(paths)), [len(path) - 1 for path in paths])
    stretches = np.array([stretch for path in paths for stretch in pairwise(path)]).reshape(-1, 2, 2) @ [1, 1j]
    for start in range(0, len(owners), _BLOCK):
        block, owner = stretches[start : start + _BLOCK], owners[start : start + _BLOCK]
        direction, offsets = block[:, 1:] - block[:, :1], places - block[:, :1]
        along = (offsets / np.where(direction == 0, 1, direction)).real
        distances = np.abs(offsets - np.clip(along, 0, 1) * direction)
        np.put_along_axis(distances, ends[owner], np.inf, axis=1)
        # The margin keeps rounding from letting a cable through a node that lies exactly on it.
        stretch, node = np.nonzero(distances <= radii + 1e-9 * np.abs(direction))
        grazed[owner[stretch]] = node
    return grazed
