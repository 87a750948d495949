"""The records in one table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.errors import InputError
from riskplan.scenarios.clocks import DAY, Clock
from riskplan.scenarios.geography import LATITUDE, LONGITUDE
from riskplan.scenarios.history import History
from riskplan.scenarios.records import values
from riskplan.scenarios.records.description import Description, Request, steps_text
from riskplan.scenarios.records.layout import Layout, find_layout
from riskplan.scenarios.records.places import PlaceColumn
from riskplan.scenarios.records.preamble import number, zone_in
from riskplan.scenarios.records.publishers import ERCOT, ercot_ends, recognise
from riskplan.scenarios.records.sheet import Sheet, find_sheet
from riskplan.scenarios.records.time_columns import TimeColumns, find_time_columns, title_clock
from riskplan.scenarios.records.timeline import Timeline, held_through_blanks, likely_clock, timeline
from riskplan.scenarios.records.times import Times, read_times
from riskplan.scenarios.records.titles import EAST, bare
from riskplan.scenarios.series import POWER, Series, added
from riskplan.tables import Table
from riskplan.tables.grid import CellGrid
from riskplan.tables.names import fold, quoted


class _Place(NamedTuple):
    label: str
    series: Series
    """With the numbers as written."""
    measure: values.Measure
    clock: Clock | None


def read_table_records(grid: CellGrid, request: Request) -> History:
    sheet = find_sheet(grid, request)
    known = request.given.filled_from(sheet.preamble.description()).filled_from(recognise(sheet.table, sheet.preamble))
    columns = find_time_columns(sheet.table, known.time)
    sheet = _records_only(sheet, columns, known)
    table = sheet.table
    titled = title_clock(table, columns, sheet.units)
    stated = (
        request.given.clock or titled or zone_in(sheet.preamble.about(table.header[columns.used[0]])) or known.clock
    )
    clock = Clock.named(name) if (name := stated or known.timezone) else None
    times = read_times(table, columns, known, clock, consecutive=known.publisher == ERCOT)
    if known.publisher == ERCOT and not times.ending:
        if known.stamps is None and np.isnan(times.offset).all() and ercot_ends(table, times.wall):
            times = replace(times, ending=True)
        else:  # Someone has worked on the times, so their clock is open.
            known = replace(known, timezone=request.given.timezone)
            clock = clock if stated or known.timezone else None
    if known.publisher == ERCOT and request.dimension == "node":
        known = known.filled_from(Description(unit="MW"))
    layout = find_layout(sheet, columns, times, known, request)
    numbers = _numbers(table, layout, known, request)
    remarks = [*sheet.remarks, *times.remarks, *layout.remarks]
    if stated and not request.given.clock and np.isnan(times.offset).any() and (times.wall % DAY).any():
        recorded = np.asarray(~np.isnan(numbers).all(axis=1))
        clock, doubt = likely_clock(stated, times.wall, recorded, times.ending, known.timezone)
        remarks += [f"{table.source}: {doubt}"] if doubt else []
    zoned = titled == "UTC" or (columns.zone is None and columns.utc is None and not np.isnan(times.offset).all())
    if layout.places is not None and known.offsets and not request.given.clock:
        offsets = np.array([known.offsets.get(name, np.nan) for name in layout.places.names])[layout.places.codes]
        times = replace(times, offset=np.where(np.isnan(times.offset), offsets, times.offset))
    rows = _Rows(table, columns, times, numbers, clock, known)
    places = list(rows.by_column(layout) if layout.places is None else rows.by_place(layout, layout.places))
    series = {each.label: values.converted(each.series, each.measure, known, each.label) for each in places}
    remarks += [*rows.remarks, *values.doubts(series, [each.measure for each in places], known, table.source)]
    line = _line(table, columns, layout, known, times.ending, places[0])
    history = History(series, places[0].clock, request.dimension, None, tuple(dict.fromkeys(remarks)), (line,), zoned)
    return history.in_timezone(known.timezone) if known.timezone and places[0].clock else history


def _records_only(sheet: Sheet, columns: TimeColumns, known: Description) -> Sheet:
    """Without the rows at the foot whose time is a word, such as Total, or empty, and those that `where` leaves out."""
    table, end = sheet.table, len(sheet.table)
    while end > 1 and not _may_be_time(table.cells[end - 1, columns.used[0]]):
        end -= 1
    if end < len(table):
        remark = f"{table.place(end)} and below: there is no time, so nothing is read."
        sheet, table = replace(sheet, remarks=(*sheet.remarks, remark)), table.take(slice(end))
    for title, text in known.where.items():
        codes, texts = table.coded(title)
        kept = np.array([fold(each) == fold(text) for each in texts])
        if not kept.any():
            listed = ", ".join(map(quoted, texts[:8]))
            raise table.error(None, title, f"no row has {text!r} here. Give one of {listed}.")
        table = table.take(kept[codes])
    if known.decimal and not table.options.decimal and table.separator == ",":
        table = replace(table, options=replace(table.options, decimal=known.decimal))
    return replace(sheet, table=table)


def _may_be_time(cell: str) -> bool:
    return any(map(str.isdigit, cell)) and not cell.lower().startswith(("total", "sum", "mean", "average", "#"))


def _numbers(table: Table, layout: Layout, known: Description, request: Request) -> Floats:
    """Rows x columns, as written. NaN is no record."""
    read = partial(table.matrix, missing=np.nan, marks=known.missing)
    numbers = read(list(layout.measures))
    for position, (column, found) in enumerate(layout.measures.items()):
        if found.title.kind == EAST:
            if found.title.height not in layout.northward:
                raise table.error(None, column, "this is only the eastward wind. Add the northward one, v.")
            numbers[:, position] = np.hypot(numbers[:, position], read([layout.northward[found.title.height]])[:, 0])
        if fault := values.implausible(numbers[:, position], found, known, request):
            raise table.error(fault[0], column, fault[1])
    return numbers


@dataclass
class _Rows:
    """Turns the rows of a table into a series for each place."""

    table: Table
    columns: TimeColumns
    times: Times
    numbers: Floats
    clock: Clock | None
    known: Description
    remarks: list[str] = field(default_factory=list)

    def by_column(self, layout: Layout) -> Iterator[_Place]:
        line = self._timeline(None)
        for label, numbers, found in zip(self._labels(layout), line.values.T, layout.measures.values(), strict=True):
            title = found.title
            series = replace(
                self._series(line, numbers),
                aliases=(title.text, title.name, title.place, label.rpartition("|")[2]),
                plain_label=title.name if label == title.text else None,
                nameless=title.nameless,
                coordinates=self._coordinates("", 0) if len(layout.measures) == 1 else None,
            )
            yield _Place(label, series, found, line.clock)

    def by_place(self, layout: Layout, places: PlaceColumn) -> Iterator[_Place]:
        (found,) = layout.measures.values()
        parts = None if places.parts is None else self.table.coded(places.parts)[0]
        for label, rows in zip(places.names, _groups(places.codes), strict=True):
            pieces = [rows] if parts is None else [rows[each] for each in _groups(parts[rows])]
            lines = list(map(self._timeline, pieces))
            series = self._sum(label, [self._series(line, line.values[:, 0]) for line in lines])
            coordinates = self._coordinates(
                label if len(places.names) > 1 or label in self.known.coordinates else "", rows[0]
            )
            series = replace(series, aliases=(label.rpartition("|")[2],), coordinates=coordinates)
            yield _Place(label, series, found, lines[0].clock)

    def _sum(self, label: str, parts: list[Series]) -> Series:
        """An area that begins or ends days within its zone's records was no part of it then."""
        total = added(parts, f"{label!r} in {self.table.source}")
        for position, part in enumerate(parts):
            if max(part.starts[0] - total.starts[0], total.starts[-1] - part.starts[-1]) > DAY:
                parts[position] = part.padded(total)
                self.remarks.append(
                    f"{self.table.source}: an area of {label!r} has records for only a part of the time."
                )
        return added(parts, label)

    def _timeline(self, rows: Ints | None) -> Timeline:
        def complain(row: int, message: str) -> InputError:
            return self.table.error(row if rows is None else int(rows[row]), self.columns.used[0], message)

        times, numbers = (self.times, self.numbers) if rows is None else (self.times.take(rows), self.numbers[rows])
        line = timeline(times, numbers, self.clock, complain)
        self.remarks += [f"{self.table.source}: {remark}" for remark in line.remarks]
        return line

    def _series(self, line: Timeline, numbers: Floats) -> Series:
        if self.times.step or self.times.ending or self.times.length[0]:
            return Series(line.starts, line.lengths, numbers)
        return Series(*held_through_blanks(line.starts, line.lengths, numbers))

    def _labels(self, layout: Layout) -> list[str]:
        """The titles, without their units once any is converted. ENTSO-E puts the place after the unit."""
        converted = any(found.unit.factor != 1 or found.unit.energy for found in layout.measures.values())
        header = list(self.table.header)
        for column, (title, *_) in layout.measures.items():
            header[column] = title.text.partition("] - ")[2] or (title.name if converted else title.text)
        return replace(self.table, header=tuple(header)).header_labels(list(layout.measures))

    def _coordinates(self, place: str, row: int) -> tuple[float, float] | None:
        """From columns of their own, or from the lines above the table."""
        cells = dict(zip(map(bare, self.table.header), self.table.cells[row].tolist(), strict=True))
        latitude, longitude = (
            next((number(cells[name]) for name in names if name in cells), None) for names in (LATITUDE, LONGITUDE)
        )
        if latitude is not None and longitude is not None and abs(latitude) <= 90 and abs(longitude) <= 360:
            return latitude, longitude
        return self.known.coordinates.get(place)


def _groups(codes: Ints) -> list[Ints]:
    """The rows that have each code, in their order."""
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)


def _line(table: Table, columns: TimeColumns, layout: Layout, known: Description, ending: bool, first: _Place) -> str:
    """How the file was read."""

    def titles(positions: Sequence[int]) -> str:
        return ", ".join(quoted(table.header[column]) for column in positions[:5]) + ", ..." * (len(positions) > 5)

    measures = list(dict.fromkeys(map(str, layout.measures.values())))
    said = [f"{' and '.join(measures[:3])} from {titles(list(layout.measures))}"]
    if isinstance(known.capacity, float) and first.measure.unit.quantity == POWER:
        said[0] += f", with {known.capacity:g} MW installed"
    if (places := layout.places) is not None:
        parts = "" if places.parts is None else f", each the sum over {titles([places.parts])}"
        said.append(
            f"{len(places.names):,} place{'s' * (len(places.names) > 1)} under {titles([places.column])}{parts}"
        )
    said += [f"rows with {title} = {text}" for title, text in known.where.items()]
    timed = first.series.lengths.min() < DAY
    marks = "" if not timed else " that end at the times" if ending else " that start at the times"
    said.append(f"steps of {steps_text(first.series.lengths)}{marks} under {titles(columns.used)}")
    if timed and first.clock is not None:
        said.append(
            f"clock {first.clock.name}"
            + f", shown in {known.timezone}" * (known.timezone not in (None, first.clock.name))
        )
    elif timed:
        said.append("clock unknown")
    return f"{table.source}{f' ({known.publisher})' if known.publisher else ''}: {'; '.join(said)}."
