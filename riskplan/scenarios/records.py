"""Reading files of load and wind records."""

import glob
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from riskplan.arrays import Bools, Ints
from riskplan.errors import InputError, suggest
from riskplan.scenarios import layout
from riskplan.scenarios.history import PERIODS, History, utc_offsets, zone_info
from riskplan.scenarios.stamps import DAY, HOUR, Stamps, parse_stamps
from riskplan.tables import ReadOptions, Table, read_table
from riskplan.tables.names import fold
from riskplan.tables.options import PathLike

Files = PathLike | Iterable[PathLike]

POWER_UNITS = {"MW": 1.0, "kW": 1e-3, "GW": 1e3}
SPEED_UNITS = {"m/s": 1.0, "knots": 1852 / 3600, "mph": 0.44704, "km/h": 1 / 3.6}
_FASTEST_WIND = 95.0
"""In m/s. No mean wind comes near it, and the usual marks of a gap, from 99.9 up, exceed it."""


@dataclass(frozen=True)
class _Request:
    dimension: str
    most: float
    timezone: str | None
    stamps: str | None
    column: str | None
    missing: tuple[str, ...]
    options: ReadOptions


def read_load(
    files: Files,
    *,
    unit: str = "MW",
    timezone: str | None = None,
    stamps: str | None = None,
    column: str | None = None,
    missing: Iterable[str | float] = (),
    options: ReadOptions | None = None,
) -> History:
    """Load in MW from ERCOT's workbooks or any tables of times by place. Names may hold `*`.

    `unit` is `MW`, `kW` or `GW`. `timezone` is the clock of stamps that name none. `stamps` says whether they mark the
    `start` or the `end` of their interval, where the title does not. `column` holds the values in a table with a row
    for each place and time. `missing` lists what marks a gap, such as -999.
    """
    factor = _factor(unit, POWER_UNITS)
    request = _Request("node", np.inf, timezone, stamps, column, tuple(map(str, missing)), options or ReadOptions())
    return _read(files, request).scaled(factor)


def read_wind(
    files: Files,
    *,
    unit: str = "m/s",
    timezone: str | None = None,
    stamps: str | None = None,
    column: str | None = None,
    missing: Iterable[str | float] = (),
    options: ReadOptions | None = None,
) -> History:
    """Wind speeds in m/s, read as `read_load` reads load. `unit` is `m/s`, `knots`, `mph` or `km/h`."""
    factor = _factor(unit, SPEED_UNITS)
    most = _FASTEST_WIND / factor
    request = _Request("site", most, timezone, stamps, column, tuple(map(str, missing)), options or ReadOptions())
    return _read(files, request).scaled(factor)


def _factor(unit: str, units: dict[str, float]) -> float:
    for name, factor in units.items():
        if name.lower() == unit.strip().lower():
            return factor
    raise InputError(f"The unit {unit!r} is unknown. {suggest(unit, units)}")


def _read(files: Files, request: _Request) -> History:
    if request.stamps not in (None, "start", "end"):
        raise InputError(f"stamps is {request.stamps!r}. Give 'start' or 'end'.")
    if request.timezone is not None:
        zone_info(request.timezone)
    return _join({path: _read_file(path, request) for path in find_files(files)}, request)


def find_files(files: Files, folder: Path = Path()) -> list[Path]:
    """The files that names and patterns stand for, seen from `folder`."""
    paths = []
    for name in [files] if isinstance(files, str | os.PathLike) else files:
        literal = "\0" in str(name) or os.path.lexists(folder / name)
        # Path.glob takes no absolute pattern.
        matches = [] if literal else sorted(glob.glob(str(name), root_dir=folder))  # noqa: PTH207
        # Excel keeps a lock file beside each open workbook.
        paths += [folder / match for match in matches if not Path(match).name.startswith("~$")] or [folder / name]
    if not paths:
        raise InputError("No files are named. Give at least one.")
    return list(dict.fromkeys(paths))


def _read_file(path: Path, request: _Request) -> History:
    table = read_table(path, (), request.options, hints=layout.HEADER_HINTS, fits=layout.detail)
    cells, columns = layout.stamp_cells(table)
    table, cells, remarks = _without_totals(table, cells)
    words = layout.title_words(table, columns)
    ending = bool(words & {"end", "ending", "he", "hourending", "hourend"})
    ercot = ending and bool(layout.ercot_zones(table))
    stamps = parse_stamps(cells, lambda row: table.place(row, columns[0]), request.options.day_first, ercot)
    values, passed = layout.place_values(table, columns, request.column, request.missing, request.most)
    if passed:
        remarks.append(f"{table.source}: these columns are not read: {', '.join(passed[:12])}.")
    step = _step(stamps.wall, cells[0])
    if ending and words & {"hour", "he", "hourending", "hourend"}:
        step = min(step, HOUR)
    ending = request.stamps == "end" if request.stamps else ending or stamps.has_hour_24
    # A date alone names its whole day or month, even under a title such as "month ending".
    if ending and (step < DAY or stamps.has_hour_24):
        stamps = stamps._replace(wall=stamps.wall - min(step, DAY))
    timezone = request.timezone or (layout.ERCOT_TIMEZONE if ercot else None)
    written = "UTC" if words & {"utc", "gmt"} else timezone
    offsets = _offsets(table, stamps, written, values.notna(), ending) if step < DAY else None
    starts = stamps.wall if offsets is None else stamps.wall - offsets
    groups = values.groupby(starts)
    if repeats := int((groups.count() > 1).any(axis=1).sum()):
        remarks.append(f"{table.source}: {repeats:,} times have more than one record, and their mean is used.")
    if offsets is not None:
        offsets = pd.Series(offsets).groupby(starts).first().to_numpy()
    history = History(groups.mean(), offsets, step, request.dimension, None, tuple(remarks))
    return history.in_timezone(timezone) if timezone and offsets is not None else history


def _without_totals(table: Table, cells: list[str]) -> tuple[Table, list[str], list[str]]:
    """Drop the rows at the foot whose time is a word, such as Total, or empty."""
    end = len(cells)
    while end > 1 and not any(map(str.isdigit, cells[end - 1])):
        end -= 1
    remarks = [f"{table.place(end)} and below: there is no time, so nothing is read."] if end < len(cells) else []
    return table.take(np.arange(end)), cells[:end], remarks


def _step(wall: Ints, example: str) -> int:
    """The usual time between records."""
    times = np.unique(wall)
    whole_days = not (times % DAY).any()
    if len(times) == 1:
        return HOUR if ":" in example or not whole_days else DAY if len(example) > 7 else PERIODS["month"]
    steps, counts = np.unique(np.diff(times), return_counts=True)
    if not whole_days and steps[0] < DAY:
        return min(int(steps[counts.argmax()]), HOUR if steps[0] <= HOUR else DAY)
    return PERIODS["month"] if steps[0] >= 28 * DAY else DAY


def _offsets(table: Table, stamps: Stamps, timezone: str | None, recorded: Any, ending: bool) -> Ints | None:
    """How far each stamp is ahead of UTC, if that is known."""
    silent = np.isnan(stamps.offset)
    if timezone is None or not silent.any():
        if silent.any() and not silent.all():
            raise table.error(int(silent.argmax()), None, "this time has no zone and others do. Give --timezone.")
        return None if silent.any() else stamps.offset.astype(np.int64)
    local = pd.DatetimeIndex(stamps.wall.astype("datetime64[s]")).tz_localize(
        zone_info(timezone),
        ambiguous=~(stamps.repeated | _second_time(stamps.wall, recorded)),
        # The last hour before the clocks go forward may be said to end at 02:00 or at 03:00.
        nonexistent=pd.Timedelta(hours=-1 if ending else 1),
    )
    return np.where(silent, stamps.wall - local.as_unit("s").asi8, stamps.offset).astype(np.int64)


def _second_time(wall: Ints, recorded: Any) -> Bools:
    """The rows whose place already had a record at the same time on the clock."""
    order = slice(None, None, -1 if wall[0] > wall[-1] else 1)
    seen = recorded.iloc[order].groupby(wall[order]).cumsum()
    return np.asarray((seen.where(recorded, 0) > 1).any(axis=1).to_numpy()[order])


def _join(parts: dict[Path, History], request: _Request) -> History:
    (first_path, first), *_ = parts.items()
    spellings: dict[str, str] = {}
    records = None
    for path, part in parts.items():
        if (part.period, part._offsets is None) != (first.period, first._offsets is None):
            raise InputError(
                f"{path} and {first_path} differ in the time between records, or only one has a known clock. "
                "Read them apart, or give --timezone."
            )
        frame = part._records.rename(
            columns=lambda name: spellings.setdefault(fold(name, request.options.case_sensitive), name)
        )
        if records is not None:
            _require_agreement(path, frame, records)
        records = frame if records is None else records.combine_first(frame)
    assert records is not None
    records = records[list(spellings.values())].sort_index()
    timezone = next((part.timezone for part in parts.values() if part.timezone), None)
    offsets = None
    if first._offsets is not None:
        known = pd.concat([pd.Series(part._offsets, part._records.index) for part in parts.values()])
        offsets = (
            utc_offsets(records.index.to_numpy(), timezone) if timezone else known.groupby(level=0).first().to_numpy()
        )
    remarks = tuple(remark for part in parts.values() for remark in part.remarks)
    return History(records, offsets, max(part._step for part in parts.values()), request.dimension, timezone, remarks)


def _require_agreement(path: Path, new: Any, old: Any) -> None:
    """Files may overlap, as long as they differ only by rounding."""
    new, old = new.align(old, join="inner")
    if (clash := ((new - old).abs() > 1e-3 * old.abs()).to_numpy()).any():
        row, column = np.argwhere(clash)[0]
        raise InputError(
            f"{path} gives {new.columns[column]!r} the value {new.iat[row, column]:g} at a time for which an earlier "
            f"file has {old.iat[row, column]:g}. Leave one of the files out."
        )
