"""A mixed-integer model that grows between solves, for the paper's methods."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from riskplan.arrays import Floats, Ints
from riskplan.solver.backends import solve_program
from riskplan.solver.child import solve_in_child
from riskplan.solver.program import Program, Request
from riskplan.solver.run import Run

# Beyond this HiGHS can go for seconds without a callback, so it gets a process that can be ended.
_IN_PROCESS_ENTRIES = 100_000
_TOLERANCE = 1e-6

Term = tuple[Any, Ints]
"""A matrix times variables. A number or a vector stands for a diagonal matrix."""


class Model:
    """A minimisation over variables that are at least 0."""

    def __init__(self) -> None:
        self.costs, self.upper, self.integer = np.empty(0), np.empty(0), np.empty(0, bool)
        self._blocks: list[Any] = []
        self._sides: list[Floats] = []

    def variables(self, count: int, cost: ArrayLike = 0.0, upper: ArrayLike = 1.0, *, integer: bool = True) -> Ints:
        self.costs = np.append(self.costs, np.broadcast_to(cost, count))
        self.upper = np.append(self.upper, np.broadcast_to(upper, count))
        self.integer = np.append(self.integer, np.full(count, integer))
        return np.arange(len(self.costs) - count, len(self.costs))

    def at_most(self, terms: Sequence[Term], side: ArrayLike) -> None:
        """Add rows that bound the sum of `terms`."""
        parts = [(_matrix(factor, len(variables)), variables) for factor, variables in terms]
        rows = np.concatenate([matrix.row for matrix, _ in parts])
        columns = np.concatenate([variables[matrix.col] for matrix, variables in parts])
        entries, height = np.concatenate([matrix.data for matrix, _ in parts]), parts[0][0].shape[0]
        self._blocks.append(sparse.csr_array((entries, (rows, columns)), shape=(height, len(self.costs))))
        self._sides.append(np.broadcast_to(np.asarray(side, float), height))

    def at_least(self, terms: Sequence[Term], side: ArrayLike) -> None:
        self.at_most([(-factor, variables) for factor, variables in terms], -np.asarray(side))

    def solve(self, run: Run, gap: float = 0.0, on_bound: Callable[[float], object] = float) -> Floats | None:
        """The best solution, or None if there is none. Neither is proven if the run has stopped."""
        listener = _Listener(run, on_bound)
        if not run.should_stop():
            program = self._program()
            solve = solve_program if program.entries.size <= _IN_PROCESS_ENTRIES else solve_in_child
            # The solver's own limit comes later than the run's, so that a cut-short solve is never taken as complete.
            deadline = time.time() + run.remaining + 0.5
            solve(program, Request("highs", gap, _TOLERANCE, deadline, math.inf), listener)
        return listener.values

    def _program(self) -> Program:
        for block in self._blocks:
            block.resize(block.shape[0], len(self.costs))
        matrix = sparse.vstack(self._blocks, format="csr")
        self._blocks, self._sides = [matrix], [np.concatenate(self._sides)]
        return Program(
            costs=self.costs,
            offset=0.0,
            lower=np.zeros(len(self.costs)),
            upper=self.upper,
            integer=self.integer,
            starts=matrix.indptr,
            columns=matrix.indices,
            entries=matrix.data,
            sides=self._sides[0],
            equalities=0,
            linear_rows=matrix.shape[0],
            cones=np.empty(0, np.int64),
        )


def total(variables: Ints, weights: ArrayLike = 1.0) -> Term:
    """The weighted sum of `variables`, as one row."""
    return np.broadcast_to(np.asarray(weights, float), (1, len(variables))), variables


def _matrix(factor: Any, width: int) -> Any:
    if sparse.issparse(factor) or np.ndim(factor) == 2:
        return sparse.coo_array(factor, dtype=float)
    diagonal = np.arange(width)
    return sparse.coo_array((np.broadcast_to(factor, width), (diagonal, diagonal)), shape=(width, width), dtype=float)


class _Listener:
    def __init__(self, run: Run, on_bound: Callable[[float], object]) -> None:
        self.run, self.on_bound = run, on_bound
        self.values: Floats | None = None

    def solution(self, values: Floats) -> None:
        self.values = values

    def carry_on(self, bound: float) -> bool:
        self.on_bound(bound)
        return not self.run.should_stop()
