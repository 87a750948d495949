"""Rows of nodes and cables, which are tuples."""

from collections.abc import Iterable, Sequence
from typing import Any, Self

from riskplan.errors import InputError
from riskplan.tables.names import keyword

Point = tuple[float, float]
Path = tuple[Point, ...]
Titles = Sequence[Sequence[str]]
"""For each field of a row, the titles that its column may have."""

NAMES, KINDS, POWERS = ("name", "id", "label"), ("kind", "type"), ("power", "power_mw", "rated_power", "rating")
PLANE_AXES = ("x", "easting", "east"), ("y", "northing", "north")
DEGREE_AXES = ("longitude", "lon", "lng", "long"), ("latitude", "lat")
NODE_TITLES = NAMES, KINDS, PLANE_AXES[0] + DEGREE_AXES[0], PLANE_AXES[1] + DEGREE_AXES[1], POWERS
_ENDS, _CAPACITIES = (("from", "tail"), ("to", "head")), ("capacity", "capacity_mw")
ARC_TITLES = *_ENDS, _CAPACITIES, ("cost",), ("bends",)
CABLE_TITLES = *_ENDS, ("protected",), _CAPACITIES, ("cost",), ("path",), ("closed",)
TYPE_TITLES = _CAPACITIES, ("cost_per_length", "cost")
# Programs could never give these by position, so a column with another title is not taken for one.
_ONLY_BY_TITLE = ("power", "bends", "path", "closed")


class WithAttributes:
    """For a named tuple with further attributes that are not among its items, as `os.stat_result` has.

    Programs unpack these rows, so their length cannot grow.
    """

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) is True and _given(self) == _given(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return super().__hash__()

    def __repr__(self) -> str:
        return super().__repr__()[:-1] + "".join(f", {name}={value!r}" for name, value in _given(self).items()) + ")"

    def _replace(self, /, **changes: Any) -> Self:
        return type(self)(**{**self._asdict(), **vars(self), **changes})  # type: ignore[attr-defined]


def _given(row: object) -> dict[str, Any]:
    """The attributes that say something. The path of a straight cable follows from its ends."""
    attributes = getattr(row, "__dict__", {}).items()
    return {name: value for name, value in attributes if value is not None and (name != "path" or len(value) > 2)}


def column_of(rows: object, titles: Sequence[str]) -> int | None:
    """The position of the first of these columns that a DataFrame has."""
    present = [keyword(str(title)) for title in getattr(rows, "columns", ())]
    return next((present.index(keyword(title)) for title in titles if keyword(title) in present), None)


def records(rows: Any, name: str, fields: Titles = ()) -> Iterable[Any]:
    """The rows of a list or of a DataFrame. A field whose title no column has takes the column at its position."""
    if hasattr(rows, "itertuples"):
        found, width = [column_of(rows, titles) for titles in fields], len(rows.columns)
        for position, titles in enumerate(fields[:width]):
            if found[position] is None and position not in found and titles[0] not in _ONLY_BY_TITLE:
                found[position] = position
        table = list(rows.astype(object).where(rows.notna(), None).itertuples(index=False, name=None))
        return [tuple(None if at is None else row[at] for at in found) for row in table] if fields else table
    if isinstance(rows, str) or not isinstance(rows, Iterable):
        raise InputError(f"{name} is {rows!r}. Give a list of rows, or a DataFrame.")
    return rows


def as_record(record: Any, row: Any, place: str) -> Any:
    """`row` as the named tuple `record`."""
    try:
        if not isinstance(row, str | dict):
            return row if isinstance(row, record) else record(*row)
    except TypeError:
        pass
    raise InputError(f"{place} is {row!r}. Give ({', '.join(record._fields)}).")


def checked_points(points: Any, place: str, fewest: int) -> Path:
    """`points` as pairs of finite numbers."""
    try:
        pairs = tuple((float(x), float(y)) for x, y in points)
        if len(pairs) >= fewest and all(abs(x) <= 1e15 and abs(y) <= 1e15 for x, y in pairs):
            return pairs
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{place} is not a list of points. Give at least {fewest} pairs of finite numbers (x, y).")
