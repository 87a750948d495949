"""Writing a siting case."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from riskplan.errors import InputError
from riskplan.siting.files.archive import case_document, write_archive
from riskplan.siting.files.plans import write_plan
from riskplan.siting.files.schema import FORMAT_VERSION
from riskplan.siting.generation import generate
from riskplan.siting.plan import Plan, Result
from riskplan.siting.problem import Problem, checked_scenarios
from riskplan.tables import (
    atomic_path,
    find_table,
    require_writable,
    write_csv,
    write_netcdf,
    write_text,
    write_workbook,
)
from riskplan.tables.names import clean, fold
from riskplan.tables.options import PathLike
from riskplan.tables.reader import SUFFIXES
from riskplan.tables.writing import Rows, toml_text

Tables = dict[str, tuple[Sequence[str], Rows]]

_NETCDF = (".nc", ".nc4", ".netcdf")
_TABLES = ("sites", "nodes", "distances", "output", "demand", "probability")


def write(problem: Problem | Plan | Result, path: PathLike) -> None:
    """Save a problem, with every number exact.

    Args:
        problem: The problem. A plan or a result is saved as by `write_plan`.
        path: A netCDF file (`.nc`), a workbook (`.xlsx`), or a folder for CSV files.
    """
    if not isinstance(problem, Problem):
        write_plan(problem, path)
        return
    if Path(path).suffix.lower() in _NETCDF:
        write_archive(problem, path)
        return
    document = case_document(problem)
    if _needs_case(path, problem.sites, problem.nodes, problem.demand.indexes["scenario"]):
        document["reading"] = {"case_sensitive": True}
    tables = {"sites": _sites(problem), "distances": _grid(problem.distances), **_scenarios(problem.scenarios)}
    if problem.coordinates is not None:
        columns = {"node": problem.nodes, **_degrees(problem.coordinates, "node")}
        tables["nodes"] = list(columns), zip(*columns.values(), strict=True)
    _write_tables(Path(path), tables, document)


def write_scenarios(scenarios: xr.Dataset, path: PathLike) -> None:
    """Save scenarios for `read_scenarios`.

    Args:
        scenarios: `output` and `demand` in MW, and perhaps `probability`.
        path: A netCDF file (`.nc`), a workbook (`.xlsx`), or a folder for CSV files.
    """
    checked = xr.Dataset(
        checked_scenarios(scenarios.get("output"), scenarios.get("demand"), scenarios.get("probability"))
    )
    if Path(path).suffix.lower() in _NETCDF:
        write_netcdf(path, checked, "siting scenarios", FORMAT_VERSION)
    else:
        _write_tables(Path(path), _scenarios(checked), None)


def write_example(folder: PathLike) -> Path:
    """Write a small case to start from. It never replaces a file.

    Args:
        folder: Where to put its tables and case.toml.

    Returns:
        The folder.
    """
    path = Path(folder)
    taken = [path] if path.is_file() else []
    if path.is_dir():
        taken = [found for name in _TABLES if (found := find_table(path, name))] + list(path.glob("case.toml"))
    if taken:
        raise InputError(f"{taken[0]} already exists. Choose another folder for the example.")
    write(generate(scenarios=500), path)
    return path


def _write_tables(path: Path, tables: Tables, document: dict[str, Any] | None) -> None:
    suffix = "" if path.is_dir() else path.suffix.lower()
    if suffix == ".xlsx":
        write_workbook(path, tables if document is None else {"case": (["key", "value"], _pairs(document)), **tables})
    elif suffix in (*SUFFIXES, ".toml", ".json", ".gz"):
        raise InputError(f"Cannot write {path}: a case has several tables. Name a folder, a .xlsx or a .nc file.")
    else:
        _write_folder(path, tables, document)


def _write_folder(folder: Path, tables: Tables, document: dict[str, Any] | None) -> None:
    require_writable(folder, folder=True)
    present = {name: find_table(folder, name) for name in (*tables, "probability") if os.path.lexists(folder)}
    for name, found in present.items():
        if found is not None and found.name != f"{name}.csv":
            raise InputError(
                f"Cannot write {folder}: {found.name} would clash with the new case. Choose another folder."
            )
    # Every file is complete before the first replaces an old one.
    with ExitStack() as drafts:
        if document is not None:
            write_text(drafts.enter_context(atomic_path(folder / "case.toml")), toml_text(document))
        for name, (header, rows) in tables.items():
            write_csv(drafts.enter_context(atomic_path(folder / f"{name}.csv")), header, rows)
    if "probability" not in tables:
        (folder / "probability.csv").unlink(missing_ok=True)


def _needs_case(path: PathLike, *dimensions: Sequence[Any]) -> bool:
    """Whether some labels differ only in case. Labels that a table cannot tell apart are refused."""
    needed = False
    for labels in dimensions:
        names = [clean(label) for label in labels if isinstance(label, str)]
        if "" in names or len({fold(name, True) for name in names}) < len(names):
            raise InputError(
                f"Cannot write {path}: labels are blank or differ only in spaces. Rename them, or use .nc."
            )
        needed |= len(set(map(fold, names))) < len(names)
    return needed


def _pairs(document: dict[str, Any], prefix: str = "") -> Iterator[list[Any]]:
    for key, value in document.items():
        if isinstance(value, dict):
            yield from _pairs(value, f"{key}.")
        else:
            yield [prefix + key, json.dumps(value, ensure_ascii=False) if isinstance(value, tuple) else value]


def _sites(problem: Problem) -> tuple[list[str], Rows]:
    columns = {
        "site": problem.sites,
        "fixed_cost": problem.fixed_cost.values.tolist(),
        "turbine_cost": problem.turbine_cost.values.tolist(),
    }
    if problem.max_turbines_per_site is not None:
        columns["max_turbines"] = [None if np.isinf(cap) else int(cap) for cap in problem.max_turbines_per_site.values]
    if problem.coordinates is not None:
        columns |= _degrees(problem.coordinates, "site")
    return list(columns), zip(*columns.values(), strict=True)


def _degrees(coordinates: xr.Dataset, dimension: str) -> dict[str, Any]:
    return {axis: coordinates[f"{dimension}_{axis}"].values.tolist() for axis in ("latitude", "longitude")}


def _scenarios(scenarios: xr.Dataset) -> Tables:
    tables: Tables = {name: _grid(scenarios[name]) for name in ("output", "demand")}
    if np.ptp(scenarios["probability"].values) > 0:
        tables["probability"] = _grid(scenarios["probability"].expand_dims({"name": ["probability"]}, axis=1))
    return tables


def _grid(array: xr.DataArray) -> tuple[list[str], Rows]:
    down, across = (array.indexes[dimension] for dimension in array.dims)
    labels = (label if type(label) is int else str(label) for label in down)
    rows = ([label, *row.tolist()] for label, row in zip(labels, np.where(np.isinf(array), np.nan, array), strict=True))
    return [str(array.dims[0]), *across], rows
