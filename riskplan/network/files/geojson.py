"""GeoJSON: points are nodes, polygons the border, and lines the cables."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from riskplan.errors import InputError, naming
from riskplan.network.files.common import FORMAT_VERSION, Layout, current
from riskplan.network.geometry import distances_between, length_of
from riskplan.network.layout.coordinates import DEGREES, PLANE, transformed
from riskplan.network.plan import Cable, Plan
from riskplan.network.problem import Node, Problem, checked_nodes, kind_of, require_points
from riskplan.network.records import KINDS, NAMES, POWERS, Path, checked_points, records
from riskplan.network.site import Border, checked_ring
from riskplan.tables import write_json
from riskplan.tables.names import keyword
from riskplan.tables.options import PathLike

# How far a line may end from a node, as a share of the distance from that node to the next.
_SNAPPING = 0.25


class _Shape(NamedTuple):
    coordinates: Any
    properties: dict[str, Any]
    place: str

    def get(self, *names: str) -> Any:
        return next((value for name in names if (value := self.properties.get(keyword(name))) is not None), None)


def is_geojson(document: Any) -> bool:
    return isinstance(document, dict) and "type" in document and "arcs" not in document


def _shapes(document: Any, source: PathLike, kind: str) -> Iterator[_Shape]:
    """The geometries of one kind, with multiple ones taken apart."""
    if not is_geojson(document):
        raise InputError(f"{source} is not GeoJSON. Give a FeatureCollection.")
    features = document.get("features") if document["type"] == "FeatureCollection" else [document]
    for index, feature in enumerate(records(features, f"{source}: features")):
        place = f"{source}, features[{index}]"
        properties = (feature.get("properties") or {}) if isinstance(feature, dict) else None
        if not isinstance(properties, dict) or not isinstance(geometry := feature.get("geometry", feature) or {}, dict):
            raise InputError(f"{place} is no feature. Give it a geometry and properties.")
        known = {"id": feature.get("id")} | {keyword(name): value for name, value in properties.items()}
        if geometry.get("type") == kind:
            yield _Shape(geometry.get("coordinates"), known, place)
        elif geometry.get("type") == f"Multi{kind}":
            parts = list(records(geometry.get("coordinates"), f"{place}: coordinates"))
            shared = {name: value for name, value in known.items() if len(parts) == 1 or name not in NAMES}
            yield from (_Shape(part, shared, place) for part in parts)


def _points(positions: Any, place: str, fewest: int) -> Path:
    """Without their heights."""
    pairs = [position[:2] if isinstance(position, list) else None for position in records(positions, place)]
    return checked_points(pairs, f"{place}: the geometry", fewest)


def _crs(document: Any, points: Sequence[Sequence[float]]) -> str | None:
    """Degrees, as the standard has it, unless the file names a system or its numbers are too large."""
    if isinstance(own := document.get("riskplan"), dict) and own.get("crs") == PLANE:
        return PLANE
    if isinstance(named := document.get("crs"), dict) and isinstance(named.get("properties"), dict):
        return str(named["properties"].get("name"))
    return DEGREES if (np.abs(points) <= [360, 90]).all() else None


def layout_of(document: Any, source: PathLike, ratings: bool) -> Layout:
    shapes, nodes, counts = list(_shapes(document, source, "Point")), [], Counter[str]()
    for shape in shapes:
        kind = kind_of(shape.get(*KINDS) or "turbine")
        counts[kind] += 1
        name = f"{kind[:1].upper()}{counts[kind]}" if shape.get(*NAMES) is None else shape.get(*NAMES)
        point = _points([shape.coordinates], shape.place, 1)[0]
        nodes.append(Node(name, kind, *point, shape.get(*POWERS) if ratings else None))
    checked = checked_nodes(nodes, [shape.place for shape in shapes], str(source))
    unread = not ratings and any(shape.get(*POWERS) is not None for shape in shapes)
    return Layout(
        checked, _crs(document, require_points(checked, "GeoJSON").tolist()), border_of(document, source), unread
    )


def border_of(document: Any, source: PathLike) -> Border | None:
    """A polygon is a boundary unless its kind is obstacle. The holes of a boundary are obstacles."""
    boundaries: list[Path] = []
    obstacles: list[Path] = []
    for shape in _shapes(document, source, "Polygon"):
        given = records(shape.coordinates, f"{shape.place}: coordinates")
        rings = [checked_ring(_points(ring, shape.place, 3), f"{shape.place}: a ring") for ring in given]
        if keyword(str(shape.get(*KINDS))) in ("obstacle", "exclusion", "exclusionzone"):
            obstacles += rings[:1]
        else:
            boundaries, obstacles = boundaries + rings[:1], obstacles + rings[1:]
    if not (rings := boundaries + obstacles):
        return None
    crs = _crs(document, [point for ring in rings for point in ring])
    with naming(source):
        return Border(boundaries, obstacles, None if crs == PLANE else crs)


def plan_of(document: Any, source: PathLike, problem: Problem) -> Plan:
    """A line joins the nodes at which it ends."""
    points, cables = require_points(problem.nodes, "GeoJSON"), []
    reach, shapes = _SNAPPING * distances_between(points).min(axis=1), list(_shapes(document, source, "LineString"))
    paths = [_points(shape.coordinates, shape.place, 2) for shape in shapes]
    if not paths:
        raise InputError(f"{source} holds no cables. Give a LineString for each.")
    flat = np.concatenate(paths)
    if (crs := _crs(document, flat.tolist())) not in (None, PLANE) and problem.site.crs:
        flat = transformed(flat, str(crs), problem.site.crs)
    for shape, path in zip(shapes, np.split(flat, np.cumsum([len(path) for path in paths])), strict=False):
        distances = np.linalg.norm(points - path[[0, -1], None], axis=2)
        ends = distances.argmin(axis=1)
        if (distances.min(axis=1) > reach[ends]).any():
            raise InputError(
                f"{shape.place}: the line does not end at nodes of the layout. Correct it, or name the layout's "
                "coordinate system with --crs."
            )
        path[[0, -1]] = points[ends]
        sizes = shape.get("protected") or False, shape.get("capacity"), shape.get("cost")
        names = [problem.nodes[end].name for end in ends]
        cables.append(Cable(names[0], names[1], *sizes, path.tolist(), shape.get("closed")))
    own = current(document.get("riskplan"), source)
    with naming(source):
        return Plan(cables, own.get("switching") if isinstance(own, dict) else None)


def write_plan(path: PathLike, problem: Problem, plan: Plan) -> None:
    """In degrees if the coordinate system is known, and else in the layout's own coordinates."""
    from shapely import LinearRing

    shapes: list[tuple[str, Any, dict[str, Any]]] = []
    for cable in plan.arcs:
        properties = {name: value for name, value in cable.to_dict().items() if name != "path"}
        shapes.append(
            ("LineString", cable.path, {"kind": "cable", **properties, "length": length_of(cable.path or ())})
        )
    for node in problem.nodes:
        rating = {} if node.power is None else {"power": node.power}
        shapes.append(("Point", [node[2:]], {"name": node.name, "kind": node.kind, **rating}))
    border, crs = problem.site.border or Border(), problem.site.crs
    for kind, rings in ("boundary", border.boundaries), ("obstacle", border.obstacles):
        shapes += [
            ("Polygon", (*ring, ring[0])[:: 1 if LinearRing(ring).is_ccw else -1], {"kind": kind}) for ring in rings
        ]
    flat = np.concatenate([points for _, points, _ in shapes])
    parts = np.split(transformed(flat, crs, DEGREES) if crs else flat, np.cumsum([len(shape[1]) for shape in shapes]))
    features = []
    for (kind, _, properties), part in zip(shapes, parts, strict=False):
        coordinates = {"Point": part[0], "LineString": part, "Polygon": part[None]}[kind].tolist()
        features.append(
            {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}
        )
    own = {"format_version": FORMAT_VERSION, "crs": DEGREES if crs else PLANE, "switching": plan.switching}
    write_json(path, {"type": "FeatureCollection", "riskplan": own, "features": features})
