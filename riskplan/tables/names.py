"""Users' names: how they are cleaned, compared and kept from being taken for formulas."""

import re
import unicodedata

_FORMULA = re.compile(r"'*\s*[=+\-@]")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


def guard(name: str) -> str:
    """`name` behind an apostrophe if a spreadsheet would compute it. `clean` undoes this."""
    return f"'{name}" if _FORMULA.match(name) else name


def clean(cell: str) -> str:
    """The name in a cell, without padding or the apostrophe of `guard`."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def fold(name: str, case_sensitive: bool | None = False) -> str:
    """The form in which two spellings of a label are equal."""
    spaced = " ".join(unicodedata.normalize("NFC", name).split())
    return spaced if case_sensitive else spaced.casefold()


def keyword(name: str) -> str:
    """The form in which `Fixed Cost` and `fixed_cost` are equal."""
    return re.sub(r"[\s_\-]+", "", name).casefold()


def quoted(cell: str) -> str:
    """A cell for a message, cut short if it is long."""
    return repr(cell if len(cell) <= 60 else cell[:57] + "...")
