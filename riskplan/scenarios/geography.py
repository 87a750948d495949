"""Distances from latitudes and longitudes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from riskplan.errors import InputError, suggest
from riskplan.tables import Table

LATITUDE, LONGITUDE = ("latitude", "lat"), ("longitude", "lon", "long", "lng")
_EARTH_RADIUS = {"miles": 3958.7613, "km": 6371.0088}


def great_circle_distances(nodes: Any, sites: Any, unit: str = "miles") -> xr.DataArray:
    """Node x site, in `miles` or `km`.

    Each argument maps labels to (latitude, longitude) in degrees, or is a DataFrame with those two columns.
    """
    if unit not in _EARTH_RADIUS:
        raise InputError(f"The unit of distance {unit!r} is unknown. {suggest(unit, _EARTH_RADIUS)}")
    start, end = _degrees("nodes", nodes), _degrees("sites", sites)
    here, there = np.radians(start.to_numpy()).T[:, :, None], np.radians(end.to_numpy()).T[:, None, :]
    north, east = np.sin((there - here) / 2) ** 2
    angle = 2 * np.arcsin(np.sqrt(np.clip(north + np.cos(here[0]) * np.cos(there[0]) * east, 0, 1)))
    coords = {"node": list(start.index), "site": list(end.index)}
    return xr.DataArray(_EARTH_RADIUS[unit] * angle, coords, ("node", "site"), name="distances")


def table_coordinates(table: Table, labels: list[str]) -> dict[str, tuple[float, float]]:
    """The latitude and longitude in each row of a table, by the row's label."""
    axes = []
    for names, limit in ((LATITUDE, 90), (LONGITUDE, 360)):
        found = table.find(*names)
        column = names[0] if found is None else found
        axes.append(table.numbers(column))
        if (outside := np.abs(axes[-1]) > limit).any():
            raise table.error(int(outside.argmax()), column, f"this is no {names[0]}. Give decimal degrees.")
    return dict(zip(labels, zip(*axes, strict=True), strict=True))


def _degrees(name: str, places: Any) -> Any:
    columns = [LATITUDE[0], LONGITUDE[0]]
    try:
        frame = pd.DataFrame(list(places.values()), list(places), columns) if isinstance(places, Mapping) else places
        frame = frame[columns].astype(float)
    except (KeyError, IndexError, TypeError, ValueError):
        raise InputError(f"{name}: give a latitude and a longitude for each.") from None
    if (wrong := ~(frame.abs() <= [90, 360]).all(axis=1)).any():
        raise InputError(f"{name}: {wrong.idxmax()!r} is not on the globe. Give latitude, then longitude, in degrees.")
    return frame
