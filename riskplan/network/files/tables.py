"""Nodes, candidates, catalogues, borders and designs as tables."""

import math
import re
from collections.abc import Sequence

from riskplan.errors import naming
from riskplan.network.files.common import Catalogue, Layout
from riskplan.network.layout.coordinates import DEGREES
from riskplan.network.plan import Cable, Plan
from riskplan.network.problem import Arc, Node, checked_arcs, checked_nodes, is_rated
from riskplan.network.records import DEGREE_AXES, KINDS, NAMES, PLANE_AXES, POWERS, Path, checked_points
from riskplan.network.site import Border, CableType, checked_ring
from riskplan.tables import ReadOptions, Table, read_table, write_table
from riskplan.tables.names import keyword
from riskplan.tables.options import PathLike

_AXES = tuple(name for names in PLANE_AXES + DEGREE_AXES for name in names)
_RING_KINDS = {"boundary": 0, "border": 0, "obstacle": 1, "exclusion": 1}
_ANSWERS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False, "": None}
_UNIT = re.compile(r"(.*?)[\s_]*(?:[(\[](?:m|mw|deg|degrees|°)[)\]]|[\s_](?:m|deg))", re.IGNORECASE)


def _column(table: Table, names: Sequence[str]) -> int | None:
    """The first of these columns that the table has, also with its unit behind it, as in `Easting (m)`."""
    if (found := table.find(*names)) is not None:
        return found
    bare = [keyword(match[1]) if (match := _UNIT.fullmatch(title)) else None for title in table.header]
    return next((bare.index(keyword(name)) for name in names if keyword(name) in bare), None)


def _required(table: Table, names: Sequence[str]) -> int:
    found = _column(table, names)
    return table.index(names[0]) if found is None else found


def _places(table: Table) -> list[str]:
    return [table.place(row) for row in range(len(table))]


def _optional(table: Table, *names: str) -> list[float | None]:
    column = _column(table, names)
    values = [math.nan] * len(table) if column is None else table.numbers(column, missing=math.nan).tolist()
    return [None if math.isnan(value) else value for value in values]


def _axes(table: Table) -> tuple[tuple[Sequence[str], Sequence[str]], str | None]:
    """The names of the coordinates, and their system if the names tell it."""
    for axes, crs in (PLANE_AXES, None), (DEGREE_AXES, DEGREES):
        if all(_column(table, names) is not None for names in axes):
            return axes, crs
    return PLANE_AXES, None


def read_nodes(path: PathLike, options: ReadOptions | None, *, ratings: bool = True) -> Layout:
    table = read_table(path, [], options, hints=NAMES + KINDS + _AXES)
    names, kinds = table.labels(_required(table, NAMES)), table.texts(_required(table, KINDS))
    (across, up), crs = _axes(table)
    powers = _optional(table, *POWERS) if ratings else [None] * len(table)
    rows = zip(names, kinds, _optional(table, *across), _optional(table, *up), powers, strict=True)
    unread = not ratings and _column(table, POWERS) is not None
    return Layout(checked_nodes(rows, _places(table), str(path)), crs, has_unread_power=unread)


def read_arcs(path: PathLike, nodes: Sequence[Node], options: ReadOptions | None) -> tuple[Arc, ...]:
    rated = is_rated(nodes)
    table = read_table(path, ["from", "to", "cost"], options, hints=["capacity", "capacity_mw"], allow_empty=True)
    names = [node.name for node in nodes]
    ends = ([names[index] for index in table.match(end, names, "a node of the nodes table")] for end in ("from", "to"))
    capacities = table.numbers("capacity_mw", minimum=0) if rated else table.counts("capacity")
    columns = capacities.tolist(), table.numbers("cost", minimum=0).tolist(), _paths(table, "bends", 1)
    return checked_arcs(zip(*ends, *columns, strict=True), nodes, _places(table))


def read_catalogue(path: PathLike, options: ReadOptions | None) -> Catalogue:
    table = read_table(path, [], options, hints=["capacity", "capacity_mw", "cost_per_length", "cost"])
    costs = table.numbers("cost" if table.has("cost") else "cost_per_length", minimum=0)
    rating = None if table.has("capacity") else table.find("capacity_mw", "capacity (MW)", "capacity [MW]")
    capacities = table.counts("capacity", minimum=1) if rating is None else table.numbers(rating, minimum=0.001)
    return Catalogue(list(map(CableType, capacities.tolist(), costs.tolist())), rating is not None)


def read_rings(path: PathLike, options: ReadOptions | None) -> Border:
    """Without the columns ring and kind, the table is one boundary."""
    table = read_table(path, [], options, hints=("ring", "kind", *_AXES))
    axes, crs = _axes(table)
    points = table.matrix([_required(table, names) for names in axes])
    labels = table.labels("ring", unique=False) if table.has("ring") else ["1"] * len(table)
    rows: dict[tuple[int, str], list[int]] = {}
    for row, kind in enumerate(table.texts("kind") if table.has("kind") else ["boundary"] * len(table)):
        if keyword(kind) not in _RING_KINDS:
            raise table.error(row, "kind", f"{kind!r} is neither boundary nor obstacle. Write one of those.")
        rows.setdefault((_RING_KINDS[keyword(kind)], labels[row]), []).append(row)
    rings: tuple[list[Path], list[Path]] = [], []
    for (index, label), members in rows.items():
        rings[index].append(checked_ring(points[members].tolist(), f"{table.place(members[0])}: the ring {label!r}"))
    with naming(path):
        return Border(*rings, crs)


def write_rings(path: PathLike, border: Border) -> None:
    rings = [("boundary", ring) for ring in border.boundaries] + [("obstacle", ring) for ring in border.obstacles]
    rows = [(number, kind, *point) for number, (kind, ring) in enumerate(rings) for point in ring]
    write_table(path, ["ring", "kind", "x", "y"], rows)


def read_cables(path: PathLike, options: ReadOptions | None) -> Plan:
    table = read_table(path, ["from", "to"], options, hints=Cable._fields[2:], allow_empty=True)
    protected = map(bool, _answers(table, "protected"))
    columns = (
        _optional(table, "capacity"),
        _optional(table, "cost"),
        _paths(table, "path", 2),
        _answers(table, "closed"),
    )
    with naming(path):
        return Plan(zip(table.texts("from"), table.texts("to"), protected, *columns, strict=True))


def write_cables(path: PathLike, plan: Plan) -> None:
    header = ["from", "to", *Cable._fields[2:]]
    rows = [[*cable[:2], str(cable.protected).lower(), *cable[3:]] for cable in plan.arcs]
    further = {
        "closed": [None if cable.closed is None else str(cable.closed).lower() for cable in plan.arcs],
        "path": [points_text("LINESTRING", cable.path) for cable in plan.arcs],
    }
    for name, cells in further.items():
        if any(cells):
            header, rows = [*header, name], [[*row, cell] for row, cell in zip(rows, cells, strict=True)]
    write_table(path, header, rows)


def _answers(table: Table, column: str) -> list[bool | None]:
    answers = table.texts(column) if table.has(column) else [""] * len(table)
    for row, answer in enumerate(answers):
        if answer.lower() not in _ANSWERS:
            raise table.error(row, column, f"{answer!r} is neither true nor false. Write one of those.")
    return [_ANSWERS[answer.lower()] for answer in answers]


def points_text(kind: str, points: Path | None) -> str | None:
    """Well-known text, which GIS programs read."""
    return f"{kind} ({', '.join(f'{x!r} {y!r}' for x, y in points)})" if points else None


def _paths(table: Table, column: str, fewest: int) -> list[Path | None]:
    paths = []
    for row, text in enumerate(table.texts(column) if table.has(column) else [""] * len(table)):
        points = [pair.split() for pair in re.sub(r"^[A-Za-z ]*|[()]", "", text).split(",")]
        paths.append(checked_points(points, f"{table.place(row, column)}: the cell", fewest) if text else None)
    return paths
