"""Where a table of records keeps its times, places and values."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from riskplan.arrays import Floats
from riskplan.errors import InputError
from riskplan.scenarios.stamps import has_time_of_day, is_stamp
from riskplan.tables import Table, limits, numerals
from riskplan.tables.names import keyword, quoted

ERCOT_TIMEZONE = "America/Chicago"
_ZONES = ("COAST", "EAST", "FAR_WEST", "NORTH", "NORTH_C", "SOUTHERN", "SOUTH_C", "WEST")
_RENAMED = {"fwest": "FAR_WEST", "ncent": "NORTH_C", "south": "SOUTHERN", "scent": "SOUTH_C"}
_ERCOT = {keyword(zone): zone for zone in _ZONES} | _RENAMED
_HOURS = ("hourending", "hourend", "he", "hour", "hr", "time")
_TIMES = ("timestamp", "datetime", "date", "operday", "deliverydate", "timeutc", *_HOURS, "day", "month", "period")
_PLACES = ("site", "node", "zone", "place", "location", "name", "station", "stationname", "region")
_VALUES = ("awnd", "hourlywindspeed", "windspeed", "speed", "wind", "load", "demand", "mw", "value")
HEADER_HINTS = (*_TIMES, *_ERCOT, *_PLACES, *_VALUES, "year")


def stamp_cells(table: Table) -> tuple[list[str], list[int]]:
    """The time of each row as text, and the columns that it is put together from."""
    parts = [table.find(name) for name in ("year", "month", "day")]
    stamped = [column for column in range(len(table.header)) if _holds_stamps(table, column)]
    if stamped:
        columns = [min(stamped, key=lambda column: keyword(table.header[column]) not in _TIMES)]
    elif parts[0] is not None and parts[1] is not None:
        columns = [column for column in parts if column is not None]
    else:
        raise table.error(None, None, "no column holds times. Add one, with times such as 2024-01-31 13:00.")
    cells = ["-".join(row) for row in zip(*map(table.texts, columns), strict=True)]
    hour = next((found for name in _HOURS if (found := table.find(name)) not in (None, *columns, *stamped)), None)
    if hour is None or any(":" in cell for cell in cells[:50]):
        return cells, columns
    minute = table.find("minute")
    minutes = ["0"] * len(table) if minute is None else table.texts(minute)
    clocks = [
        text if ":" in text else f"{text}:{past:0>2}" for text, past in zip(table.texts(hour), minutes, strict=True)
    ]
    return [f"{day} {clock}" if day else "" for day, clock in zip(cells, clocks, strict=True)], [*columns, hour]


def detail(table: Table) -> int:
    """A rank among sheets, so that hourly records come before a summary of them."""
    cells, _ = stamp_cells(table)
    return 2 if any(map(has_time_of_day, cells[:50])) else 1


def title_words(table: Table, columns: list[int]) -> set[str]:
    """The words in the titles of columns: `HourEnding` gives hour and ending."""
    titles = " ".join(table.header[column] for column in columns)
    return {word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", titles)}


def ercot_zones(table: Table) -> dict[int, str]:
    """The zone in each column of an ERCOT table, which leaves out the total. Empty for any other table."""
    titles = [keyword(title) for title in table.header]
    zones = {column: _ERCOT[title] for column, title in enumerate(titles) if title in _ERCOT}
    others = [title for title in titles if title and title not in _ERCOT]
    complete = len(set(zones.values())) == len(_ZONES)
    if not complete and not {"ercot", "fwest", "ncent", "scent"} & set(titles):
        return {}
    if len(set(zones.values())) < len(zones):
        raise table.error(None, None, "a zone has two columns. Remove one.")
    # An excerpt with a column of another name may have a misspelt zone, which must not vanish.
    zones = dict(sorted(zones.items(), key=lambda pair: _ZONES.index(pair[1])))
    return zones if complete or set(others) <= {"ercot", "total", *_TIMES} else {}


def place_values(
    table: Table, time_columns: list[int], column: str | None, missing: Collection[str], most: float
) -> tuple[Any, list[str]]:
    """A DataFrame of the table's rows x places, in which NaN is no record, and the titles of columns passed over."""
    if zones := ercot_zones(table):
        return pd.DataFrame(_values(table, list(zones), missing, most), columns=list(zones.values())), []
    calendar = {"year", "month", "day", "hour", "minute", "dstflag", ""}
    rest = [
        position
        for position, title in enumerate(table.header)
        if position not in time_columns and keyword(title) not in calendar
    ]
    numeric = [position for position in rest if table.has_numbers(position) and not _holds_stamps(table, position)]
    place = table.find(*_PLACES)
    value = table.find(*_VALUES) if column is None else table.index(column)
    if place is not None and (value is not None or place not in numeric):
        if value is None and len(numeric) != 1:
            raise table.error(None, None, "it is unclear which column holds the values. Give --column NAME.")
        return _pivot(table, place, _values(table, [numeric[0] if value is None else value], missing, most)[:, 0]), []
    chosen = numeric if column is None else [table.index(column)]
    if not chosen:
        raise table.error(None, None, "no column holds numbers. Give a column for each place.")
    passed = [table.header[position] for position in rest if position not in chosen]
    return pd.DataFrame(_values(table, chosen, missing, most), columns=table.header_labels(chosen)), passed


def _holds_stamps(table: Table, column: int) -> bool:
    cells = table.cells[:50, column].tolist()
    stamps = [cell for cell in cells if is_stamp(cell)]
    if 2 * len(stamps) < sum(map(bool, cells)) or not stamps:
        return False
    # A load of 43,000 MW is also a day in 2017, so bare numbers need the first column or a telling title.
    title = keyword(table.header[column])
    return not all(map(numerals.is_number, stamps)) or title in _TIMES or (column == 0 and table.find(*_TIMES) is None)


def _values(table: Table, columns: list[int], missing: Collection[str], most: float) -> Floats:
    values = table.without(missing, columns).matrix(columns, missing=np.nan)
    if (odd := (values < 0) | (values > most)).any():
        row, column = divmod(int(odd.argmax()), len(columns))
        cell = table.cells[row, columns[column]]
        message = f"{quoted(cell)} is {'negative' if values[row, column] < 0 else 'too large'}. "
        raise table.error(row, columns[column], f"{message}Correct it, or give --missing={cell} if it marks a gap.")
    return values


def _pivot(table: Table, place: int, values: Floats) -> Any:
    codes, names = pd.factorize(np.array(table.labels(place, unique=False), dtype=object))
    if len(table) * len(names) > limits.MAX_CELLS:
        raise InputError(f"{table.source} has too many rows for {len(names):,} places. Split it into files by place.")
    spread = np.full((len(table), len(names)), np.nan)
    spread[np.arange(len(table)), codes] = values
    return pd.DataFrame(spread, columns=list(names))
