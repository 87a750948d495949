"""Benders branch-and-cut in SCIP, with cuts on the risk in closed form."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT

from riskplan.arrays import Floats
from riskplan.siting.instance import Design, Incumbent
from riskplan.siting.methods.auto.bounds.relaxation import Relaxation
from riskplan.siting.methods.auto.leaves.chords import fill_chords, fill_whole_neighbours
from riskplan.siting.methods.auto.leaves.master import add_losses, formulate
from riskplan.siting.methods.auto.leaves.menu import Menu
from riskplan.siting.methods.auto.model import OptionTable, Sample
from riskplan.siting.methods.auto.plans.rounding import improve
from riskplan.siting.methods.auto.shortages.scenarios import Scenarios
from riskplan.solver.lazy import Cut, Master, Oracle

_SCIP_SETTINGS = {
    "separating/maxstallroundsroot": -1,
    "separating/maxroundsroot": 150,
    "separating/maxstallrounds": 3,
    "separating/poolfreq": 1,
    "conflict/enable": False,
}
_ROUNDING_CUTS = {f"separating/{name}/freq": 10 for name in ("gomory", "aggregation", "cmir")}
_FIRST_ROUNDING = 8
# With few scenarios, shortage has sharp corners, which cuts on the whole risk find slowly. Up to this many
# options x scenarios, the master holds every shortage.
_MAX_SHORTAGES, _FEW_SCENARIOS = 1500, 50


def branch_and_cut(
    menu: Menu,
    relaxation: Relaxation,
    pool: Sample,
    incumbent: Incumbent,
    others: float,
    *,
    first_plan: bool = False,
) -> float:
    """A lower bound on the menu's domain, whose best plan goes to the incumbent.

    `others` is a lower bound on the plans outside the domain. With `first_plan`, any plan ends the search.
    """
    with Master(incumbent.run) as master:
        master.model.setParams(_SCIP_SETTINGS)
        oracle = RiskCuts(master, menu, relaxation, pool, incumbent, first_plan)
        return min(master.solve(oracle, ceiling=min(others, menu.left_out), goal=menu.goal), menu.left_out)


def risk_cut(scenarios: Scenarios, options: OptionTable, pool: Sample) -> tuple[float, Floats, Floats]:
    """The risk of a relaxed plan, and a cut that is tight there: `risk >= heights . shares - slopes . counts`.

    A line that stands alone is taken as a mix of the whole counts around its own. Its cut is the chord between
    them, which holds at every whole count and lies above the tangent.
    """
    rows, width = options.counts.shape
    ends, heights, slopes = OptionTable.empty(rows, 2, width), np.zeros(rows), np.zeros((rows, width))
    fill_whole_neighbours(options, ends)
    risk, adjusted = scenarios.assess(ends, pool)
    fill_chords(Sample(pool.output, pool.demand, adjusted), ends, heights, slopes)
    return risk, heights, slopes


class RiskCuts(Oracle):
    """Every integral point is scored exactly and offered to the incumbent, whose cutoff then ends it."""

    def __init__(
        self, master: Master, menu: Menu, relaxation: Relaxation, pool: Sample, incumbent: Incumbent, first_plan: bool
    ) -> None:
        self.model, self.options, self.pool, self.incumbent = master.model, menu.options, pool, incumbent
        self.terms, self.scenarios, self.first_plan = relaxation.terms, relaxation.scenarios, first_plan
        self.variables = formulate(master, menu, self.terms)
        self.possible = pool.weights > 0
        count = self.possible.sum()
        few = 0 < count * menu.options.size.size <= _MAX_SHORTAGES and (menu.many_lines or count <= _FEW_SCENARIOS)
        self.losses = add_losses(master, menu, self.variables, pool) if few else None
        if few and menu.many_lines:
            self.model.setParams(_ROUNDING_CUTS)
        self.lines = menu.options.lines
        self.indices = np.concatenate([[self.variables.risk], self.variables.shares, self.variables.counts[self.lines]])
        self.cells = (menu.options.node[self.lines.nonzero()[0]], menu.options.sites[self.lines])
        self.offered: set[bytes] = set()
        self.fractional_points, self.next_rounding = 0, _FIRST_ROUNDING

    def separate(self, values: Floats, integral: bool) -> Sequence[Cut]:
        options, run = self._options_at(values), self.incumbent.run
        risk, cut = self._cut(options, self.pool)
        if not integral:
            self._round(values, options)
            # Branching gains more than a cut that is small beside the gap.
            small = self.terms.gamma * (risk - values[self.variables.risk]) < 0.1 * run.gap * min(run.objective, 1e4)
            return [] if small and risk <= self.terms.risk_budget else [cut, *self._cuts_on_losses(values)]
        self._offer(values, self._turbines(values[self.variables.counts[self.lines]].round()))
        return [
            cut if cut.is_violated(values) else self._cut(options, self.scenarios.all)[1],
            *self._cuts_on_losses(values),
        ]

    def accepts(self, values: Floats) -> bool:
        return False

    def resolve(self, values: Floats) -> Any:
        """The point meets the cuts within SCIP's tolerance and has been scored, so search the others."""
        unfixed = self.model.getPseudoBranchCands()[0]
        if not unfixed or self.model.getLPObjVal() >= self.incumbent.run.cutoff:
            return SCIP_RESULT.CUTOFF
        variable = unfixed[0]
        self.model.branchVarVal(variable, min(round(variable.getLPSol()) + 0.5, variable.getUbLocal() - 0.5))
        return SCIP_RESULT.BRANCHED

    def _options_at(self, values: Floats) -> OptionTable:
        """Where an option has no share any tangent is as tight, so it keeps its guess."""
        share = values[self.variables.shares]
        used = share > 1e-9
        counts = values[self.variables.counts] / np.where(used, share, 1.0)[:, None]
        return self.options._replace(counts=np.where(used[:, None], counts, self.options.counts), share=share * used)

    def _cut(self, options: OptionTable, pool: Sample) -> tuple[float, Cut]:
        risk, heights, slopes = risk_cut(self.scenarios, options, pool)
        return risk, Cut(self.indices, np.concatenate([[1.0], -heights, slopes[self.lines]]), 0.0)

    def _cuts_on_losses(self, values: Floats) -> list[Cut]:
        if self.losses is None:
            return []
        weights = self.scenarios.adjust(np.maximum(values[self.losses], 0.0), self.pool.weights[self.possible])
        return [Cut(np.append(self.losses, self.variables.risk), np.append(-weights, 1.0), 0.0)]

    def _turbines(self, counts: Floats) -> Floats:
        turbines = np.zeros(self.terms.most.shape)
        np.add.at(turbines, self.cells, counts)
        return turbines

    def _round(self, values: Floats, options: OptionTable) -> None:
        """Now and then, and ever more rarely, search near a point whose options are whole."""
        self.fractional_points += 1
        whole = np.abs(options.share - options.share.round()).max(initial=0.0) < 0.05
        if whole and self.fractional_points >= self.next_rounding and self.scenarios.measure is not None:
            self.next_rounding = int(1.2 * self.fractional_points) + _FIRST_ROUNDING
            turbines = self._turbines((np.ceil(options.counts - 1e-6) * options.share.round()[:, None])[self.lines])
            improve(self.terms, self.pool, self.scenarios.measure, turbines, turbines[:0])
            self._offer(values, turbines)

    def _offer(self, values: Floats, counts: Floats) -> None:
        turbines = counts.astype(np.int64)
        design, incumbent = Design(values[self.variables.built] > 0.5, turbines), self.incumbent
        if (key := design.built.tobytes() + turbines.tobytes()) in self.offered:
            return
        self.offered.add(key)
        # The pool's risk is a lower bound, so most plans need no pass over all scenarios.
        risk = self.scenarios.assess(OptionTable.of_plan(turbines), self.pool)[0]
        if incumbent.instance.build_cost(design) + self.terms.gamma * risk >= incumbent.run.objective:
            return
        if incumbent.offer(design, self.scenarios.risk_of(turbines)) and self.first_plan:
            self.model.interruptSolve()
