"""Which of a file's columns or variables hold what is asked for, going by their titles."""

from collections.abc import Mapping
from typing import NamedTuple, TypeVar

from riskplan.errors import InputError
from riskplan.scenarios.records.description import Description, Request
from riskplan.scenarios.records.titles import EAST, LOAD, NORTH, OTHER, SOURCE, Title
from riskplan.scenarios.series import FACTOR, POWER, SPEED
from riskplan.tables.names import fold, quoted

Key = TypeVar("Key")

USUAL_HUB_HEIGHT = 100.0


class _Demerit(NamedTuple):
    """What speaks against a column of wind, the weightiest first."""

    caveat: bool
    kind: int
    """0 for the kind that is preferred, speed or output, 1 for the other, and 2 for a title that says neither."""
    other_quantity: bool
    metres_away: float
    depth: float
    component: bool


def choose_values(titles: Mapping[Key, Title], known: Description, request: Request, source: str) -> list[Key]:
    """An eastward wind stands for itself and its northward partner."""
    named = [
        key
        for key, title in titles.items()
        if request.wants(title.text) or (title.kind != OTHER and request.wants(title.name))
    ]
    if named and len({fold(titles[key].name) for key in named}) == len(named) == len(request.places):
        return named
    useful = {key: title for key, title in titles.items() if title.kind not in (OTHER, NORTH)}
    chosen = _winds(useful, known, request, source) if request.dimension == "site" else _loads(useful, len(titles))
    if not chosen and not named:
        what = "wind speeds or output" if request.dimension == "site" else "load"
        listed = ", ".join(quoted(title.text) for title in list(titles.values())[:8])
        raise InputError(f"{source}: nothing here looks like {what}, only {listed}. To read one, give --column TITLE.")
    kept = {*chosen, *named}
    return [key for key in titles if key in kept]


def _loads(useful: Mapping[Key, Title], columns: int) -> list[Key]:
    loads = _without_caveats({key: title for key, title in useful.items() if title.kind == LOAD})
    plain = [key for key, title in useful.items() if title.kind is None and title.caveat is None]
    general = [key for key, title in loads.items() if not title.place]
    # Beside other measurements, the one column that is called load is the load.
    if len(general) == 1 and len(loads) + len(plain) < columns and not any(useful[key].unit for key in plain):
        return general
    if loads:
        return [*loads, *plain]
    return list(_without_caveats({key: title for key, title in useful.items() if title.kind in (POWER, SOURCE, None)}))


def _winds(useful: Mapping[Key, Title], known: Description, request: Request, source: str) -> list[Key]:
    """The one best column that names no place, or else the best for each place."""
    target = request.given.height or request.hub_height
    demerits = {key: _demerit(title, known, request) for key, title in useful.items() if title.kind != LOAD}
    by_place: dict[object, list[Key]] = {}
    for key in demerits:
        title = useful[key]
        measured = title.kind in (SPEED, EAST, POWER, FACTOR) or (title.height is not None and target is not None)
        by_place.setdefault(title.place if measured else (key,), []).append(key)

    def best(keys: list[Key], criteria: int) -> list[Key]:
        least = min(demerits[key][:criteria] for key in keys)
        return [key for key in keys if demerits[key][:criteria] == least]

    general = by_place.pop("", [])
    if general and set(general) & set(best(list(demerits), 2)):
        if len(general := best(general, 6)) > 1:
            listed = " or ".join(quoted(useful[key].text) for key in general[:2])
            raise InputError(f"{source}: the wind could be under {listed}. Give --column TITLE.")
        return general
    # Unless a height is asked for, `Hill 80m` and `Hill 120m` are two places.
    return [key for keys in by_place.values() for key in best(keys, 5 if target else 3)]


def _demerit(title: Title, known: Description, request: Request) -> _Demerit:
    asked = request.given.quantity or (request.unit.quantity if request.unit else None)
    output_first = asked in (POWER, FACTOR) or (asked is None and request.prefers_output)
    speed = title.kind in (SPEED, EAST)
    output = not speed and (title.kind in (POWER, FACTOR) or title.unit is not None)
    height, target = title.height or known.height or 0, request.given.height or request.hub_height or USUAL_HUB_HEIGHT
    kind = int(speed == output_first) if speed or output else 2
    away = 0 if output else abs(height - target)
    return _Demerit(title.caveat is not None, kind, asked not in (None, title.kind), away, -height, title.kind == EAST)


def _without_caveats(titles: Mapping[Key, Title]) -> dict[Key, Title]:
    return {key: title for key, title in titles.items() if title.caveat is None} or dict(titles)
