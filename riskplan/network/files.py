"""Cases, layouts, catalogues and designs on disk."""

import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, Field, StrictBool

from riskplan.errors import InputError, naming
from riskplan.network.layout import CableType, from_layout
from riskplan.network.plan import Cable, Plan, Result
from riskplan.network.problem import Arc, Node, Problem, checked_arcs, checked_nodes
from riskplan.network.score import design_of
from riskplan.tables import (
    ReadOptions,
    Schema,
    Table,
    find_table,
    read_json,
    read_table,
    read_toml,
    require_writable,
    validate,
    write_csv,
    write_json,
    write_table,
    write_text,
)
from riskplan.tables.documents import Count, Number
from riskplan.tables.options import PathLike
from riskplan.tables.writing import toml_text

FORMAT_VERSION = 1
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".txt")
_ANSWERS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False, "": False}


class _Case(Schema):
    format_version: Count = FORMAT_VERSION
    directed: StrictBool
    allow_crossings: StrictBool | None = None
    one_per_route: StrictBool = False
    proposed: StrictBool = False


class _Cable(Schema):
    model_config = ConfigDict(coerce_numbers_to_str=True)
    tail: str = Field(alias="from")
    head: str = Field(alias="to")
    protected: StrictBool = False
    capacity: Count | None = Field(None, ge=0)
    cost: Number | None = Field(None, ge=0)


class _Design(Schema):
    # The output of `solve --json` is a design too.
    model_config = ConfigDict(extra="ignore")
    arcs: list[_Cable]


def read(
    path: PathLike,
    options: ReadOptions | None = None,
    *,
    capacity: int | None = None,
    catalogue: PathLike | Iterable[Sequence[float]] | None = None,
    allow_crossings: bool | None = None,
    clearance: float | None = None,
) -> Problem:
    """A case folder, or a layout file with the `capacity` or `catalogue` and `clearance` of `from_layout`.

    `catalogue` may name a table with the columns capacity and cost_per_length. `allow_crossings` overrides the case;
    a layout bans crossings unless it is true.
    """
    source = Path(path)
    source = source.parent if source.name == "case.toml" else source
    if source.is_dir():
        if (capacity, clearance) != (None, None) or catalogue is not None:
            raise InputError(
                f"{source} is a case, which lists its own candidates. Leave out capacity, catalogue and clearance, "
                "or give its table of nodes as a layout."
            )
        return _read_case(source, allow_crossings, options)
    nodes = _read_nodes(source, options)
    with naming(source):
        types = _read_catalogue(catalogue, options) if isinstance(catalogue, str | os.PathLike) else catalogue
        crossing = bool(allow_crossings)
        return from_layout(nodes, capacity=capacity, catalogue=types, allow_crossings=crossing, clearance=clearance)


def _read_case(folder: Path, allow_crossings: bool | None, options: ReadOptions | None) -> Problem:
    settings = folder / "case.toml"
    case = validate(_Case, _current(read_toml(settings, options), settings), settings)
    nodes = _read_nodes(_table_in(folder, "nodes"), options)
    arcs = _read_arcs(_table_in(folder, "arcs"), nodes, options)
    crossing = case.allow_crossings is not False if allow_crossings is None else allow_crossings
    switches = case.model_dump(include={"directed", "one_per_route", "proposed"})
    with naming(settings):
        return Problem(nodes, arcs, allow_crossings=crossing, **switches)


def _current(document: Any, path: PathLike) -> Any:
    version = document.get("format_version", FORMAT_VERSION) if isinstance(document, dict) else FORMAT_VERSION
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version!r}, and this riskplan reads {FORMAT_VERSION}. Upgrade riskplan."
        )
    return document


def _table_in(folder: Path, name: str) -> Path:
    if path := find_table(folder, name):
        return path
    raise InputError(f"{folder} has no {name}.csv. Add it: a network case has case.toml, nodes.csv and arcs.csv.")


def _places(table: Table) -> list[str]:
    return [table.place(row) for row in range(len(table))]


def _optional(table: Table, column: str) -> list[float | None]:
    values = table.numbers(column, missing=math.nan).tolist() if table.has(column) else [math.nan] * len(table)
    return [None if math.isnan(value) else value for value in values]


def _read_nodes(path: Path, options: ReadOptions | None) -> tuple[Node, ...]:
    table = read_table(path, ["name", "kind"], options, hints=["x", "y"])
    rows = zip(table.labels("name"), table.texts("kind"), _optional(table, "x"), _optional(table, "y"), strict=True)
    return checked_nodes(rows, _places(table), str(path))


def _read_arcs(path: Path, nodes: Sequence[Node], options: ReadOptions | None) -> tuple[Arc, ...]:
    table = read_table(path, ["from", "to", "capacity", "cost"], options, allow_empty=True)
    names = [node.name for node in nodes]
    ends = ([names[index] for index in table.match(end, names, "a node of the nodes table")] for end in ("from", "to"))
    rows = zip(*ends, table.counts("capacity").tolist(), table.numbers("cost", minimum=0).tolist(), strict=True)
    return checked_arcs(rows, nodes, _places(table))


def _read_catalogue(path: PathLike, options: ReadOptions | None) -> list[CableType]:
    table = read_table(path, ["capacity"], options, hints=["cost_per_length", "cost"])
    costs = table.numbers("cost" if table.has("cost") else "cost_per_length", minimum=0)
    return list(map(CableType, table.counts("capacity", minimum=1).tolist(), costs.tolist()))


def read_plan(path: PathLike, options: ReadOptions | None = None, *, problem: Problem | None = None) -> Plan:
    """A design that `write_plan` or `solve --json` gave, or a table with the columns from, to and perhaps protected.

    With `problem`, a node that it lacks is refused here.
    """
    plan = _read_cables(path, options)
    if problem is not None:
        with naming(path):
            design_of(problem, plan)
    return plan


def _read_cables(path: PathLike, options: ReadOptions | None) -> Plan:
    if not _is_table(path):
        design = validate(_Design, _current(read_json(path, options), path), path)
        return Plan(Cable(**cable.model_dump()) for cable in design.arcs)
    table = read_table(path, ["from", "to"], options, hints=Cable._fields[2:], allow_empty=True)
    answers = table.texts("protected") if table.has("protected") else [""] * len(table)
    for row, answer in enumerate(answers):
        if answer.lower() not in _ANSWERS:
            raise table.error(row, "protected", f"{answer!r} is neither true nor false. Write one of those.")
    flags = [_ANSWERS[answer.lower()] for answer in answers]
    columns = table.texts("from"), table.texts("to"), flags, _optional(table, "capacity"), _optional(table, "cost")
    with naming(path):
        return Plan(zip(*columns, strict=True))


def write(item: Problem | Plan | Result, path: PathLike) -> None:
    """Save a problem as a case folder, or a design as `write_plan` does."""
    if isinstance(item, Problem):
        _write_case(item, Path(path))
    else:
        write_plan(item, path)


def write_plan(plan: Plan | Result, path: PathLike) -> None:
    """Save a design, or a result's, as JSON, or as a table if the name ends in .csv, .tsv or .xlsx."""
    design = plan.plan if isinstance(plan, Result) else plan
    if not isinstance(design, Plan):
        raise InputError(f"Cannot write {plan!r}. Give a network problem, a plan, or a result that has a plan.")
    if _is_table(path):
        rows = [(*cable[:2], str(cable.protected).lower(), *cable[3:]) for cable in design.arcs]
        write_table(path, ["from", "to", *Cable._fields[2:]], rows)
    else:
        fields = plan.to_dict() if isinstance(plan, Result) else {"arcs": [cable.to_dict() for cable in design.arcs]}
        write_json(path, {"format_version": FORMAT_VERSION, **fields})


def _is_table(path: PathLike) -> bool:
    return Path(path).name.lower().removesuffix(".gz").endswith(_TABLE_SUFFIXES)


def _write_case(problem: Problem, folder: Path) -> None:
    require_writable(folder, folder=True)
    write_csv(folder / "nodes.csv", Node._fields, problem.nodes)
    write_csv(folder / "arcs.csv", ["from", "to", "capacity", "cost"], problem.arcs)
    switches = {name: getattr(problem, name) for name in _Case.model_fields if name != "format_version"}
    write_text(folder / "case.toml", toml_text({"format_version": FORMAT_VERSION, **switches}))
