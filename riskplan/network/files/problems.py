"""Read a problem from a case folder, or from a layout in any format."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from riskplan.errors import InputError, naming
from riskplan.network.files import geojson, windio
from riskplan.network.files.cases import read_case
from riskplan.network.files.common import Catalogue, Layout, format_of, read_geojson
from riskplan.network.files.tables import read_catalogue, read_nodes, read_rings
from riskplan.network.layout import from_layout
from riskplan.network.layout.coordinates import border_in
from riskplan.network.layout.propose import ignored_power
from riskplan.network.problem import Problem, path_of
from riskplan.network.records import column_of
from riskplan.network.site import Border
from riskplan.tables import ReadOptions
from riskplan.tables.options import PathLike


def read(
    path: PathLike,
    options: ReadOptions | None = None,
    *,
    capacity: int | None = None,
    catalogue: PathLike | Iterable[Sequence[float]] | None = None,
    allow_crossings: bool | None = None,
    clearance: float | None = None,
    capacity_mw: float | None = None,
    border: PathLike | Border | None = None,
    straight: bool = False,
    crs: str | None = None,
) -> Problem:
    """Read a case folder, or read a layout and propose cables for it as `from_layout` does.

    A layout needs one of `capacity`, `capacity_mw` and `catalogue`, unless it is a windIO plant that lists cables.

    Args:
        path: A case folder; or a layout as a table, a windIO plant (.yaml) or GeoJSON.
        options: How to read files that can be read in more than one way. By default their content decides.
        capacity: How many turbines the one type of cable carries. Costs are then lengths.
        catalogue: A table with the columns capacity (or capacity_mw) and cost_per_length, a windIO plant, or rows of
            (turbines carried, cost per unit of length).
        allow_crossings: Whether cables may cross. By default a case says so itself, and in a layout they may not.
        clearance: How far a cable keeps from a node that it passes, in the unit of length. By default 2% of the
            median distance between nearest neighbours.
        capacity_mw: As `capacity`, in MW. Every turbine needs a power.
        border: Where cables may lie: a `Border`, or a file for `read_border`. By default the layout's own, if it has
            one. A case loses the candidates that break it.
        straight: Whether to propose straight cables only. By default False.
        crs: The coordinate system of a layout, such as `EPSG:32631`, `EPSG:4326` for degrees, or `plane`. By default
            what the file says.

    Returns:
        The problem.
    """
    source = Path(path)
    source = source.parent if source.name == "case.toml" else source
    limits = read_border(border, options) if isinstance(border, str | os.PathLike) else border
    if source.is_dir():
        if straight or any(given is not None for given in (capacity, capacity_mw, catalogue, clearance, crs)):
            raise InputError(
                f"{source} is a case, which lists its own candidates. Leave out capacity, catalogue, clearance, "
                "straight and crs, or give its table of nodes as a layout."
            )
        case = read_case(source, allow_crossings, options)
        with naming(source):
            return case if limits is None else _within(case, limits)
    if catalogue is None and capacity is None and capacity_mw is None and format_of(source) == "windio":
        catalogue = source
    cables: dict[str, Any] = {"capacity": capacity, "capacity_mw": capacity_mw, "catalogue": catalogue}
    types = Catalogue([], capacity_mw is not None)
    if isinstance(catalogue, str | os.PathLike):
        types = (windio.read_catalogue if format_of(catalogue) == "windio" else read_catalogue)(catalogue, options)
        cables |= {"catalogue": None, "catalogue_mw" if types.in_mw else "catalogue": types.types}
    layout = _read_layout(source, options, types.in_mw or column_of(catalogue, ["capacity_mw"]) is not None)
    with naming(source):
        problem = from_layout(
            layout.nodes,
            allow_crossings=bool(allow_crossings),
            clearance=clearance,
            border=limits or layout.border,
            straight=straight,
            crs=crs or layout.crs,
            **cables,
        )
    notes = [*types.notes, *layout.notes, *[ignored_power(problem.site.catalogue)] * layout.has_unread_power]
    vars(problem)["notes"] = (*problem.notes, *notes)
    return problem


def _read_layout(path: Path, options: ReadOptions | None, ratings: bool) -> Layout:
    if format_of(path) == "windio":
        return windio.read_layout(path, options, ratings)
    if (document := read_geojson(path, options)) is not None:
        return geojson.layout_of(document, path, ratings)
    return read_nodes(path, options, ratings=ratings)


def read_border(path: PathLike, options: ReadOptions | None = None) -> Border:
    """Read boundaries and obstacles.

    Args:
        path: A table with the columns ring, kind (`boundary` or `obstacle`), x and y; GeoJSON polygons; or a windIO
            site or system.
        options: How to read files that can be read in more than one way. By default their content decides.

    Returns:
        The border, in the file's coordinates.
    """
    if format_of(path) == "windio":
        border = windio.read_border(path, options)
    elif (document := read_geojson(path, options)) is not None:
        border = geojson.border_of(document, path)
    else:
        border = read_rings(path, options)
    if border is None:
        raise InputError(f"{path} holds no boundary and no obstacle. Give a file with polygons.")
    return border


def _within(case: Problem, given: Border) -> Problem:
    """A case's costs are its own, so its candidates cannot be bent."""
    from riskplan.network.area import Area

    border = border_in(given, case.site.crs, case.site.crs)
    allowed = Area(border, case.nodes).allows(case.ends, [path_of(case, arc) for arc in range(len(case.arcs))])
    arcs = tuple(arc for arc, keep in zip(case.arcs, allowed, strict=True) if keep)
    note = f"{len(case.arcs) - len(arcs):,} of the case's candidates break the border, and were left out."
    return replace(case, arcs=arcs, site=replace(case.site, border=border), notes=(*case.notes, note))
