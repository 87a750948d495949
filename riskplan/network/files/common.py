"""What the readers share."""

from pathlib import Path
from typing import Any, NamedTuple

from riskplan.errors import InputError
from riskplan.network.problem import Node
from riskplan.network.site import Border, CableType
from riskplan.tables import ReadOptions, read_json
from riskplan.tables.options import PathLike

FORMAT_VERSION = 2
_SUFFIXES = {
    "table": (".csv", ".tsv", ".xlsx", ".xls", ".txt"),
    "windio": (".yaml", ".yml"),
    "geojson": (".geojson",),
    "json": (".json",),
}


class Catalogue(NamedTuple):
    types: list[CableType]
    in_mw: bool = False
    notes: tuple[str, ...] = ()


class Layout(NamedTuple):
    """What a file says of a farm."""

    nodes: tuple[Node, ...]
    crs: str | None = None
    border: Border | None = None
    has_unread_power: bool = False
    notes: tuple[str, ...] = ()


def format_of(path: PathLike) -> str | None:
    name = Path(path).name.lower().removesuffix(".gz")
    return next((kind for kind, suffixes in _SUFFIXES.items() if name.endswith(suffixes)), None)


def current(document: Any, path: PathLike) -> Any:
    version = document.get("format_version", 1) if isinstance(document, dict) else 1
    if not any(version in (known, str(known)) for known in range(1, FORMAT_VERSION + 1)):
        raise InputError(
            f"{path} has format_version {version!r}, and this riskplan reads up to {FORMAT_VERSION}. Upgrade riskplan."
        )
    return document


def read_geojson(path: PathLike, options: ReadOptions | None) -> Any:
    """The document in a file that is named as GeoJSON or JSON, and None for any other."""
    return read_json(path, options) if format_of(path) in ("geojson", "json") else None
