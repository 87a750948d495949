"""Propose candidate cables for a layout of turbines and substations."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from riskplan.arrays import Bools, Floats, Ints
from riskplan.errors import InputError, require_count, require_number
from riskplan.network.geometry import keeps_clear
from riskplan.network.problem import (
    MAX_ARCS,
    Arc,
    Node,
    Problem,
    as_record,
    checked_nodes,
    records,
    require_points,
)

_CLEARANCE_SHARE = 0.02
_FEEDING_SUBSTATIONS = 3


class CableType(NamedTuple):
    capacity: int
    cost_per_length: float


def from_layout(
    nodes: Iterable[Sequence[Any]],
    *,
    capacity: int | None = None,
    catalogue: Iterable[Sequence[float]] | None = None,
    allow_crossings: bool = False,
    clearance: float | None = None,
    neighbours: int = 12,
) -> Problem:
    """An undirected problem with straight candidate cables, at most one of which is built on each route.

    Give one `capacity`, and costs are lengths; or a `catalogue` of (capacity, cost per length). Routes join each
    node to its nearest `neighbours`, to its neighbours in the Delaunay triangulation and across its triangles, and
    to the nearest three substations. None comes within `clearance` of a third node: by default 2% of the usual
    distance between nearest neighbours.
    """
    checked, types = checked_nodes(nodes), _cable_types(capacity, catalogue)
    points = require_points(checked, "Proposing cables")
    points -= points.mean(axis=0)
    distances = np.hypot(*(axis[:, None] - axis for axis in points.T))
    np.fill_diagonal(distances, np.inf)
    _require_apart(checked, distances)
    if clearance is None:
        clearance = _CLEARANCE_SHARE * float(np.median(distances.min(axis=1)))
    substations = np.array([node.kind == "substation" for node in checked])
    routes = _routes(points, distances, substations, require_count("neighbours", neighbours))
    if len(routes) * len(types) > MAX_ARCS:
        raise InputError(
            f"{len(routes):,} routes with {len(types)} cable types make more than {MAX_ARCS:,} candidates. "
            "Use fewer types or neighbours, or split the farm by substation."
        )
    routes = routes[keeps_clear(routes, points, require_number("clearance", clearance))]
    arcs = [
        Arc(checked[tail].name, checked[head].name, kind.capacity, kind.cost_per_length * distances[tail, head])
        for tail, head in np.where(substations[routes[:, 1:]], routes[:, ::-1], routes)
        for kind in types
    ]
    return Problem(checked, arcs, allow_crossings=allow_crossings, one_per_route=True, proposed=True)


def _cable_types(capacity: int | None, catalogue: Iterable[Sequence[float]] | None) -> list[CableType]:
    if (capacity is None) == (catalogue is None):
        raise InputError("A layout needs a capacity or a catalogue of cables (--capacity or --catalogue). Give one.")
    if catalogue is None:
        return [CableType(require_count("capacity", capacity, 1), 1.0)]
    types = [checked_type(row, f"catalogue[{index}]") for index, row in enumerate(records(catalogue, "catalogue"))]
    if not types:
        raise InputError("The catalogue is empty. List at least one cable type.")
    # A type that another beats on both counts is never needed.
    useful: list[CableType] = []
    for kind in sorted(types, key=lambda kind: (-kind.capacity, kind.cost_per_length)):
        if not useful or kind.cost_per_length < useful[-1].cost_per_length:
            useful.append(kind)
    return useful[::-1]


def checked_type(row: Sequence[float], place: str) -> CableType:
    capacity, cost = as_record(CableType, row, place)
    return CableType(require_count(f"{place}: capacity", capacity, 1), require_number(f"{place}: cost", cost))


def _require_apart(nodes: Sequence[Node], distances: Floats) -> None:
    if distances.min() == 0:
        first, second = (nodes[index].name for index in np.argwhere(distances == 0)[0])
        raise InputError(f"{first!r} and {second!r} stand at the same point. Correct the coordinates, or remove one.")


def _routes(points: Floats, distances: Floats, substations: Bools, neighbours: int) -> Ints:
    joined = np.zeros(distances.shape, bool)
    np.put_along_axis(joined, np.argsort(distances, axis=1, kind="stable")[:, :neighbours], True, axis=1)
    nearest = np.argsort(distances[:, substations], axis=1, kind="stable")[:, :_FEEDING_SUBSTATIONS]
    np.put_along_axis(joined, np.flatnonzero(substations)[nearest], True, axis=1)
    joined[tuple(_triangulation_routes(points).T)] = True
    return np.argwhere(np.triu((joined | joined.T) & ~np.outer(substations, substations), 1))


def _triangulation_routes(points: Floats) -> Ints:
    """The sides of the Delaunay triangles, and the other diagonal of each two that share a side."""
    from scipy.spatial import Delaunay

    if len(points) < 4:
        return np.argwhere(np.ones((len(points), len(points))))
    # Joggling lets Qhull triangulate points on a line.
    mesh = Delaunay(points, qhull_options="QJ")
    triangle, corner = np.nonzero(mesh.neighbors >= 0)
    across = mesh.simplices[mesh.neighbors[triangle, corner]]
    diagonals = np.column_stack([np.repeat(mesh.simplices[triangle, corner], 3), across.ravel()])
    return np.concatenate([mesh.simplices[:, :2], mesh.simplices[:, 1:], mesh.simplices[:, ::2], diagonals])
