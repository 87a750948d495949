"""A mixed-integer conic program as plain arrays, and whom a solver reports to while it works on one."""

import time
from collections.abc import Iterator
from typing import NamedTuple, Protocol

from riskplan.arrays import Bools, Floats, Ints


class Program(NamedTuple):
    """Minimise `costs @ x + offset`, given the slack `sides - matrix @ x`. The matrix is stored by rows.

    The first `equalities` slacks are 0, and those up to `linear_rows` at least 0. The rest form second-order
    cones of the sizes in `cones`: the first slack of each is at least the length of the others.
    """

    costs: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: Bools
    starts: Ints
    columns: Ints
    entries: Floats
    sides: Floats
    equalities: int
    linear_rows: int
    cones: Ints

    def rows(self) -> Iterator[tuple[list[int], list[float], float]]:
        """The columns, entries and side of each row."""
        starts, columns, entries = self.starts.tolist(), self.columns.tolist(), self.entries.tolist()
        for first, last, side in zip(starts, starts[1:], self.sides.tolist(), strict=False):
            yield columns[first:last], entries[first:last], side


class Request(NamedTuple):
    """Which solver to use, and when it may stop."""

    solver: str
    gap: float
    tolerance: float
    """By how much a solution may violate a row, or miss a whole number."""
    deadline: float
    """As `time.time()`, which two processes share."""
    cutoff: float
    """Solutions that cost more are of no interest."""

    @property
    def seconds(self) -> float:
        return max(self.deadline - time.time(), 0.0)


class Listener(Protocol):
    def solution(self, values: Floats) -> None:
        """Take a solution that is feasible to the solver's tolerance."""

    def carry_on(self, bound: float) -> bool:
        """Take a lower bound, and say whether to go on."""
