"""Where a case keeps its settings and tables: a folder, or the sheets of a workbook."""

import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from riskplan.errors import InputError, suggest
from riskplan.siting.files.schema import FORMAT_VERSION, CaseFile
from riskplan.tables import ReadOptions, Table, find_table, numerals, read_table, read_toml, validate
from riskplan.tables.grid import CellGrid, pick
from riskplan.tables.names import clean, keyword
from riskplan.tables.netcdf import require_version
from riskplan.tables.reader import SUFFIXES, grid_table
from riskplan.tables.text import read_bytes, unreadable
from riskplan.tables.workbook import is_workbook, sheet_grids

_KEYS = {keyword(name): name for name in CaseFile.model_fields}
_SETTINGS_SHEETS = ("case", "settings", "parameters", "case.toml")


@dataclass(frozen=True)
class CaseSource:
    path: Path
    """The folder or the workbook."""
    settings_file: Path | None
    sheets: dict[str, CellGrid] | None
    options: ReadOptions

    @property
    def folder(self) -> Path:
        return self.path if self.sheets is None else self.path.parent

    def has(self, name: str) -> bool:
        return find_table(self.path, name) is not None if self.sheets is None else name in self.sheets

    def table(self, name: str, columns: Sequence[str] = (), hints: Iterable[str] = (), instead: str = "") -> Table:
        """The table `name`. `instead` tells, if it is absent, what else would do."""
        if self.sheets is not None and name in self.sheets:
            return grid_table(self.sheets[name], columns, self.options, hints=hints)
        if self.sheets is None and (path := find_table(self.path, name)):
            return read_table(path, columns, self.options, hints=hints)
        wanted = f"{name}.csv" if self.sheets is None else f"sheet {name!r}"
        raise InputError(f"{self.path} has no {wanted}. Add it{instead and ', or ' + instead}.")

    def settings(self) -> tuple[CaseFile, object] | None:
        """The settings and their place, if there are any."""
        sheet = next((self.sheets[name] for name in _SETTINGS_SHEETS if self.sheets and name in self.sheets), None)
        if sheet is not None:
            return checked_settings(_sheet_settings(sheet, self.options), sheet.source), sheet.source
        if self.settings_file is None:
            return None
        return checked_settings(read_toml(self.settings_file, self.options), self.settings_file), self.settings_file


def checked_settings(document: dict[str, Any], source: object) -> CaseFile:
    # First, since a newer file is likely to have unknown keys.
    if isinstance(version := document.get("format_version"), int):
        require_version(source, version, FORMAT_VERSION)
    case = validate(CaseFile, document, source)
    require_version(source, case.format_version, FORMAT_VERSION)
    return case


def open_source(path: Path, options: ReadOptions) -> CaseSource:
    """From a folder, its case.toml or a workbook."""
    if path.is_dir():
        return _folder_source(path, _named(path, "case.toml"), options)
    content = read_bytes(path)
    if is_workbook(content):
        sheets = {keyword(name).removesuffix(".csv"): grid for name, grid in sheet_grids(path, content).items()}
        return CaseSource(path, _named(path.parent, "case.toml"), sheets, options)
    if path.suffix.lower() in SUFFIXES and not path.name.lower().endswith(".toml.txt"):
        raise InputError(f"{path} is not a whole case. Give its folder, a workbook with a sheet per table, or netCDF.")
    return _folder_source(path.parent, path, options)


def _folder_source(folder: Path, settings_file: Path | None, options: ReadOptions) -> CaseSource:
    if not any(find_table(folder, name) for name in ("sites", "output")) and (book := find_table(folder, "case")):
        origin = open_source(book, options)
        return replace(origin, settings_file=settings_file)
    return CaseSource(folder, settings_file, None, options)


def _named(folder: Path, name: str) -> Path | None:
    try:
        return min((path for path in folder.iterdir() if path.name.lower() in (name, f"{name}.txt")), default=None)
    except OSError as error:
        raise unreadable(folder, error) from None


def _sheet_settings(grid: CellGrid, options: ReadOptions) -> dict[str, Any]:
    """The document that a sheet of keys and values stands for. `wind.unit` is the key `unit` of [wind]."""
    pairs, started = _pairs(grid, options), False
    document: dict[str, Any] = {}
    for row, (name, value) in enumerate(pairs.cells.tolist()):
        key = _key(name)
        started = started or bool(key) or bool(pairs.numeric[row, 1])
        if not (name and value and started):
            continue
        if not key:
            raise pairs.error(row, None, f"the key {name!r} is unknown. {suggest(name, CaseFile.model_fields)}")
        section = document.setdefault(key[0], {}) if len(key) > 1 else document
        if not isinstance(section, dict) or key[-1] in section:
            raise pairs.error(row, None, f"the key {name!r} is there twice. Remove one.")
        section[key[-1]] = _value(pairs.take(np.array([row])), key[-1])
    return document


def _pairs(grid: CellGrid, options: ReadOptions) -> Table:
    """The keys, and the values beside or below them."""
    cells, numeric, rows = grid.cells, grid.numeric, grid.rows
    for number, line in zip(grid.rows, grid.cells[:50].tolist(), strict=False):
        if sum(keyword(cell) in _KEYS for cell in line) > 2:
            cells, numeric, rows = grid.cells.T, grid.numeric.T, np.full(len(line), number)
    counts = [sum(bool(_key(cell)) for cell in column) for column in cells[:200].T.tolist()]
    if not any(counts) or len(counts) < 2:
        raise InputError(
            f"{grid.source} has no settings. Put a key, such as farms, in each row, and its value beside it."
        )
    keys = counts.index(max(counts))
    both = [keys, keys + 1 if keys + 1 < len(counts) else keys - 1]
    return Table(grid.source, ("key", "value"), 0, pick(cells, columns=both), rows, numeric[:, both], None, options)


def _key(cell: str) -> list[str]:
    first, *rest = clean(cell).split(".", 1)
    return [_KEYS[keyword(first)], *rest] if keyword(first) in _KEYS else []


def _value(pair: Table, key: str) -> Any:
    text = pair.texts("value")[0]
    if text.startswith(("[", "{")):
        with suppress(ValueError, RecursionError):
            return json.loads(text)
    if key in ("forced_in", "forced_out", "files"):
        return [name.strip() for name in text.replace(";", ",").split(",") if name.strip()]
    if numerals.is_number(text):
        number = float(pair.numbers("value")[0])
        return int(number) if number.is_integer() else number
    return {"true": True, "yes": True, "false": False, "no": False}.get(text.lower(), text)
