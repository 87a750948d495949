"""YAML with `!include`. The loader is a safe one, and an included file is read only when its content is asked for."""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from riskplan.errors import InputError
from riskplan.tables import ReadOptions, limits
from riskplan.tables.text import decode, read_bytes

_LONGEST_CHAIN = 16


class _Include(NamedTuple):
    name: str


@cache
def _loader() -> Any:
    import yaml

    class Loader(yaml.SafeLoader):  # type: ignore[misc]
        pass

    Loader.add_constructor("!include", lambda loader, node: _Include(loader.construct_scalar(node)))
    # As in YAML 1.2, which windIO uses, 1e6 is a number and a name such as NO is text.
    Loader.add_implicit_resolver("tag:yaml.org,2002:float", re.compile(r"^[-+]?\d+\.?\d*[eE][-+]?\d+$"), "-+0123456789")
    Loader.add_constructor("tag:yaml.org,2002:int", lambda loader, node: _whole(loader.construct_scalar(node)))
    Loader.add_constructor("tag:yaml.org,2002:bool", lambda loader, node: _truth(loader.construct_scalar(node)))
    return Loader


def _whole(text: str) -> int | str:
    """A number with a leading zero is more likely a name."""
    return int(text) if re.fullmatch(r"[-+]?(0|[1-9]\d*)", text) else text


def _truth(text: str) -> bool | str:
    return {"true": True, "false": False}.get(text.lower(), text)


class Entry(NamedTuple):
    """A part of a document, which knows its file and its place there. What is absent has the value None."""

    value: Any
    file: Path
    steps: str
    options: ReadOptions | None

    @classmethod
    def read(cls, path: Path, options: ReadOptions | None) -> Entry:
        return cls(_Include(path.name), path, "", options)._resolved()

    @property
    def place(self) -> str:
        return f"{self.file}, at {self.steps.removeprefix('.')}" if self.steps else str(self.file)

    def has(self, key: str | int) -> bool:
        return isinstance(self.value, dict) and self.value.get(key) is not None

    def at(self, *keys: str | int) -> Entry:
        entry = self
        for key in keys:
            value = entry.value[key] if entry.has(key) else None
            entry = entry._replace(value=value, steps=f"{entry.steps}.{key}")._resolved()
        return entry

    def each(self) -> list[Entry]:
        """The items of a list. Anything else stands for a list of one."""
        if not isinstance(self.value, list):
            return [] if self.value is None else [self]
        items = enumerate(self.value)
        return [self._replace(value=item, steps=f"{self.steps}[{index}]")._resolved() for index, item in items]

    def number(self) -> float:
        if type(self.value) not in (int, float) or not abs(self.value) <= 1e15:
            raise self.error("Give a finite number.")
        return float(self.value)

    def numbers(self) -> list[float]:
        if self.value is None:
            raise self.error("Give a list of numbers.")
        return [item.number() for item in self.each()]

    def text(self) -> str:
        if type(self.value) not in (str, int, float):
            raise self.error("Give text.")
        return str(self.value)

    def error(self, remedy: str) -> InputError:
        if self.value is None:
            return InputError(f"{self.place}: this is missing. {remedy}")
        found = (
            ascii(self.value)[:60] if isinstance(self.value, str | float | int) else f"a {type(self.value).__name__}"
        )
        return InputError(f"{self.place}: found {found}. {remedy}")

    def _resolved(self) -> Entry:
        entry = self
        for _ in range(_LONGEST_CHAIN):
            if not isinstance(entry.value, _Include):
                return entry
            path = entry.file.parent / entry.value.name
            if entry.steps and not path.is_file():
                raise InputError(
                    f"{entry.place}: the included file {path} does not exist. Put it there, or correct the name."
                )
            entry = Entry(_parse(path, self.options), path, "", self.options)
        raise InputError(f"{self.place}: the files include each other without end. Remove one !include.")


def _parse(path: Path, options: ReadOptions | None) -> Any:
    import yaml

    text = decode(path, read_bytes(path, limits.MAX_DOCUMENT_BYTES), options.encoding if options else None)
    try:
        return yaml.load(text, _loader())
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: this is not plain YAML ({error.problem}). Correct it there.") from None
    except (yaml.YAMLError, ValueError, RecursionError, TypeError, KeyError, AttributeError):
        raise InputError(f"{path} is not plain YAML, or is nested too deeply. Check the file.") from None
