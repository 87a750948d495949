"""Coordinate systems: from degrees, feet or a distorting map to metres in a plane, and back."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from riskplan.arrays import Floats
from riskplan.errors import InputError
from riskplan.network.geometry import distances_between
from riskplan.network.problem import Node, require_points
from riskplan.network.site import Border

PLANE, DEGREES = "plane", "EPSG:4326"
# In degrees. Turbines stand 0.002 to 0.04 apart.
_WIDEST_SPACING = 0.06
_MOST_DISTORTION = 0.01


def in_a_plane(
    nodes: Sequence[Node], border: Border | None, crs: str | None
) -> tuple[tuple[Node, ...], Border | None, str | None, list[str]]:
    """The nodes and the border in coordinates fit for measuring, the system of those if it is known, and notes."""
    points, notes = require_points(nodes, "Proposing cables"), []
    if crs is None and looks_like_degrees(points):
        raise InputError(
            "x and y look like degrees. If they are longitude and latitude, name the columns so or give "
            f"--crs {DEGREES}. If they are lengths, give --crs {PLANE}."
        )
    source = target = None if crs is None or str(crs).lower() == PLANE else str(crs)
    if source and not _measures_truly(source, points):
        target = _utm_zone(transformed(points, source, DEGREES))
        places = transformed(points, source, target).tolist()
        nodes = [node._replace(x=x, y=y) for node, (x, y) in zip(nodes, places, strict=True)]
        notes.append(f"The coordinates were projected from {source} to {target}. Lengths and paths are in its metres.")
    return tuple(nodes), border and border_in(border, source, target), target, notes


def border_in(border: Border, assumed: str | None, target: str | None) -> Border:
    """`border` in the system `target`. `assumed` is its system if it names none."""
    if not isinstance(border, Border):
        raise InputError(f"border is {border!r}. Give a riskplan.network.Border, such as read_border(path) returns.")
    source, kinds = border.crs or assumed, (border.boundaries, border.obstacles)
    if source == target or (target is None and source and not _system(source).is_geographic):
        return Border(*kinds)
    if source is None or target is None:
        raise InputError(
            "The border is in degrees, and the coordinate system of the layout is not known. "
            "Name it with --crs, such as --crs EPSG:32631 for UTM zone 31N."
        )
    boundaries, obstacles = ([transformed(ring, source, target).tolist() for ring in rings] for rings in kinds)
    return Border(boundaries, obstacles)


def looks_like_degrees(points: Floats) -> bool:
    in_range = np.abs(points).max() <= 360 and np.abs(points).max(axis=0).min() <= 90
    return bool(in_range and 0 < np.median(distances_between(points).min(axis=1)) < _WIDEST_SPACING)


def transformed(points: ArrayLike, source: str, target: str) -> Floats:
    """Point x 2 in another system. Longitude comes before latitude."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    given = np.asarray(points, float)
    try:
        change = Transformer.from_crs(_system(source), _system(target), always_xy=True)
    except ProjError:
        raise InputError(f"Coordinates in {source} cannot be turned into {target}. Give another --crs.") from None
    found = np.column_stack(change.transform(*given.T))
    wrong = ~np.isfinite(found).all(axis=1)
    if _system(source).is_geographic:
        wrong |= (np.abs(given) > [360, 90]).any(axis=1)
    if wrong.any():
        x, y = given[wrong][0]
        raise InputError(f"({x}, {y}) is no point of {source}. Correct it, or name its coordinate system.")
    return found


def _system(name: str) -> Any:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        return CRS.from_user_input(name)
    except (CRSError, ValueError):
        raise InputError(
            f"The coordinate system {name[:80]!r} is unknown. Give one such as EPSG:32631, {DEGREES} for degrees, "
            f"or {PLANE}."
        ) from None


def _measures_truly(name: str, points: Floats) -> bool:
    """Whether a step of 100 along either axis is 100 m on the ground."""
    from pyproj import Geod

    if _system(name).is_geographic:
        return False
    longitudes, latitudes = transformed(points.mean(axis=0) + np.array([[100, 0], [0, 0], [0, 100]]), name, DEGREES).T
    steps = np.array(Geod(ellps="WGS84").line_lengths(longitudes, latitudes))
    return bool(np.abs(steps / 100 - 1).max() <= _MOST_DISTORTION)


def _utm_zone(degrees: Floats) -> str:
    # A mean of directions also holds across the date line.
    longitude = np.angle(np.exp(1j * np.radians(degrees[:, 0])).mean(), deg=True)
    return f"EPSG:{(32601 if degrees[:, 1].mean() >= 0 else 32701) + int((longitude + 180) // 6) % 60}"
