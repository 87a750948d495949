"""windIO plants, of version 1 or 2: a wind farm, or a wind energy system with its site.

In a plant's edges, turbines count from 0, and the substations are the last negative numbers: -2 and -1 for two.
windIO has no place for bends and switches, so those are under a key `riskplan`.
"""

import math
from pathlib import Path
from typing import Any

from riskplan.errors import InputError, naming
from riskplan.network.files.common import FORMAT_VERSION, Catalogue, Layout, current
from riskplan.network.files.includes import Entry
from riskplan.network.geometry import length_of
from riskplan.network.layout.coordinates import transformed
from riskplan.network.plan import Cable, Plan
from riskplan.network.problem import Node, Problem, checked_nodes
from riskplan.network.records import Path as Points
from riskplan.network.site import Border, CableType, checked_ring
from riskplan.tables import ReadOptions, write_text
from riskplan.tables.options import PathLike

_CIRCLE_SIDES = 96
# windIO gives no unit for a cable's capacity. More than this is no number of turbines.
_MOST_TURBINES = 50


def _farm(document: Entry) -> Entry:
    farms = (document.at("wind_farm") if document.has("wind_farm") else document).each()
    if len(farms) > 1:
        raise InputError(f"{document.place} holds {len(farms)} wind farms. Give a file with one.")
    if not (farms and farms[0].has("layouts")):
        raise InputError(f"{document.place} has no key layouts. Give a windIO wind farm or wind energy system.")
    return farms[0]


def _points(coordinates: Entry) -> Points:
    across, up = coordinates.at("x").numbers(), coordinates.at("y").numbers()
    if len(across) != len(up):
        raise InputError(f"{coordinates.place}: there are {len(across)} x and {len(up)} y. Give as many of each.")
    return tuple(zip(across, up, strict=True))


def _crs(coordinates: Entry) -> str | None:
    return coordinates.at("crs").text() if coordinates.has("crs") else None


def _names(entry: Entry, count: int, prefix: str) -> list[str]:
    names = [item.text() for item in entry.each()]
    if names and len(names) != count:
        raise InputError(f"{entry.place}: there are {len(names)} names for {count} places. Give one for each.")
    return names or [f"{prefix}{number + 1}" for number in range(count)]


def read_layout(path: PathLike, options: ReadOptions | None, ratings: bool) -> Layout:
    document = Entry.read(Path(path), options)
    return _layout(_farm(document), ratings)._replace(border=_border(document))


def _layout(farm: Entry, ratings: bool) -> Layout:
    layouts = farm.at("layouts")
    # Version 1 names its layouts.
    named = isinstance(layouts.value, dict) and not layouts.has("coordinates")
    layout, *others = ([layouts.at(name) for name in layouts.value] if named else layouts.each()) or [layouts]
    points, crs, own = _points(layout.at("coordinates")), _crs(layout.at("coordinates")), farm.at("riskplan")
    current(own.value, farm.file)
    listed = layout.at("turbine_identifiers") if layout.has("turbine_identifiers") else farm.at("tags")
    powers = _ratings(farm, layout, len(points)) if ratings else [None] * len(points)
    names = _names(listed, len(points), "T")
    nodes = [Node(name, "turbine", *point, power) for name, point, power in zip(names, points, powers, strict=True)]
    stations: list[Any] = []
    for station in farm.at("electrical_substations").each():
        at = (station.at("electrical_substation") if station.has("electrical_substation") else station).at(
            "coordinates"
        )
        stations += transformed(_points(at), own_crs, crs).tolist() if crs and (own_crs := _crs(at)) else _points(at)
    if not stations:
        raise farm.at("electrical_substations").error("Give the coordinates of a substation.")
    names = _names(own.at("substations"), len(stations), "OSS")
    nodes += [Node(name, "substation", *point) for name, point in zip(names, stations, strict=True)]
    kinds = {entry.text() for entry in layout.at("turbine_types").each()}
    notes = (f"{farm.file} has {len(others) + 1} layouts. The first is used.",) if others else ()
    checked = checked_nodes(nodes, [f"{farm.file}, node {node.name!r}" for node in nodes], str(farm.file))
    return Layout(checked, crs, None, not ratings and (len(kinds) > 1 or own.has("power")), notes)


def _ratings(farm: Entry, layout: Entry, count: int) -> list[float | None]:
    """In MW. windIO gives watts."""
    if farm.at("riskplan").has("power"):
        source, powers = farm.at("riskplan", "power"), farm.at("riskplan", "power").numbers()
    elif layout.has("turbine_types"):
        source = layout.at("turbine_types")
        kinds = [entry.text() for entry in source.each()]
        defined = farm.at("turbine_types")
        keys = {str(key): key for key in defined.value} if isinstance(defined.value, dict) else {}
        rated = {kind: defined.at(keys.get(kind, kind), "performance", "rated_power").number() for kind in set(kinds)}
        powers = [rated[kind] / 1e6 for kind in kinds]
    else:
        source = farm.at("turbines", "performance", "rated_power")
        powers = [source.number() / 1e6] * count
    if len(powers) != count:
        raise InputError(f"{source.place}: there are {len(powers)} entries for {count} turbines. Give one for each.")
    return list(powers)


def read_border(path: PathLike, options: ReadOptions | None) -> Border | None:
    return _border(Entry.read(Path(path), options))


def _border(document: Entry) -> Border | None:
    site = next((entry.at("site") for entry in (document, document.at("riskplan")) if entry.has("site")), document)
    rings: dict[str, list[Points]] = {"boundaries": [], "exclusions": []}
    crs = None
    for kind, found in rings.items():
        for polygon in site.at(kind, "polygons").each():
            found.append(checked_ring(_points(polygon), polygon.place))
            crs = crs or _crs(polygon)
        for circle in site.at(kind, "circle").each():
            x, y = (circle.at("center", axis).number() for axis in "xy")
            # The polygon holds the whole circle, on which turbines often stand.
            radius = circle.at("radius").number() / math.cos(math.pi / _CIRCLE_SIDES)
            angles = [2 * math.pi * side / _CIRCLE_SIDES for side in range(_CIRCLE_SIDES)]
            ring = [(x + radius * math.cos(angle), y + radius * math.sin(angle)) for angle in angles]
            found.append(checked_ring(ring, circle.place))
    with naming(site.file):
        return Border(rings["boundaries"], rings["exclusions"], crs) if any(rings.values()) else None


def read_catalogue(path: PathLike, options: ReadOptions | None) -> Catalogue:
    farm = _farm(Entry.read(Path(path), options))
    cables = farm.at("electrical_collection_array", "cables")
    if cables.value is None:
        raise InputError(f"{path} lists no cables. Give --capacity, --capacity-mw or --catalogue.")
    sizes, in_mw = _capacities(cables), farm.at("riskplan").has("power")
    if not in_mw and any(size % 1 or not 0 < size <= _MOST_TURBINES for size in sizes):
        raise InputError(f"{cables.place}: the capacities are no numbers of turbines. Give --capacity or --catalogue.")
    costs = cables.at("cost").numbers() if cables.has("cost") else [1.0] * len(sizes)
    if len(costs) != len(sizes):
        raise InputError(f"{cables.place}: there are {len(costs)} costs for {len(sizes)} types. Give one for each.")
    notes = () if cables.has("cost") else (f"{path} gives no costs of cables, so costs are lengths.",)
    return Catalogue(list(map(CableType, sizes, costs)), in_mw, notes)


def _capacities(cables: Entry) -> list[float]:
    return cables.at("turbines_supplied" if cables.has("turbines_supplied") else "capacity").numbers()


def read_plan(path: PathLike, options: ReadOptions | None, problem: Problem | None) -> Plan:
    farm = _farm(Entry.read(Path(path), options))
    layout, array, own = _layout(farm, False), farm.at("electrical_collection_array"), farm.at("riskplan")
    if not array.has("edges"):
        raise array.at("edges").error("Give a plant that has cables.")
    sizes, nodes = _capacities(array.at("cables")) if array.has("cables") else [], layout.nodes
    labels = [entry.text() for entry in array.at("cables", "cable_type").each()]
    types = dict(zip(map(str, range(len(sizes))), sizes, strict=True)) | dict(zip(labels, sizes, strict=False))
    edges, details, cables = array.at("edges").each(), own.at("cables").each(), []
    for index, edge in enumerate(edges):
        parts = edge.each()
        if len(parts) < 2 or any(
            type(end.value) is not int or not -len(nodes) <= end.value < len(nodes) for end in parts[:2]
        ):
            raise edge.error("Give [from, to, type], with turbines counted from 0 and substations back from -1.")
        if parts[2:] and types and parts[2].text() not in types:
            raise parts[2].error("Give one of the types under cables.")
        tail, head = (nodes[end.value].name for end in parts[:2])
        cable = Cable(tail, head, capacity=types[parts[2].text()] if parts[2:] and types else None)
        if len(details) == len(edges):
            more = details[index]
            route = _points(more.at("path")) if more.has("path") else None
            if route and layout.crs and problem and problem.site.crs not in (None, layout.crs):
                route = transformed(route, layout.crs, str(problem.site.crs)).tolist()
            closed = more.at("closed").value is True if more.has("closed") else None
            cable = cable._replace(protected=more.at("protected").value is True, path=route, closed=closed)
        cables.append(cable)
    switching = [[int(number) for number in row.numbers()] for row in own.at("switching").each()]
    with naming(path):
        return Plan(cables, switching or None)


def write_plan(path: PathLike, problem: Problem, plan: Plan) -> None:
    import yaml

    turbines, stations = ([node for node in problem.nodes if node.kind == kind] for kind in ("turbine", "substation"))
    numbers = {node.name: number for number, node in enumerate(stations + turbines, -len(stations))}
    system = {"crs": problem.site.crs} if problem.site.crs else {}

    def coordinates(points: Any, **more: str) -> dict[str, Any]:
        return {"x": [x for x, _ in points], "y": [y for _, y in points], **more}

    # Of two types with one capacity, a design uses the cheaper.
    prices = dict(sorted(problem.site.catalogue, reverse=True))
    for cable in plan.arcs:
        prices.setdefault(cable.capacity or 0, (cable.cost or 0.0) / (length_of(cable.path or ()) or 1.0))
    sizes = sorted(prices)
    own: dict[str, Any] = {"format_version": FORMAT_VERSION, "substations": [node.name for node in stations]}
    own["cables"] = [
        {"closed": cable.closed, "protected": cable.protected, "path": coordinates(cable.path)} for cable in plan.arcs
    ]
    if plan.switching:
        own["switching"] = [list(opened) for opened in plan.switching]
    if problem.rated:
        own["power"] = [node.power for node in turbines]
    if border := problem.site.border:
        kinds = {"boundaries": border.boundaries, "exclusions": border.obstacles}
        own["site"] = {
            kind: {"polygons": [coordinates(ring, **system) for ring in rings]} for kind, rings in kinds.items()
        }
    places = coordinates([node[2:] for node in turbines], **system)
    document = {
        "name": Path(path).stem,
        "layouts": [{"coordinates": places, "turbine_identifiers": [node.name for node in turbines]}],
        "electrical_substations": [
            {"electrical_substation": {"coordinates": coordinates([node[2:]], **system)}} for node in stations
        ],
        "electrical_collection_array": {
            "edges": [
                [numbers[cable.tail], numbers[cable.head], sizes.index(cable.capacity or 0)] for cable in plan.arcs
            ],
            "cables": {
                "cable_type": list(range(len(sizes))),
                "cross_section": [None] * len(sizes),
                "capacity": sizes,
                "cost": [prices[size] for size in sizes],
            },
        },
        "riskplan": own,
    }
    write_text(path, yaml.safe_dump(document, sort_keys=False, default_flow_style=None, allow_unicode=True, width=120))
