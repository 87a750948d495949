"""PyPSA's matrices, cut into the investments and one linear program for each scenario."""

from __future__ import annotations

import gc
import math
import re
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from riskplan.arrays import Bools, Floats, Ints
from riskplan.errors import InputError
from riskplan.expansion import networks
from riskplan.expansion.flows import Reduction
from riskplan.expansion.library import create_model, quiet_pypsa
from riskplan.expansion.problem import Problem

# PyPSA takes about 400 bytes for each variable while it builds, and two seconds for each call.
_GROUP_VARIABLES = 1_300_000
# Stands in for a probability of 0, so that the scenario's costs can still be read from the objective.
_LEAST_WEIGHT = 1e-15


class Investments(NamedTuple):
    """Capacities x cost `cost @ x`, and need `lower <= x <= upper` and `row_lower <= rows @ x <= row_upper`."""

    cost: Floats
    lower: Floats
    upper: Floats
    rows: Floats
    row_lower: Floats
    row_upper: Floats
    row_names: tuple[str, ...]


class Block(NamedTuple):
    """A scenario: minimise `cost @ y`, with y and then `matrix @ y` between limits that move with the capacities x.

    The limits are `lower + lower_slope @ x` and `upper + upper_slope @ x`.
    """

    cost: Floats
    matrix: Any
    lower: Floats
    upper: Floats
    lower_slope: Any
    upper_slope: Any
    shed: Any
    """`shed @ y` is the unserved load at each snapshot."""
    hours: Floats
    reduction: Reduction


class Group(NamedTuple):
    """Some scenarios. The cost of the investments is their share of the expected cost."""

    investments: Investments
    blocks: list[Block]


def variable_count(problem: Problem) -> int:
    """About how many variables all scenarios have together."""
    network, each = problem.network, {"StorageUnit": 3, "Store": 2, "Line": 2 if problem.losses else 1}
    count = sum(len(network.components[name].static) * each.get(name, 1) for name in networks.CAPACITY)
    return int(count + len(network.c.loads.static) * (problem.lost_load is not None)) * len(network.snapshots)


def scenario_groups(problem: Problem, at_least: int = 1) -> list[range]:
    """The scenarios that are built together."""
    count = len(problem.probability)
    groups = min(max(math.ceil(variable_count(problem) / _GROUP_VARIABLES), at_least), count)
    return [range(count * index // groups, count * (index + 1) // groups) for index in range(groups)]


def group_of(problem: Problem, scenarios: range) -> Group:
    """Built on first use, and kept with the problem in this process."""
    if scenarios not in problem._built:
        with quiet_pypsa():
            if scenarios not in problem._built:
                problem._built[scenarios] = _build(problem, scenarios)
                # A network and its model refer to each other.
                gc.collect()
    group: Group = problem._built[scenarios]
    return group


def merged(shares: list[Investments]) -> Investments:
    """The investments of all groups together."""
    cost, lower, upper, rows, row_lower, row_upper, names = zip(*shares, strict=True)
    table = np.column_stack([np.vstack(rows), np.concatenate(row_lower), np.concatenate(row_upper)])
    table, kept = np.unique(table, axis=0, return_index=True)
    limits, labels = (np.max(lower, axis=0), np.min(upper, axis=0)), np.concatenate(names)[kept].tolist()
    return Investments(np.sum(cost, axis=0), *limits, table[:, :-2], table[:, -2], table[:, -1], tuple(labels))


def prepared_network(problem: Problem) -> Any:
    """A copy of the network to build from, with the shedding that was asked for."""
    network = networks.copy_of(problem.network)
    if problem.lost_load is not None:
        networks.add_shedding(network, problem.lost_load)
    return network


def capacity_columns(problem: Problem, model: Any) -> Ints:
    """Where each asset's capacity is among the columns of a model."""
    labels: list[int] = []
    for component, assets in problem.assets.groupby(level=0, sort=False):
        variable = model.variables[f"{component}-{networks.CAPACITY[component]}"]
        labels += variable.labels.sel(name=list(assets.index.get_level_values(1))).values.tolist()
    return np.asarray(model.variables.label_index.label_to_pos[np.array(labels, int)], np.int64)


def row_limits(matrices: Any) -> tuple[Floats, Floats]:
    return np.where(matrices.sense == "<", -np.inf, matrices.b), np.where(matrices.sense == ">", np.inf, matrices.b)


def _build(problem: Problem, scenarios: range) -> Group:
    network, chances = prepared_network(problem), problem.probability.iloc[scenarios]
    for component, attribute in networks.CAPACITY.items():
        # Whole units are the master's business.
        network.components[component].static[f"{attribute}_mod"] = 0.0
    weights, capital_share, period = np.maximum(chances.to_numpy(), _LEAST_WEIGHT), 1.0, None
    if problem.split is not None:
        spans, capital_share = [problem._periods.snapshots[index] for index in scenarios], float(weights.sum())
        positions, period = np.concatenate(spans), np.repeat(np.arange(len(spans)), list(map(len, spans)))
        # The weightings keep their sum, by which PyPSA turns overnight costs into capital costs.
        objective = network.snapshot_weightings["objective"].to_numpy(float)[positions] / capital_share
        networks.keep_snapshots(network, positions, objective)
    elif network.has_scenarios:
        networks.keep_scenarios(network, dict(zip(chances.index, weights, strict=True)))
    cutter = _Cutter(problem, network, period)
    blocks = [cutter.block(index, weight, capital_share) for index, weight in enumerate(weights)]
    return Group(cutter.investments(capital_share), blocks)


class _Cutter:
    """The model of a group. `period` gives each snapshot's scenario where a history is split."""

    def __init__(self, problem: Problem, network: Any, period: Ints | None) -> None:
        self.model = model = create_model(network, problem.losses)
        self.period, self.matrices = period, model.matrices
        self.matrix, self.capacities = self.matrices.A, capacity_columns(problem, model)
        self.row_lower, self.row_upper = row_limits(self.matrices)
        self.time = _coordinate(model.variables, self.matrices.vlabels, "snapshot", network.snapshots)
        self._require_linear()
        self.hours = network.snapshot_weightings["generators"].to_numpy(float)
        self.shed = self._shed(network)
        rows = np.repeat(np.arange(self.matrix.shape[0], dtype=np.int32), np.diff(self.matrix.indptr))
        if period is None:
            owner = np.maximum(_coordinate(model.variables, self.matrices.vlabels, "scenario", network.scenarios), 0)
        else:
            owner = period[self.time].astype(np.int32)
            row_time = _coordinate(model.constraints, self.matrices.clabels, "snapshot", network.snapshots)
            self._wrap_around(rows, row_time, period)
        owner[self.capacities] = -1
        self.owner, self.row_owner = owner, np.full(self.matrix.shape[0], -1, np.int32)
        operating = (entry_owner := owner[self.matrix.indices]) >= 0
        self.row_owner[rows[operating]] = entry_owner[operating]
        self.investment_rows, self.shared_rows = np.flatnonzero(self.row_owner < 0), np.empty(0, np.int64)
        if period is not None:
            # A row without a snapshot sums over all of them. A ramp into a period starts in another scenario.
            self.shared_rows = np.flatnonzero((row_time < 0) & (self.row_owner >= 0))
            is_first = (np.diff(period, prepend=-1) > 0)[row_time]
            crossing = named(model.constraints, self.matrices.clabels, "ramp_limit") & is_first
            self.row_owner[(row_time < 0) | crossing] = -1
        self.is_flow = named(model.variables, self.matrices.vlabels, "^(Line|Transformer)-s$")
        self.laws = [named(model.constraints, self.matrices.clabels, law) for law in ("nodal_balance$", "^Kirchhoff")]
        self.last: Block | None = None
        self.local = np.zeros(owner.size, np.int32)
        self.local[self.capacities] = np.arange(self.capacities.size)

    def _require_linear(self) -> None:
        odd = (self.matrices.vtypes != "C") | (self.time < 0)
        odd[self.capacities] = False
        names = [self.model.variables.get_name_by_label(int(label)) for label in self.matrices.vlabels[odd][:1]]
        for name in (*names, *self.model.variables.sos):
            raise InputError(
                f"The network needs the variable {name!r}, which is not supported: it stands for a piecewise capital "
                "cost, or for a curve that is not convex. Use a constant or a convex running cost."
            )
        if not (np.isfinite(self.matrix.data).all() and np.isfinite(self.matrices.c).all()):
            raise InputError(
                "The model has a number that is missing or infinite. Look for infinite costs, for efficiencies of 0, "
                "and for an overnight_cost without a discount_rate and lifetime."
            )

    def _shed(self, network: Any) -> Floats:
        shed = np.zeros(self.time.size)
        if names := networks.shedding_generators(network):
            labels = self.model.variables["Generator-p"].labels.sel(name=names).transpose(..., "name").values
            signs = networks.static_of(network, "Generator")["sign"][names].to_numpy(float)
            shed[self.model.variables.label_index.label_to_pos[labels]] = np.maximum(signs, 0)
        return shed

    def _wrap_around(self, rows: Any, row_time: Any, period: Ints) -> None:
        """Where a row looks back past the start of its period, point it to the end of that period."""
        now, then = row_time[rows], self.time[self.matrix.indices]
        entries = np.flatnonzero((now != then) & (now >= 0) & (then >= 0))
        now, then = now[entries], then[entries]
        start, length = np.searchsorted(period, period[now]), np.bincount(period)[period[now]]
        target = start + (now - start - (now - then) % period.size) % length
        labels, positions = self.matrices.vlabels[self.matrix.indices[entries]], self.model.variables.label_index
        for variable in self.model.variables.data.values():
            if "snapshot" in variable.dims:
                # A variable's labels count through its array, so a snapshot is a fixed step.
                step = math.prod(variable.shape[variable.dims.index("snapshot") + 1 :])
                own = (labels >= variable.range[0]) & (labels < variable.range[1])
                self.matrix.indices[entries[own]] = positions.label_to_pos[labels[own] + (target - then)[own] * step]

    def investments(self, share: float) -> Investments:
        chosen, columns = self.investment_rows, self.capacities
        rows, low, high = self.matrix[chosen][:, columns], self.row_lower[chosen], self.row_upper[chosen]
        lower, upper = self.matrices.lb[columns], self.matrices.ub[columns]
        single = np.diff(rows.indptr) == 1
        column, _, least, most = _as_bounds(rows[single], low[single], high[single])
        np.fmax.at(lower, column, least)
        np.fmin.at(upper, column, most)
        labels = self.matrices.clabels[chosen[~single]]
        names = tuple(self.model.constraints.get_name_by_label(int(label)) for label in labels)
        others = rows[~single].toarray(), low[~single], high[~single], names
        return Investments(share * self.matrices.c[columns], lower, upper, *others)

    def block(self, index: int, probability: float, group_share: float) -> Block:
        columns, own_rows = np.flatnonzero(self.owner == index), np.flatnonzero(self.row_owner == index)
        self.local[columns] = np.arange(columns.size)
        chosen = np.concatenate([own_rows, self.shared_rows])
        share = np.repeat([1.0, probability], [own_rows.size, self.shared_rows.size])
        entries = self.matrix[chosen].tocoo()

        def part(owner: int, width: int) -> Any:
            kept = self.owner[entries.col] == owner
            places = entries.row[kept], self.local[entries.col[kept]]
            matrix = sparse.csr_array((entries.data[kept], places), (chosen.size, width))
            matrix.eliminate_zeros()
            return matrix

        kept, matrix, lower, upper, lower_slope, upper_slope = _moving_limits(
            part(index, columns.size),
            -part(-1, self.capacities.size),
            (self.matrices.lb[columns], self.matrices.ub[columns]),
            (share * self.row_lower[chosen], share * self.row_upper[chosen]),
        )
        times = np.arange(self.hours.size) if self.period is None else np.flatnonzero(self.period == index)
        shedding = np.flatnonzero(amounts := self.shed[columns])
        places = self.time[columns[shedding]] - times[0], shedding
        shed = sparse.csr_array((amounts[shedding], places), (times.size, columns.size))
        hours = self.hours[times] / (1.0 if self.period is None else probability)
        # Scenarios mostly differ in their limits alone, and then share a matrix.
        if self.last is not None and self.last.matrix.shape == matrix.shape and not (self.last.matrix != matrix).nnz:
            matrix, reduction = self.last.matrix, self.last.reduction
        else:
            laws = (np.flatnonzero(law[chosen[kept]]) for law in self.laws)
            reduction = Reduction(matrix, np.flatnonzero(self.is_flow[columns]), *laws)
        cost = self.matrices.c[columns] * (group_share / probability)
        self.last = Block(cost, matrix, lower, upper, lower_slope, upper_slope, shed, hours, reduction)
        return self.last


def named(items: Any, labels: Any, pattern: str) -> Any:
    """Whether each variable or row of `labels` has a name that fits `pattern`."""
    fits = np.zeros(int(labels.max(initial=0)) + 1, bool)
    for name, item in items.data.items():
        fits[slice(*item.range)] = bool(re.search(pattern, name))
    return fits[labels]


def _coordinate(items: Any, labels: Any, dimension: str, index: Any) -> Any:
    """For each variable or row of `labels`, its position in `index` along a dimension, or -1 if it has none."""
    places = np.full(int(labels.max(initial=0)) + 2, -1, np.int32)
    for item in items.data.values():
        if dimension in (own := item.labels).dims:
            places[own.transpose(..., dimension).values] = index.get_indexer(own.indexes[dimension])
    return places[labels]


def _as_bounds(rows: Any, low: Floats, high: Floats) -> tuple[Ints, Floats, Floats, Floats]:
    """For rows with one entry: its column, its factor, and the least and the most that they allow."""
    factor, rising = rows.data, rows.data > 0
    return rows.indices, factor, np.where(rising, low, high) / factor, np.where(rising, high, low) / factor


def _moving_limits(
    rows: Any, slope: Any, bounds: tuple[Floats, Floats], sides: tuple[Floats, Floats]
) -> tuple[Bools, Any, Floats, Floats, Any, Any]:
    """Turn rows with one variable into its bounds. Most rows are such, and so leave the linear program."""
    single = np.flatnonzero(np.diff(rows.indptr) == 1)
    column, factor, *limits = _as_bounds(rows[single], sides[0][single], sides[1][single])
    moves, kept = np.diff(slope.indptr)[single] > 0, np.ones(rows.shape[0], bool)
    kept[single[~moves]] = False
    np.fmax.at(bounds[0], column[~moves], limits[0][~moves])
    np.fmin.at(bounds[1], column[~moves], limits[1][~moves])
    slopes = []
    for bound, limit, other in zip(bounds, limits, limits[::-1], strict=True):
        # A bound has one slope, so a second limit on the same side stays a row.
        free = np.flatnonzero(moves & np.isfinite(limit) & np.isinf(other) & np.isinf(bound[column]))
        free = free[np.unique(column[free], return_index=True)[1]]
        bound[column[free]], kept[single[free]] = limit[free], False
        slopes.append(sparse.csr_array((1 / factor[free], (column[free], single[free])), rows.shape[::-1]) @ slope)
    lower, upper = (np.concatenate([bound, side[kept]]) for bound, side in zip(bounds, sides, strict=True))
    lower_slope, upper_slope = (sparse.vstack([moving, slope[kept]], format="csc") for moving in slopes)
    return kept, rows[kept].tocsc(), lower, upper, lower_slope, upper_slope
