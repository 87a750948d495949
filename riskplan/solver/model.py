"""The one builder of sparse models."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from riskplan.arrays import Ints
from riskplan.solver.program import Program

Part = tuple[Ints, ArrayLike]
"""Columns and their entries. The first axis runs over rows, and either is repeated to fit."""

Product = tuple[Any, Ints]
"""A matrix times columns. A number or a vector stands for a diagonal matrix."""


class SparseModel:
    """Minimise `costs @ v` with `lower <= v <= upper`, `matrix @ v >= sides`, and power cones."""

    def __init__(self) -> None:
        self.costs, self.lower, self.upper, self.sides = (np.empty(0) for _ in range(4))
        self.integer = np.empty(0, bool)
        self.cones: list[tuple[float, Ints]] = []
        """p, and rows (share, height, leg) for `leg^p <= share * height^(p - 1)`."""
        self._entries: list[tuple[Any, ...]] = []

    def add_columns(
        self, costs: ArrayLike, lower: ArrayLike = 0.0, upper: ArrayLike = np.inf, *, integer: bool = False
    ) -> Ints:
        """Returns the new columns, in the shape of `costs`."""
        first, shape = self.costs.size, np.shape(costs)
        self.costs, self.lower, self.upper, self.integer = (
            np.append(old, np.broadcast_to(new, shape))
            for old, new in ((self.costs, costs), (self.lower, lower), (self.upper, upper), (self.integer, integer))
        )
        return np.arange(first, self.costs.size).reshape(shape)

    def add_rows(self, sides: ArrayLike, *parts: Part) -> Ints:
        """Add `the sum of parts >= sides`, and return the new rows."""
        first = self.sides.size
        self.sides = np.append(self.sides, sides)
        rows = np.arange(first, self.sides.size)
        for columns, entries in parts:
            arrays = np.broadcast_arrays(rows[:, None], _by_row(columns), _by_row(entries))
            self._entries.append(tuple(array.ravel() for array in arrays))
        return rows

    def at_least(self, products: Sequence[Product], side: ArrayLike) -> None:
        """Add `the sum of products >= side`."""
        blocks = [(_matrix(factor, len(columns)), columns) for factor, columns in products]
        rows = self.add_rows(np.broadcast_to(side, blocks[0][0].shape[0]))
        self._entries += [(rows[block.row], columns[block.col], block.data) for block, columns in blocks]

    def at_most(self, products: Sequence[Product], side: ArrayLike) -> None:
        self.at_least([(-factor, columns) for factor, columns in products], -np.asarray(side))

    def matrix(self) -> Any:
        self._entries = [tuple(map(np.concatenate, zip(*self._entries, strict=True)))]
        rows, columns, entries = self._entries[0]
        matrix = sparse.csr_array((entries.astype(float), (rows, columns)), (self.sides.size, self.costs.size))
        matrix.eliminate_zeros()
        return matrix

    def program(self) -> Program:
        """The model without its cones, for HiGHS or SCIP."""
        matrix = -self.matrix()
        columns = self.costs, 0.0, self.lower, self.upper, self.integer
        rows = matrix.indptr, matrix.indices, matrix.data, -self.sides
        return Program(*columns, *rows, equalities=0, linear_rows=self.sides.size, cones=np.empty(0, np.int64))


def total(columns: Ints, weights: ArrayLike = 1.0) -> Product:
    """The weighted sum of `columns`, as one row."""
    return np.broadcast_to(np.asarray(weights, float), (1, len(columns))), columns


def _by_row(values: ArrayLike) -> Any:
    array = np.asarray(values)
    return array if array.ndim == 2 else array.reshape(-1, 1)


def _matrix(factor: Any, width: int) -> Any:
    if sparse.issparse(factor) or np.ndim(factor) == 2:
        return sparse.coo_array(factor, dtype=float)
    diagonal = np.arange(width)
    return sparse.coo_array((np.broadcast_to(factor, width), (diagonal, diagonal)), shape=(width, width), dtype=float)
