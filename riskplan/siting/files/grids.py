"""The tables of a case as labelled arrays, matched to each other by label."""

import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from riskplan.arrays import Ints
from riskplan.errors import InputError
from riskplan.risk.measure import checked_probabilities
from riskplan.scenarios.geography import LATITUDE, LONGITUDE, table_coordinates
from riskplan.siting.files.schema import CoordinatesSection
from riskplan.siting.files.source import CaseSource
from riskplan.tables import Table, numerals, read_table
from riskplan.tables.names import keyword, quoted
from riskplan.tables.table import Place, match_labels

Degrees = dict[str, tuple[float, float]]

_INTEGER = re.compile(r"0|[1-9][0-9]{0,17}")
_SUMMARIES = ("total", "grandtotal", "sum", "summe", "mean", "average")
_RECIPE = "describe [wind] and [demand] in case.toml"
_log = logging.getLogger("riskplan")


@dataclass(frozen=True)
class Labels:
    """The labels of a dimension, and the table that set them."""

    dimension: str
    names: list[str]
    source: str

    def order(self, table: Table, names: Sequence[str], place: Place) -> Ints:
        """Where `names` has each of these labels. It must have them all and no other."""
        found = match_labels(names, self.names, f"a {self.dimension} of {self.source}", place, table.options)
        order = np.full(len(self.names), -1)
        order[found] = np.arange(len(found))
        if (order < 0).any():
            absent = quoted(self.names[int(order.argmin())])
            raise InputError(
                f"{table.source} lacks the {self.dimension} {absent} of {self.source}. Add it, or remove it there."
            )
        return order


def read_sites(origin: CaseSource) -> tuple[Table, Labels]:
    table = origin.table("sites", ["fixed_cost", "turbine_cost"], hints=["site"])
    column = table.find("site", "name")
    table = _without_summaries(table, table.index("site" if column is None else column))
    names = table.labels("site" if column is None else column)
    for title in table.header:
        # Other columns are free, but a misspelt cap would be lost without a word.
        if keyword(title).startswith("maxturb") and keyword(title) not in ("maxturbines", "maxturbinespersite"):
            raise table.error(None, title, "this column is unknown. Name it 'max_turbines' to cap each site.")
    return table, Labels("site", names, table.source)


def site_caps(table: Table, sites: Labels) -> dict[str, int] | None:
    column = table.find("max_turbines", "max_turbines_per_site")
    if column is None:
        return None
    capped = ~np.isnan(table.numbers(column, missing=np.nan))
    names = [name for name, has_cap in zip(sites.names, capped, strict=True) if has_cap]
    return dict(zip(names, table.take(capped).counts(column).tolist(), strict=True))


def read_distances(origin: CaseSource, sites: Labels) -> tuple[xr.DataArray, Labels]:
    table = origin.table("distances", hints=["node", *sites.names], instead="give latitudes and longitudes")
    table = _without_summaries(table, 0)
    if keyword(table.header[0]) == "site" and not table.has("node"):
        _, nodes, values = _matrix(table, "site", sites, "node", None, missing=np.nan)
        values = values.T
    else:
        nodes, _, values = _matrix(table, "node", None, "site", sites, missing=np.nan)
    return xr.DataArray(values, {"node": nodes.names, "site": sites.names}, ("node", "site")), nodes


def site_coordinates(origin: CaseSource, section: CoordinatesSection, table: Table, sites: Labels) -> Degrees:
    """From the table of sites or the file that `section` names. Empty if neither has any."""
    if section.sites is not None:
        table, names = _places(origin, section.sites, "site")
        table = table.take(
            match_labels(sites.names, names, f"in {table.source}", lambda _: sites.source, origin.options)
        )
    elif table.find(*LATITUDE) is None:
        return {}
    return table_coordinates(table, sites.names)


def node_coordinates(origin: CaseSource, section: CoordinatesSection) -> tuple[Degrees, Labels]:
    table, names = _places(origin, section.nodes, "node")
    return table_coordinates(table, names), Labels("node", names, table.source)


def known_node_coordinates(origin: CaseSource, nodes: Labels) -> Degrees:
    """For nodes that the distances have named. Empty if there is no table of nodes."""
    if not origin.has("nodes"):
        return {}
    degrees, listed = node_coordinates(origin, CoordinatesSection())
    rows = match_labels(nodes.names, listed.names, f"in {listed.source}", lambda _: nodes.source, origin.options)
    return {name: degrees[listed.names[row]] for name, row in zip(nodes.names, rows, strict=True)}


def leniently(read: Callable[[], Degrees]) -> Degrees:
    """Coordinates beside distances set no cost, so a fault in them does not stop the case."""
    try:
        return read()
    except InputError as error:
        _log.warning("Warning: the coordinates are not kept. %s", error)
        return {}


def _places(origin: CaseSource, file: str | None, dimension: str) -> tuple[Table, list[str]]:
    hints = [dimension, "name", *LATITUDE, *LONGITUDE]
    if file is None:
        table = origin.table(f"{dimension}s", hints=hints, instead="give distances.csv")
    else:
        table = read_table(origin.folder / file, (), origin.options, hints=hints)
    column = table.find(dimension, "name") or 0
    table = _without_summaries(table, column)
    return table, table.labels(column)


def _without_summaries(table: Table, column: int) -> Table:
    """Without rows at the foot that are called Total or the like, and hold the sum or the mean of those above."""
    end = len(table)
    while end > 1 and keyword(table.cells[end - 1, column]).rstrip("s:") in _SUMMARIES:
        end -= 1
    if end == len(table):
        return table
    numbers = np.array([[numerals.likely(cell) for cell in row] for row in table.cells.tolist()])
    total, counts = np.nansum(numbers[:end], axis=0), np.maximum((~np.isnan(numbers[:end])).sum(axis=0), 1)
    summing = [np.isclose(numbers[end:], each, rtol=0.01) & (each != 0) for each in (total, total / counts)]
    if not ((summing[0] | summing[1]).any(axis=1) | np.isnan(numbers[end:]).all(axis=1)).all():
        return table
    _log.warning("Warning: %s: this sums up the rows above, and is not read.", table.place(end))
    return table.take(slice(end))


def read_scenario_tables(origin: CaseSource, sites: Labels | None, nodes: Labels | None) -> xr.Dataset:
    def read(name: str, dimension: str, rows: Labels | None, columns: Labels | None) -> Any:
        table = origin.table(name, hints=["scenario", *(columns.names if columns else ())], instead=_RECIPE)
        return _matrix(table, "scenario", rows, dimension, columns)

    scenarios, found_sites, output = read("output", "site", None, sites)
    _, found_nodes, demand = read("demand", "node", scenarios, nodes)
    variables = {"output": (("scenario", "site"), output), "demand": (("scenario", "node"), demand)}
    labels = {"scenario": _scenario_index(scenarios.names), "site": found_sites.names, "node": found_nodes.names}
    dataset = xr.Dataset(variables, labels)
    return dataset.assign(probability=read_probability(origin, scenarios)) if origin.has("probability") else dataset


def read_probability(origin: CaseSource, scenarios: Labels) -> tuple[str, Any]:
    table = origin.table("probability", ["scenario", "probability"])
    order = scenarios.order(
        table, _scenario_names(table, table.index("scenario")), lambda row: table.place(row, "scenario")
    )
    chances = table.numbers("probability", minimum=0, percent=True)[order]
    checked_probabilities(f"{table.source}, column 'probability'", chances, len(chances))
    return "scenario", chances


def _matrix(
    table: Table, down: str, rows: Labels | None, across: str, columns: Labels | None, missing: float | None = None
) -> tuple[Labels, Labels, Any]:
    """A table with labels down its first column and across its header, in the order of `rows` and `columns`."""
    titles = [keyword(title) for title in table.header]
    key = titles.index(down) if down in titles else 0
    # An untitled column beside the labels is the row count that pandas and R add.
    rest = [position for position, title in enumerate(table.header) if position != key and (title or position)]
    known = set(map(keyword, columns.names if columns else ()))
    rest = [position for position in rest if titles[position] in known or not _is_remark(table, position)]
    if not rest or (down not in titles and titles[0] in known - set(titles[1:])):
        raise table.error(None, None, f"give a column {down!r} of labels, and then a column for each {across}.")
    row_names = _scenario_names(table, key) if down == "scenario" else table.labels(key)
    column_names = table.header_labels(rest)
    if columns is not None:
        order = columns.order(table, column_names, lambda position: table.place(None, rest[position]))
        rest = [rest[position] for position in order]
    values = table.matrix(rest, minimum=0, missing=missing)
    if rows is not None and row_names != rows.names:
        values = values[rows.order(table, row_names, lambda row: table.place(row, key))]
    return rows or Labels(down, row_names, table.source), columns or Labels(across, column_names, table.source), values


def _is_remark(table: Table, column: int) -> bool:
    return not table.has_numbers(column) and any(cell.lower() not in numerals.MISSING for cell in table.texts(column))


def _scenario_names(table: Table, column: int) -> list[str]:
    names = table.labels(column)
    if keyword(names[-1]) in _SUMMARIES and len(names) > 3:
        raise table.error(len(names) - 1, column, "this looks like a summary, not a scenario. Remove or rename it.")
    # pandas writes 1.0 for 1 once a column has held a fraction.
    return [name[:-2] for name in names] if all(name.endswith(".0") for name in names) else names


def _scenario_index(names: list[str]) -> Any:
    """Scenarios that are simply numbered get numbers, as generated ones do. `01` stays text."""
    return pd.Index(list(map(int, names))) if all(map(_INTEGER.fullmatch, names)) else pd.Index(names, dtype=object)
