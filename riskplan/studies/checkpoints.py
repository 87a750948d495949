"""The finished points of a study, in a JSON file that is replaced atomically as each one comes."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from riskplan.errors import InputError
from riskplan.solver import Result, Status
from riskplan.tables import read_json, require_writable, write_text
from riskplan.tables.inputs import protecting_inputs
from riskplan.tables.netcdf import require_version
from riskplan.tables.options import PathLike

REMEDY = "Choose another file for the store, or delete this one to start afresh."


class Checkpoint:
    """`saved` lists what an earlier run with the same `inputs` finished. With no path, nothing is read or written.

    Each record is a JSON object, known by its entry `point`. `upgrade` turns an older document into today's.
    """

    def __init__(
        self,
        path: PathLike | None,
        kind: str,
        version: int,
        inputs: Callable[[], Mapping[str, Any]],
        upgrade: Callable[[Any], Any] = lambda document: document,
    ) -> None:
        self.path = None if path is None else Path(path)
        self.saved: list[dict[str, Any]] = []
        if self.path is not None:
            require_writable(self.path)
            self._head: dict[str, Any] = {"riskplan_format": kind, "format_version": version, "inputs": inputs()}
            if self.path.is_file() and self.path.stat().st_size:
                self.saved = self._read(self.path, upgrade)
        self._lines = {point_key(record["point"]): json.dumps(record) for record in self.saved}

    def add(self, record: Mapping[str, Any]) -> None:
        if self.path is not None:
            self._lines[point_key(record["point"])] = json.dumps(record)
            lines = ",\n".join(self._lines.values())
            write_text(self.path, f'{json.dumps(self._head)[:-1]}, "points": [\n{lines}\n]}}\n')

    def misfit(self, point: object) -> InputError:
        """The error for a saved point that fails its check."""
        return InputError(f"{self.path}: the point {point} does not fit this study's inputs. {REMEDY}")

    def _read(self, path: Path, upgrade: Callable[[Any], Any]) -> list[dict[str, Any]]:
        kind = self._head["riskplan_format"]
        damaged = InputError(f"{path} is not a {kind}, or is damaged. Choose another file for the store.")
        try:
            # A block of its own, as this is the one file that is both read and written.
            with protecting_inputs():
                document = upgrade(read_json(path))
            if document["riskplan_format"] != kind:
                raise damaged
        except (InputError, KeyError, TypeError):
            raise damaged from None
        require_version(path, document.get("format_version"), self._head["format_version"])
        inputs, points = document.get("inputs"), document.get("points")
        if not (isinstance(inputs, dict) and isinstance(points, list)):
            raise damaged
        if not all(isinstance(record, dict) and "point" in record for record in points):
            raise damaged
        if changed := [name for name, value in self._head["inputs"].items() if inputs.get(name) != value]:
            raise InputError(f"{path} was made for other inputs: {', '.join(changed)} changed. {REMEDY}")
        return points


def point_key(point: object) -> str:
    return json.dumps(point, sort_keys=True)


def deserves_more_time(result: Result[Any], time_limit: float | None) -> bool:
    """Whether a saved result ran out of time under a shorter limit than this."""
    earlier = result.settings.get("time_limit")
    timed_out = result.status in (Status.FEASIBLE, Status.UNKNOWN) and isinstance(earlier, int | float)
    return timed_out and (time_limit is None or time_limit > result.settings["time_limit"])
