"""The choices that settle what a file leaves open."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace

from riskplan.errors import InputError

PathLike = str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read files that can be read in more than one way. None, the default, leaves a choice to the file.

    Attributes:
        encoding: The code page of text that is not Unicode, such as `cp1250`.
        separator: One character, or `tab`.
        decimal: The decimal mark: `point` or `comma`.
        day_first: Whether 01/02/2024 is the first of February.
        case_sensitive: Whether labels that differ only in case are different labels.
        sheet: The sheet to read where a workbook holds several tables that fit.
    """

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    case_sensitive: bool | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        decimal = {".": "point", ",": "comma"}.get(self.decimal or "", self.decimal)
        if decimal not in (None, "point", "comma"):
            raise InputError(f"decimal is {self.decimal!r}. Give 'point' or 'comma'.")
        separator = "\t" if self.separator in ("tab", "\\t") else self.separator
        if separator is not None and (len(separator) != 1 or separator in '"\r\n\0'):
            raise InputError(f"separator is {self.separator!r}. Give one character, or 'tab'.")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise InputError(f"The encoding {self.encoding!r} is unknown. Give one such as 'cp1252'.") from None
        vars(self).update(decimal=decimal, separator=separator)

    def overridden_by(self, other: ReadOptions | None) -> ReadOptions:
        """Combine two sets of options.

        Args:
            other: The options that come first, or None.

        Returns:
            These options, except for those that `other` sets.
        """
        chosen = {} if other is None else vars(other)
        return replace(self, **{name: value for name, value in chosen.items() if value is not None})
