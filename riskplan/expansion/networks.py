"""Checks of a PyPSA network, and the changed copies of it from which models are built."""

import copy
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from riskplan.arrays import Floats
from riskplan.errors import InputError

CAPACITY = {
    "Generator": "p_nom",
    "Line": "s_nom",
    "Transformer": "s_nom",
    "Link": "p_nom",
    "Process": "p_nom",
    "StorageUnit": "p_nom",
    "Store": "e_nom",
}
CYCLIC = {"StorageUnit": "cyclic_state_of_charge", "Store": "e_cyclic"}
_SHEDDING = re.compile(r"load[ _-]?shed|lost[ _-]?load|unserved|\bvoll\b|^shed(ding)?$|^load$", re.IGNORECASE)
_UNSUPPORTED = {
    "committable": "unit commitment",
    "maintainable": "maintenance scheduling",
    "marginal_cost_quadratic": "quadratic costs",
}
_NEEDED = re.compile(r"[pse]_(nom|nom_min|nom_max|min_pu|max_pu)|(capital|marginal)_cost|efficiency|inflow|max_hours")
_INVARIANT = re.compile(r"bus\d*|carrier|active|[pse]_nom_(extendable|mod)")
_PORT = re.compile(r"bus(\d*)")


def copy_of(network: Any) -> Any:
    """A copy without the model of an earlier solve, which PyPSA refuses to copy."""
    model = vars(network).get("_model")
    return copy.deepcopy(network, {} if model is None else {id(model): None})


def static_of(network: Any, component: str) -> Any:
    """A component's table with one row for each name: that of the first scenario, if there are scenarios."""
    table = network.components[component].static
    if table.index.nlevels == 1:
        return table
    return table[table.index.get_level_values(0) == network.scenarios[0]].droplevel(0)


def shedding_generators(network: Any) -> list[str]:
    """The generators that stand for unserved load, known by their carrier or name."""
    table = static_of(network, "Generator")
    return [
        name
        for name, carrier in table.carrier[table.active].items()
        if _SHEDDING.search(str(carrier)) or _SHEDDING.search(name)
    ]


def require_supported(network: Any) -> None:
    """Refuse what is not linear, and the faults that PyPSA would only log."""
    if network.has_investment_periods:
        raise InputError("The network has investment periods, which are not supported. Give one period's network.")
    if static_of(network, "Bus").empty:
        raise InputError("The network has no buses. Give a PyPSA network with at least one.")
    weightings = network.snapshot_weightings.to_numpy(float)
    if not (np.isfinite(weightings).all() and weightings.min() >= 0):
        raise InputError("A snapshot weighting is missing or negative. Give numbers of at least 0.")
    for component in (*CAPACITY, "Load"):
        for fault in _faults(network, component):
            raise InputError(f"{component} {fault}")


def _faults(network: Any, component: str) -> Iterator[str]:
    table, series = network.components[component].static, network.components[component].dynamic
    table = table[table.active]
    names, buses = table.index.get_level_values(-1), static_of(network, "Bus").index
    for column, cells in table.items():
        column, over_time = str(column), series.get(column)
        if over_time is not None:
            over_time = None if over_time.empty else over_time.loc[:, over_time.columns.isin(table.index)]
        if column in _UNSUPPORTED:
            varying = [] if over_time is None else over_time.columns[over_time.fillna(0).any()].get_level_values(-1)
            for name in (*names[cells.fillna(0).astype(bool)], *varying):
                yield f"{name!r} sets {column}, and there is no support for {_UNSUPPORTED[column]}. Remove it."
        if _NEEDED.fullmatch(column) or (component, column) == ("Load", "p_set"):
            if over_time is not None and (gaps := np.argwhere(~np.isfinite(over_time.to_numpy(float)))).size:
                place = f"{over_time.columns[gaps[0, 1]]!r} has no {column} at {over_time.index[gaps[0, 0]]}"
                yield f"{place}. Give a finite number."
            for name in names[cells.isna() & ~table.index.isin([] if over_time is None else over_time.columns)]:
                yield f"{name!r} has no {column}. Give a number."
        if port := _PORT.fullmatch(column):
            unused = (cells.fillna("") == "") & (int(port[1] or 0) > 1)
            for name, bus in cells[~cells.isin(buses) & ~unused].items():
                yield f"{name!r} has the {column} {bus!r}, which is not in the network. Add that bus."
    if network.has_scenarios:
        table = network.components[component].static
        for column in filter(_INVARIANT.fullmatch, map(str, table.columns)):
            for name in (counts := table[column].groupby(level=-1).nunique()).index[counts > 1]:
                yield f"{name!r} has a {column} that differs between scenarios. Give it one value."


def add_shedding(network: Any, price: float) -> None:
    """Beside each load, a generator that can stand in for all of it."""
    loads = static_of(network, "Load")
    if (loads := loads[loads.active]).empty:
        return
    taken, suffix = static_of(network, "Generator").index, " lost load"
    while (loads.index + suffix).isin(taken).any():
        suffix += "+"
    demand = network.get_switchable_as_dense("Load", "p_set") * -network.c.loads.static["sign"]
    demand = demand.loc[:, demand.columns.get_level_values(-1).isin(loads.index)].clip(lower=0)
    network.add("Generator", loads.index + suffix, bus=loads.bus.to_numpy(), p_nom=1.0, marginal_cost=price)
    series = network.c.generators.dynamic
    demand = demand.rename(columns=lambda name: name + suffix, level=-1 if network.has_scenarios else None)
    series["p_max_pu"] = pd.concat([series["p_max_pu"], demand], axis=1)


def keep_scenarios(network: Any, weights: dict[str, float]) -> None:
    """Drop the other scenarios. The weights need not sum to 1, so PyPSA's own setters cannot be used."""
    network._scenarios_data = pd.Series(weights, name="weight").rename_axis("scenario").to_frame()
    network._risk_preference = None
    for component in network.components.values():
        component.static = component.static[component.static.index.get_level_values(0).isin(weights)]
        for name, frame in component.dynamic.items():
            if not frame.empty:
                component.dynamic[name] = frame.loc[:, frame.columns.get_level_values(0).isin(weights)]


def keep_snapshots(network: Any, positions: Any, objective: Floats) -> None:
    """Drop the other snapshots, set the objective weighting, and make all that is stored or under way cycle."""
    network.set_snapshots(network.snapshots[positions])
    network.snapshot_weightings["objective"] = objective
    for component in CAPACITY:
        table = network.components[component].static
        for column in table.columns:
            if column == CYCLIC.get(component) or str(column).startswith("cyclic_delay"):
                table[column] = True
