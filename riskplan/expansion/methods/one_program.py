"""All scenarios in one linear or mixed-integer program, solved by HiGHS."""

from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from riskplan.arrays import Floats, Ints
from riskplan.errors import InputError
from riskplan.expansion.highs import Stopped, add_rows, load, optimise, typical
from riskplan.expansion.instance import Instance
from riskplan.expansion.model import Block
from riskplan.risk.terms import Term, decompose


class Program:
    """A model that grows by columns and rows, with money in multiples of `unit`.

    `SparseModel` would need two rows for each equation.
    """

    def __init__(self, unit: float) -> None:
        self.unit, self.width = unit, 0
        self.capacities = self.costs = np.empty(0, np.int64)
        """The columns of the capacities and, where the risk needs cuts, of each scenario's cost and then the risk."""
        self._columns: list[list[Any]] = []
        self._rows: list[tuple[Any, ...]] = []

    def columns(
        self, cost: ArrayLike, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf, whole: Any = False
    ) -> Ints:
        self._columns.append(list(np.broadcast_arrays(np.atleast_1d(cost), lower, upper, whole)))
        first, self.width = self.width, self.width + self._columns[-1][0].size
        return np.arange(first, self.width)

    def rows(self, lower: ArrayLike, upper: ArrayLike, *products: tuple[Any, Ints]) -> None:
        """Add `lower <= the sum of matrix @ columns <= upper`."""
        matrix = sparse.hstack([sparse.csr_array(factor) for factor, _ in products], format="csr")
        places, height = np.concatenate([columns for _, columns in products]), matrix.shape[0]
        self._rows.append((matrix, places, np.broadcast_to(lower, height), np.broadcast_to(upper, height)))

    def loaded(self, gap: float) -> Any:
        cost, lower, upper, whole = map(np.concatenate, zip(*self._columns, strict=True))
        parts = [
            sparse.csr_array((rows.data, places[rows.indices], rows.indptr), (rows.shape[0], self.width))
            for rows, places, *_ in self._rows
        ]
        sides = np.concatenate([rows[2] for rows in self._rows]), np.concatenate([rows[3] for rows in self._rows])
        options = {"mip_rel_gap": gap / 2, "mip_abs_gap": 0.0} if whole.any() else {"solver": "ipm"}
        return load(cost, sparse.vstack(parts), (lower, upper), sides, whole, **options)


def joined(instance: Instance) -> Program:
    """The program that the scenarios' blocks make together."""
    blocks, assets, (probability, risk, omega) = instance.operator.blocks(), instance.assets, instance.preference
    program, rules = Program(typical(blocks[0].cost)), assets.investments
    program.capacities = program.columns(rules.cost / program.unit, assets.lower, assets.upper)
    program.rows(rules.row_lower, rules.row_upper, (rules.rows, program.capacities))
    units = program.columns(np.zeros(assets.modular.size), 0.0, whole=True)
    program.rows(
        0.0, 0.0, (sparse.diags_array(assets.module[assets.modular]), units), _minus(program.capacities[assets.modular])
    )
    terms = decompose(risk) if len(blocks) > 1 else [Term(1.0, 1.0)]
    is_linear = terms is not None and all(term.p == 1 for term in terms)
    tails = [term for term in terms or () if is_linear and term.tail < 1 and omega > 0]
    mean_share = 1 - omega * (sum(term.share for term in tails) if is_linear else 1)
    operation = [_add_block(program, block, mean_share * p) for block, p in zip(blocks, probability, strict=True)]
    if mean_share == 1:
        return program
    costs = program.columns(np.zeros(len(blocks)))
    for block, columns, cost in zip(blocks, operation, costs, strict=True):
        program.rows(0.0, 0.0, (block.cost[None] / program.unit, columns), _minus(cost[None]))
    possible = probability > 0
    for share, tail, _ in tails:
        threshold = program.columns(omega * share)
        excess = program.columns(omega * share * probability[possible] / (tail or 1), 0.0, np.inf if tail else 0.0)
        products = (sparse.eye_array(excess.size), excess), (np.ones((excess.size, 1)), threshold)
        program.rows(0.0, np.inf, *products, _minus(costs[possible]))
    if not is_linear:
        program.costs = np.append(costs, program.columns(omega))
        program.rows(0.0, np.inf, (np.append(-probability, 1.0)[None], program.costs))
    return program


def _minus(columns: Ints) -> tuple[Any, Ints]:
    return -sparse.eye_array(columns.size), columns


def _add_block(program: Program, block: Block, weight: float) -> Ints:
    width, slopes = block.cost.size, (block.lower_slope.tocsr(), block.upper_slope.tocsr())
    low, high = (np.diff(slope.indptr)[:width] > 0 for slope in slopes)
    bounds = np.where(low, -np.inf, block.lower[:width]), np.where(high, np.inf, block.upper[:width])
    columns, capacities = program.columns(weight * block.cost / program.unit, *bounds), program.capacities
    program.rows(block.lower[width:], block.upper[width:], (block.matrix, columns), (-slopes[0][width:], capacities))
    program.rows(-np.inf, -block.lower[:width][low], _minus(columns[low]), (slopes[0][:width][low], capacities))
    program.rows(-block.upper[:width][high], np.inf, _minus(columns[high]), (slopes[1][:width][high], capacities))
    return columns


def solve_program(instance: Instance, program: Program) -> None:
    """Report the program's plan and bound. Where it is infeasible or unbounded, nothing is reported."""
    opened, run = _add_sites(instance, program), instance.run
    highs = program.loaded(run.gap)
    is_integer = bool(opened.size or instance.assets.modular.size)
    try:
        while optimise(highs, instance.operator.stop) == "optimal":
            info, values = highs.getInfo(), np.array(highs.getSolution().col_value)
            run.prove(program.unit * (info.mip_dual_bound if is_integer else info.objective_function_value))
            _offer(instance, values[program.capacities], values[opened])
            if run.closed or not program.costs.size:
                return
            costs, risk = values[program.costs[:-1]], values[program.costs[-1]]
            weights = instance.preference._replace(omega=1.0).weights(costs)
            if weights @ costs <= risk + 1e-9 * abs(risk) + 1e-6:
                return
            row = sparse.csr_array((np.append(-weights, 1.0), program.costs, [0, costs.size + 1]), (1, program.width))
            add_rows(highs, row, np.zeros(1))
            highs.setOptionValue("solver", "choose")
    except Stopped:
        if is_integer:
            run.prove(program.unit * highs.getInfo().mip_dual_bound if highs.getInfo().mip_node_count > 0 else -np.inf)
            if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
                values = np.array(highs.getSolution().col_value)
                _offer(instance, values[program.capacities], values[opened])
        raise


def _add_sites(instance: Instance, program: Program) -> Ints:
    assets = instance.assets
    for site in assets.sites[np.isinf(assets.upper[assets.sites])]:
        raise InputError(
            f"The method extensive needs a finite p_nom_max for {assets.names[site]}. Set one, or use auto."
        )
    opened = program.columns(assets.site_cost[assets.sites] / program.unit, 0.0, 1.0, whole=True)
    limits = sparse.diags_array(assets.upper[assets.sites])
    program.rows(0.0, np.inf, (limits, opened), _minus(program.capacities[assets.sites]))
    program.rows(-np.inf, assets.farms, (np.ones((1, opened.size)), opened))
    return opened


def _offer(instance: Instance, capacities: Floats, opened: Floats) -> None:
    assets = instance.assets
    unit, closed = assets.module[assets.modular], assets.sites[opened < 0.5]
    capacities[assets.modular] = np.round(capacities[assets.modular] / unit) * unit
    capacities[closed] = np.minimum(capacities[closed], 0)
    # A plan that was found in time is worth the time that it takes to score.
    with instance.operator.until(np.inf):
        instance.operate(assets.cleaned(capacities))
