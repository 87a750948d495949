"""The linear program on the counts of fixed lines, in which cuts stand for the risk."""

import numpy as np

from riskplan.arrays import Floats
from riskplan.siting.methods.auto.programs.simplex import Program, reoptimise
from riskplan.siting.methods.auto.records import Options
from riskplan.siting.methods.auto.shortages.chords import ends_of, fill_chords, place_counts
from riskplan.siting.methods.auto.shortages.scenarios import Pool, Scenarios


class CountProgram:
    """The variables are the counts, one option after the other, and then the risk.

    Each of the given `rows` has a coefficient for each variable, and then its lower side.
    """

    def __init__(
        self, scenarios: Scenarios, pool: Pool, options: Options, costs: Floats, rows: Floats, most_cuts: int
    ) -> None:
        self.scenarios, self.pool, self.size = scenarios, pool, costs.size
        self._program = Program.empty(self.size, len(rows) + most_cuts)
        self.vertex, variables = self._program.vertex, self._program.variables[: self.size]
        variables["cost"], self._lower, self._upper = costs, variables["lower"], variables["upper"]
        self._first_cut = self._known = 2 * self.size + len(rows)
        self._afresh = True
        self._program.rows[2 * self.size : self._known] = rows
        self._ends, self._shares = ends_of(options), np.ones(options.rows.size)
        self._heights = np.empty(options.rows.size)

    @property
    def full(self) -> bool:
        return self._known == len(self._program.rows)

    def set_box(self, lower: Floats, upper: Floats) -> None:
        self._lower[:], self._upper[:], self._afresh = lower, upper, True

    def solve(self, cutoff: float) -> float:
        """A lower bound. Unless it reaches `cutoff`, `vertex` is the optimum under the cuts so far."""
        afresh, self._afresh = self._afresh, False
        return reoptimise(self._program, self.size, self._known, cutoff, afresh)

    def cut(self, counts: Floats, tolerance: float = 1e-12) -> float:
        """Add the cut that is tight at `counts`, and return the risk there, over the pool."""
        row = self._program.rows[self._known]
        place_counts(self._ends, self._shares, counts)
        risk = self.scenarios.assess(self._ends, self.pool, tolerance)
        row[-2], row[-1] = 1.0, fill_chords(self.pool.sample, self._ends, self._heights, row)
        self._known += 1
        return risk

    def drop_older_cuts(self) -> None:
        rows, kept = self._program.rows, (self._known - self._first_cut) // 2
        rows[self._first_cut : self._first_cut + kept] = rows[self._known - kept : self._known]
        self._known, self._afresh = self._first_cut + kept, True

    def drop_last_cut(self) -> None:
        """Allowed only before the next `solve`."""
        self._known -= 1

    def basis(self) -> tuple[Floats, Floats, Floats]:
        """The rows that hold the vertex, their duals, and the place of each among the given rows and the cuts."""
        variables = self._program.variables[: self.size]
        return self._program.rows[variables["row"]], variables["dual"], variables["row"] - 2 * self.size
