"""A script that turns the workbook on standard input into JSON on standard output.

It runs in a process of its own because the parser aborts, taking its process along, when a damaged or sparse
workbook makes it ask for too much memory. It imports nothing of riskplan, to start quickly.
"""

import io
import json
import re
import sys
import zipfile
from contextlib import suppress
from datetime import timedelta

from python_calamine import CalamineWorkbook, SheetTypeEnum

TOO_MANY_CELLS = 3
_ERROR = re.compile(rb' t="e"(?=[^<>]*>)')
_UNCOMPUTED = re.compile(rb'<c (r="\w+")(?![^<>]* t="str")[^<>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def _text(value: object) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)


def _with_faults_shown(content: bytes) -> bytes:
    """An xlsx file in which #REF! and formulas never computed are text. The parser would give empty cells."""
    if not content.startswith(b"PK"):
        return content
    shown = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(shown, "w") as target:
        for name in source.namelist():
            part = source.read(name)
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                part = _ERROR.sub(b' t="str"', part)
                if b"<f>" in part:
                    part = _UNCOMPUTED.sub(rb'<c \1 t="str"><v>#UNCOMPUTED</v></c>', part)
            target.writestr(name, part)
    return shown.getvalue()


def main(memory: int, cells: int) -> None:
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    book = CalamineWorkbook.from_filelike(io.BytesIO(_with_faults_shown(sys.stdin.buffer.read())))
    sheets = {}
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            cells -= sheet.height * sheet.width
            if cells < 0:
                sys.exit(TOO_MANY_CELLS)
            sheets[about.name] = (sheet.start[0] if sheet.start else 0, sheet.to_python())
    sys.stdout.write(json.dumps(sheets, default=_text))


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
