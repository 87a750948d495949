"""The cells of a text file or of a sheet, before any header is known."""

import csv
import io
import re
from array import array
from collections import Counter, deque
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.dtypes import StringDType

from riskplan.arrays import Bools, Ints
from riskplan.errors import InputError
from riskplan.tables import limits
from riskplan.tables.names import clean, keyword

Cells = np.ndarray[Any, Any]
"""An array of NumPy's variable-width strings, which takes a quarter of the memory of Python's."""

TEXT = StringDType()
HEAD_ROWS = 200
"""How far down the header is looked for."""
_SEPARATORS = "\t;|,"
_CHUNK_ROWS = 256
"""Few enough that the rows are gone before the garbage collector looks at them."""


@dataclass(frozen=True, eq=False)
class CellGrid:
    """Trimmed text cells in a rectangle."""

    source: str
    cells: Cells
    rows: Ints
    """The number of each row as an editor shows it."""
    numeric: Bools
    """Cells that a workbook stores as numbers, whose decimal mark is not in doubt."""
    separator: str | None = None


def text_grid(source: str, text: str, separator: str | None, expected: Collection[str]) -> CellGrid:
    """Split delimited text. `expected` holds keywords of the header, which help to find the separator."""
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text[:200], re.IGNORECASE):
        separator, text = separator or declared[1].replace('"', ","), text[declared.end() - 1 :]
    separator = separator or _find_separator(text[: 2**18], expected)
    height = text.count("\n") + 1
    limits.require_within(source, text.count(separator) + height, limits.MAX_CELLS, "cells")
    records = _records(source, text, separator)
    blocks, lines, width = deque[Cells](), array("q"), 1
    while chunk := list(islice(records, _CHUNK_ROWS)):
        lines.extend(line for line, _ in chunk)
        width = max(width, *(len(row) for _, row in chunk))
        limits.require_within(source, width, limits.MAX_COLUMNS, "columns")
        limits.require_within(source, width * height, limits.MAX_CELLS, "cells")
        padded = [row if len(row) == width else row + [""] * (width - len(row)) for _, row in chunk]
        blocks.append(np.array(list(map(str.strip, chain.from_iterable(padded))), dtype=TEXT).reshape(-1, width))
    cells = np.zeros((len(lines), width), dtype=TEXT)
    for start in range(0, len(lines), _CHUNK_ROWS):
        block = blocks.popleft()
        cells[start : start + _CHUNK_ROWS, : block.shape[1]] = block
    return CellGrid(source, cells, np.array(lines, dtype=np.int64), np.zeros(cells.shape, dtype=bool), separator)


def hits(row: Collection[str], expected: Collection[str]) -> int:
    """How many of the expected keywords a row holds."""
    return len({keyword(clean(cell)) for cell in row}.intersection(expected)) if expected else 0


def _records(source: str, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    # StringIO would take four bytes a character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace") + b"\n\0"), encoding="utf-8", newline="\n")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for row in reader:
            if row == ["\0"] and start == reader.line_num:
                return
            if row and row[-1].endswith("\0"):
                break  # The end mark was swallowed by a quoted cell.
            if row:
                yield start, row
            start = reader.line_num + 1
    except csv.Error:
        pass
    raise InputError(f"{source}, row {start}: a quotation mark is never closed, or a cell is huge. Mend the row.")


def _find_separator(sample: str, expected: Collection[str]) -> str:
    """The one that shows the most of the header, and then gives the most rows of one width."""

    def merit(separator: str) -> tuple[int, int]:
        try:
            reader = csv.reader(sample.split("\n"), delimiter=separator, skipinitialspace=True)
            rows = list(islice(filter(None, reader), HEAD_ROWS))
        except csv.Error:
            return 0, 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max((hits(row, expected) for row in rows[:30]), default=0), max(widths.values(), default=0)

    present = [separator for separator in _SEPARATORS if separator in sample] or [",", " "]
    return present[0] if len(present) == 1 else max(present, key=merit)
