"""The collection network problem: nodes, candidate cables, and which candidates exclude each other."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.errors import InputError, require_count, require_number, suggest
from riskplan.network.geometry import conflicting_pairs

KINDS = ("substation", "turbine", "junction")
MAX_NODES = 2_000
MAX_ARCS = 50_000
MAX_MAGNITUDE = 1e15


class Node(NamedTuple):
    name: str
    kind: str
    """`substation`, `turbine` or `junction`."""
    x: float | None = None
    y: float | None = None


class Arc(NamedTuple):
    """A candidate cable. In a directed problem it points away from the substation."""

    tail: str
    head: str
    capacity: int
    """How many turbines it can carry."""
    cost: float


@dataclass(frozen=True, init=False, repr=False)
class Problem:
    """Candidate cables between substations, turbines and junctions. Any substation can take any turbine's power.

    Parallel candidates are built and fail independently, unless `one_per_route` makes them alternatives.
    `proposed` says that the candidates were chosen from a layout, so that a bound holds for them alone.
    """

    nodes: tuple[Node, ...]
    arcs: tuple[Arc, ...]
    directed: bool
    allow_crossings: bool
    one_per_route: bool
    proposed: bool

    def __init__(
        self,
        nodes: Iterable[Sequence[Any]],
        arcs: Iterable[Sequence[Any]],
        *,
        directed: bool = False,
        allow_crossings: bool = True,
        one_per_route: bool = False,
        proposed: bool = False,
    ) -> None:
        switches = {
            "directed": directed,
            "allow_crossings": allow_crossings,
            "one_per_route": one_per_route,
            "proposed": proposed,
        }
        for name, switch in switches.items():
            if not isinstance(switch, bool | np.bool_):
                raise InputError(f"{name} is {switch!r}. Give True or False.")
            vars(self)[name] = bool(switch)
        vars(self)["nodes"] = checked_nodes(nodes)
        vars(self)["arcs"] = checked_arcs(arcs, self.nodes)
        if not allow_crossings:
            require_points(self.nodes, "Banning crossings")

    @cached_property
    def ends(self) -> Ints:
        """Arc x 2: the positions in `nodes` of each arc's tail and head."""
        position = {node.name: index for index, node in enumerate(self.nodes)}
        return np.array([(position[arc.tail], position[arc.head]) for arc in self.arcs], np.int64).reshape(-1, 2)

    @cached_property
    def conflicts(self) -> Ints:
        """Pair x 2: the positions in `arcs` of candidates that cannot both be built."""
        points = None if self.allow_crossings else require_points(self.nodes, "Banning crossings")
        return conflicting_pairs(self.ends, points, self.one_per_route)

    def __repr__(self) -> str:
        turbines = sum(node.kind == "turbine" for node in self.nodes)
        kind = "directed" if self.directed else "undirected"
        return f"<network.Problem: {len(self.nodes)} nodes, {turbines} turbines, {len(self.arcs)} {kind} candidates>"


def checked_nodes(rows: Iterable[Sequence[Any]], places: Sequence[str] = (), source: str = "") -> tuple[Node, ...]:
    """`rows` as nodes. Errors name a row by its entry in `places`, and the whole table by `source`."""
    nodes: dict[str, Node] = {}
    at_point: dict[tuple[float | None, float | None], Node] = {}
    for index, row in enumerate(records(rows, "nodes")):
        place = places[index] if places else f"nodes[{index}]"
        if index >= MAX_NODES:
            raise InputError(f"{place}: there are more than {MAX_NODES:,} nodes. Split the farm by substation.")
        node = _checked_node(as_record(Node, row, place), place)
        if node.name in nodes:
            raise InputError(f"{place}: the name {node.name!r} is used twice. Give each node its own name.")
        if node.kind == "turbine" and node.x is not None:
            other = at_point.setdefault((node.x, node.y), node)
            if other is not node:
                raise InputError(
                    f"{place}: the turbines {other.name!r} and {node.name!r} stand at the same point "
                    f"({node.x}, {node.y}). Correct the coordinates, or remove one."
                )
        nodes[node.name] = node
    for kind in ("substation", "turbine"):
        if not any(node.kind == kind for node in nodes.values()):
            raise InputError(f"{source or 'nodes'}: there is no {kind}. Add a node of kind {kind!r}.")
    return tuple(nodes.values())


def _checked_node(node: Node, place: str) -> Node:
    name, kind = str(node.name), str(node.kind).strip().lower()
    if not name.strip():
        raise InputError(f"{place}: the name is empty. Give each node a name.")
    if kind not in KINDS:
        raise InputError(f"{place}: the kind of {name!r} is {node.kind!r}. {suggest(kind, KINDS)}")
    point: list[Any] = [None if isinstance(part, float) and math.isnan(part) else part for part in node[2:]]
    if all(part is None for part in point):
        return Node(name, kind)
    if not all(isinstance(part, Real) and abs(float(part)) <= MAX_MAGNITUDE for part in point):
        raise InputError(f"{place}: {name!r} is at ({node.x}, {node.y}). Give finite numbers for x and y, or neither.")
    return Node(name, kind, float(point[0]), float(point[1]))


def checked_arcs(rows: Iterable[Sequence[Any]], nodes: Sequence[Node], places: Sequence[str] = ()) -> tuple[Arc, ...]:
    """`rows` as arcs between `nodes`. Errors name a row by its entry in `places`."""
    names = dict.fromkeys(node.name for node in nodes)
    arcs = []
    for index, row in enumerate(records(rows, "arcs")):
        place = places[index] if places else f"arcs[{index}]"
        if index >= MAX_ARCS:
            raise InputError(f"{place}: there are more than {MAX_ARCS:,} candidates. Leave out the longest.")
        arc = as_record(Arc, row, place)
        tail, head = str(arc.tail), str(arc.head)
        for name in (tail, head):
            if name not in names:
                raise InputError(f"{place}: there is no node {name!r}. {suggest(name, names)}")
        if tail == head:
            raise InputError(f"{place}: the cable is a loop from {tail!r} to itself. Remove it, or correct one end.")
        capacity, cost = require_count(f"{place}: capacity", arc.capacity), require_number(f"{place}: cost", arc.cost)
        if max(capacity, cost) > MAX_MAGNITUDE:
            raise InputError(f"{place}: capacity or cost is above {MAX_MAGNITUDE:g}. Give a smaller number.")
        arcs.append(Arc(tail, head, capacity, cost))
    return tuple(arcs)


def records(rows: Any, name: str) -> Iterable[Any]:
    """The rows of a list or of a DataFrame."""
    if hasattr(rows, "itertuples"):
        rows = rows.itertuples(index=False, name=None)
    if isinstance(rows, str) or not isinstance(rows, Iterable):
        raise InputError(f"{name} is {rows!r}. Give a list of rows, or a DataFrame.")
    return rows


def as_record(record: Any, row: Any, place: str) -> Any:
    """`row` as the named tuple `record`."""
    try:
        if not isinstance(row, str | dict):
            return record(*row)
    except TypeError:
        pass
    raise InputError(f"{place} is {row!r}. Give ({', '.join(record._fields)}).")


def require_points(nodes: Sequence[Node], purpose: str) -> Floats:
    """Node x 2: the coordinates, which `purpose` needs."""
    if missing := [node.name for node in nodes if node.x is None]:
        raise InputError(f"{purpose} needs coordinates, and {missing[0]!r} has none. Give x and y for every node.")
    return np.array([(node.x, node.y) for node in nodes], dtype=float)


def require_problem(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(f"problem is {problem!r}. Give a network problem, such as riskplan.network.read(folder).")
    return problem
