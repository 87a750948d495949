"""Networks and plans in files. PyPSA reads and writes the networks."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np

from riskplan.errors import InputError, naming, suggest
from riskplan.expansion.library import quiet_pypsa, refusals, require_pypsa
from riskplan.expansion.networks import CAPACITY, copy_of, static_of
from riskplan.expansion.plan import Plan, Result, require_plan
from riskplan.expansion.problem import Problem, require_problem
from riskplan.expansion.score import capacities_of
from riskplan.tables import ReadOptions, atomic_path, is_netcdf, read_netcdf, read_table, require_writable, write_table
from riskplan.tables.inputs import note_read

if TYPE_CHECKING:
    from pypsa import Network

_COLUMNS = ("component", "name", "capacity")


def read(
    path: str | PathLike[str],
    options: ReadOptions | None = None,
    *,
    split: str | None = None,
    farms: int | None = None,
    lost_load: float | None = None,
    losses: int = 0,
) -> Problem:
    """Read a PyPSA network as a problem.

    Args:
        path: The network's netCDF file or CSV folder.
        options: Its `encoding` applies to a CSV folder. By default UTF-8.
        split: As in `Problem`.
        farms: As in `Problem`.
        lost_load: As in `Problem`.
        losses: As in `Problem`.

    Returns:
        The checked problem.
    """
    network = _read_network(path, options) if isinstance(path, str | PathLike) else path
    with naming(path if isinstance(path, str | PathLike) else "The network"):
        return Problem(network, split=split, farms=farms, lost_load=lost_load, losses=losses)


def write(problem: Problem | Network, path: str | PathLike[str], plan: Plan | Result | None = None) -> None:
    """Write a problem's network so that PyPSA opens it.

    Args:
        problem: The problem, or a network. Only the network is written, and not `split` and the other options.
        path: A name that ends in `.nc`, or else a CSV folder that is new or empty.
        plan: Sets `p_nom_opt`, `s_nom_opt` and `e_nom_opt`, and clears the time series of any earlier solve.
    """
    problem, target = require_problem(problem), Path(path)
    with quiet_pypsa():
        network = copy_of(problem.network)
        if plan is not None:
            _set_capacities(problem, network, plan)
        if target.suffix.lower() == ".nc":
            with atomic_path(target) as draft:
                network.export_to_netcdf(draft)
            return
        if target.suffix and not target.is_dir():
            raise InputError(
                f"Cannot write {path}: a network has no such format. End the name in .nc, or name a folder."
            )
        require_writable(target, folder=True)
        if target.is_dir():
            if any(target.iterdir()):
                raise InputError(f"Cannot write {path}: the folder is not empty. Choose a new one.")
            target.rmdir()
        with TemporaryDirectory(prefix=".riskplan-", dir=_made(target.absolute().parent)) as scratch:
            network.export_to_csv_folder(draft := Path(scratch, "network"))
            draft.rename(target)


def _made(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def read_plan(path: str | PathLike[str], options: ReadOptions | None = None) -> Plan:
    """Read a plan from a table, or from a network that riskplan or PyPSA has solved.

    Args:
        path: A table with the columns `component`, `name` and `capacity`, or a network's netCDF file or CSV folder.
        options: How to read a table that could be read in two ways.

    Returns:
        The table's capacities, or the `_opt` capacities of the network's extendable assets.
    """
    capacities: dict[tuple[str, str], float] = {}
    if Path(path).is_dir() or is_netcdf(path):
        network = _read_network(path, options)
        for component, attribute in CAPACITY.items():
            assets = static_of(network, component)
            amounts = assets[f"{attribute}_opt"][assets[f"{attribute}_extendable"] & assets.active]
            capacities |= {(component, name): amount for name, amount in amounts.items()}
    else:
        table = read_table(path, _COLUMNS, options, allow_empty=True)
        kinds = {kind.lower(): kind for kind in CAPACITY}
        rows = zip(table.texts("component"), table.texts("name"), table.numbers("capacity"), strict=True)
        for row, (kind, name, amount) in enumerate(rows):
            if kind.lower() not in kinds:
                raise table.error(row, "component", f"found {kind!r}. {suggest(kind, CAPACITY)}")
            if (kinds[kind.lower()], name) in capacities:
                raise table.error(row, "name", f"{kind} {name!r} is there twice. Remove one.")
            capacities[kinds[kind.lower()], name] = float(amount)
    with naming(path):
        return Plan(capacities)


def write_plan(plan: Plan | Result, path: str | PathLike[str]) -> None:
    """Write a plan as a table with the columns `component`, `name` and `capacity`. `write` puts it in a network.

    Args:
        plan: The capacities, or a result that holds them.
        path: A CSV file, or a workbook if the name ends in `.xlsx`.
    """
    if Path(path).suffix.lower() == ".nc":
        raise InputError(f"Cannot write {path}: a plan alone is a table. Use write(problem, path, plan) for a network.")
    write_table(path, _COLUMNS, [(*asset, amount) for asset, amount in require_plan(plan).capacities.items()])


def _read_network(path: str | PathLike[str], options: ReadOptions | None) -> Any:
    require_pypsa()
    source = Path(path)
    if not source.exists():
        raise InputError(f"{path} does not exist. Give a PyPSA network, as a netCDF file or a CSV folder.")
    if not ((source / "buses.csv").is_file() if source.is_dir() else is_netcdf(source)):
        raise InputError(f"{path} is not a PyPSA network. Give a netCDF file, or a CSV folder with a buses.csv.")
    # Our own reader refuses the damaged and the huge files on which HDF5 would hang.
    dataset = None if source.is_dir() else read_netcdf(source, None, 1)
    with quiet_pypsa() as pypsa, naming(path), refusals("read it"):
        network = pypsa.Network()
        if dataset is not None:
            network.import_from_netcdf(dataset)
        else:
            for file in source.iterdir():
                note_read(file)
            network.import_from_csv_folder(source, encoding=options.encoding if options else None)
    return network


def _set_capacities(problem: Problem, network: Any, plan: Plan | Result) -> None:
    amounts, misfits = capacities_of(problem, plan)
    if misfits:
        raise InputError(f"{misfits[0]} Give a plan for this network.")
    chosen = dict(zip(problem.assets.index, amounts, strict=True))
    for component, attribute in CAPACITY.items():
        table = network.components[component].static
        present = zip(table.index.get_level_values(-1), table[attribute], strict=True)
        table[f"{attribute}_opt"] = np.array([chosen.get((component, name), now) for name, now in present], float)
    for component in network.components:
        for name in component.defaults.index[component.defaults.status == "Output"].intersection(component.dynamic):
            component.dynamic[name] = component.dynamic[name].iloc[:, :0]
    network._objective = plan.objective if isinstance(plan, Result) else None
