"""Time stamps as people and spreadsheets write them."""

import re
from collections.abc import Callable
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from riskplan.arrays import Bools, Floats, Ints
from riskplan.errors import InputError
from riskplan.tables.names import quoted

HOUR, DAY = 3600, 86_400

_EPOCH = date(1970, 1, 1).toordinal()
_SERIAL_EPOCH = 25_569
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:,?\s+|T)(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?=\s*[ap]\.?m))"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<zone>Z|UTC|GMT|[CEMP][SD]T)?(?P<offset>[+-]\d\d(?::?\d\d)?)?\s*(?P<again>DST|\*)?$",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(?:(\d\d)(?:[T :]?(\d\d)(\d\d)?(\d\d)?(Z)?)?)?")
_SERIAL = re.compile(r"[1-7]\d{4}(?:[.,]\d+)?")
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "EDT": -4, "EST": -5, "CDT": -5, "CST": -6}
_ZONES |= {"MDT": -6, "MST": -7, "PDT": -7, "PST": -8}


class Stamps(NamedTuple):
    wall: Ints
    """Seconds since 1970 on the clock as written, rounded to the minute."""
    offset: Floats
    """Seconds ahead of UTC, and NaN where a stamp does not say."""
    repeated: Bools
    """Marked as the second of the two hours that have one name in autumn."""
    has_hour_24: bool


class _Stamp(NamedTuple):
    days: tuple[int | None, int | None]
    """Read with the month first and with the day first. None where that gives no date."""
    seconds: float = 0.0
    offset: float = np.nan
    repeated: bool = False


def is_stamp(cell: str) -> bool:
    return _stamp(cell).days != (None, None)


def has_time_of_day(cell: str) -> bool:
    return _stamp(cell).seconds > 0


def parse_stamps(cells: list[str], place: Callable[[int], str], day_first: bool | None, consecutive: bool) -> Stamps:
    """Read a column. `consecutive` says that the days follow each other, which tells day from month."""
    stamps = [_stamp(cell) for cell in cells]
    days = np.array([stamp.days for stamp in stamps], dtype=float)
    if (unread := np.isnan(days).all(axis=1)).any():
        row = int(unread.argmax())
        raise InputError(f"{place(row)}: {quoted(cells[row])} is not a time. Write it as 2024-01-31 13:00.")
    if day_first is None:
        day_first = _shown_order(days, cells, place, consecutive)
    chosen = days[:, int(day_first)]
    if np.isnan(chosen).any():
        row = int(np.isnan(chosen).argmax())
        raise InputError(
            f"{place(row)}: {quoted(cells[row])} is no date with the {'day' if day_first else 'month'} first. "
            "Write all dates one way, and check --day-first or --month-first."
        )
    seconds = np.array([stamp.seconds for stamp in stamps])
    wall = (np.round((chosen * DAY + seconds) / 60) * 60).astype(np.int64)
    offset, repeated = np.array([stamp.offset for stamp in stamps]), np.array([stamp.repeated for stamp in stamps])
    return Stamps(wall, offset, repeated, bool((seconds == DAY).any()))


def _shown_order(days: Floats, cells: list[str], place: Callable[[int], str], consecutive: bool) -> bool:
    failures = np.isnan(days).sum(axis=0)
    if failures.any():
        return bool(failures[1] < failures[0])
    differing = days[:, 0] != days[:, 1]
    if consecutive or not differing.any():
        return bool(np.ptp(days[:, 1]) < np.ptp(days[:, 0]))
    row = int(differing.argmax())
    if re.match(r"\d+\.\d+\.\d", cells[row]):
        return True  # No convention puts the month first with points.
    raise InputError(
        f"{place(row)}: {quoted(cells[row])} is ambiguous: no date in the column shows whether the day or the month "
        "comes first. Give --day-first or --month-first."
    )


def _stamp(cell: str) -> _Stamp:
    if len(cell) > 64:
        return _Stamp((None, None))
    if _SERIAL.fullmatch(cell):
        whole, fraction = divmod(float(cell.replace(",", ".")), 1)
        return _Stamp((int(whole) - _SERIAL_EPOCH,) * 2, fraction * DAY)
    if compact := _COMPACT.fullmatch(cell):
        year, month, day, hour, minute, second, zone = compact.groups()
        cell = f"{year}-{month}-{day or 1} {hour or 0}:{minute or '00'}:{second or '00'}{zone or ''}"
    if not (clock := _CLOCK.search(cell)):
        return _Stamp(_days(cell))
    hour, minute, second = int(clock["hour"]), int(clock["minute"] or 0), (clock["second"] or "0").replace(",", ".")
    if clock["half"] and hour <= 12:
        hour = hour % 12 + 12 * (clock["half"].lower() == "p")
    seconds = hour * HOUR + minute * 60 + float(second)
    if seconds > DAY or minute > 59:
        return _Stamp((None, None))
    return _Stamp(_days(cell[: clock.start()]), seconds, _offset(clock["zone"], clock["offset"]), bool(clock["again"]))


def _offset(zone: str | None, offset: str | None) -> float:
    if offset:
        minutes = int(offset[-2:]) if len(offset) > 3 else 0
        return (int(offset[1:3]) * HOUR + minutes * 60) * (-1 if offset[0] == "-" else 1)
    return _ZONES[zone.upper()] * HOUR if zone else np.nan


@lru_cache(maxsize=4096)
def _days(text: str) -> tuple[int | None, int | None]:
    parts = re.split(r"[-/.,\s]+", text.strip(" .").lower())
    named = [part for part in parts if part[:3] in _MONTHS]
    numbers = [part for part in parts if part not in named]
    if len(named) > 1 or len(parts) not in (2, 3) or not all(map(str.isdecimal, numbers)):
        return None, None
    year_first = len(numbers[0]) == 4
    year = numbers.pop(0 if year_first else -1)
    if named:
        numbers.insert(0, str(_MONTHS.index(named[0][:3]) + 1))
    elif len(parts) == 2 and (len(year) != 4 or "." in text or "," in text):
        return None, None
    first, second = int(numbers[0]), int(numbers[1]) if len(numbers) > 1 else 1
    if year_first or named or len(numbers) == 1:
        return (_day(year, first, second),) * 2
    return _day(year, first, second), _day(year, second, first)


def _day(year: str, month: int, day: int) -> int | None:
    number = int(year) + (0 if len(year) != 2 else 1900 if int(year) >= 69 else 2000)
    try:
        return date(number, month, day).toordinal() - _EPOCH if 1800 <= number <= 2200 else None
    except (ValueError, OverflowError):
        return None
