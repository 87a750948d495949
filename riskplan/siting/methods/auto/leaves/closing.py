"""Close a menu of few choices by trying each of them, which takes less time than starting SCIP."""

import itertools
import math

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.siting.instance import Design, Incumbent
from riskplan.siting.methods.auto.bounds.relaxation import Relaxation
from riskplan.siting.methods.auto.leaves.menu import Menu
from riskplan.siting.methods.auto.programs.counts import CountProgram
from riskplan.siting.methods.auto.records import OPEN
from riskplan.siting.methods.auto.shortages.scenarios import Pool

_MAX_CHOICES, _MAX_COUNTS, _MAX_CUTS, _SOLVES_PER_ROUND = 32, 40, 400, 80
_VIOLATION, _WHOLE = 1e-8, 1e-6


def close_small(menu: Menu, relaxation: Relaxation, pool: Pool, incumbent: Incumbent, allowance: float) -> float:
    """A lower bound on the menu's domain, whose sites are decided. It is 0 where the work passes the `allowance`."""
    by_node: dict[int, list[int]] = {}
    for row, node in enumerate(menu.options.rows["node"].tolist()):
        by_node.setdefault(node, []).append(row)
    if math.prod(map(len, by_node.values())) > _MAX_CHOICES or menu.pooled.any() or menu.goal == math.inf:
        return 0.0
    if len(by_node) < np.count_nonzero(relaxation.terms.nodes["required"]):
        return menu.left_out
    search = _CountSearch(menu, relaxation, pool, incumbent, _SOLVES_PER_ROUND * allowance)
    lowest = min(menu.left_out, menu.goal)
    for choice in itertools.product(*by_node.values()):
        if (lowest := min(lowest, search.bound(np.array(choice, dtype=np.int64)))) <= 0:
            break
    relaxation.effort.spend(search.solves / _SOLVES_PER_ROUND)
    return max(lowest, 0.0)


class _CountSearch:
    """Benders branch-and-cut on the turbines of fixed lines, depth first."""

    def __init__(
        self, menu: Menu, relaxation: Relaxation, pool: Pool, incumbent: Incumbent, most_solves: float
    ) -> None:
        self.menu, self.pool, self.incumbent, self.most_solves = menu, pool, incumbent, most_solves
        self.terms, self.scenarios, self.effort = relaxation.terms, relaxation.scenarios, relaxation.effort
        self.built, self.solves = menu.domain.sites == OPEN, 0

    def bound(self, choice: Ints) -> float:
        """A lower bound on the plans with these options, or 0 if the search gives up."""
        terms, menu, run, options = self.terms, self.menu, self.incumbent.run, self.menu.options.take(choice)
        present, node = options.present, options.rows["node"]
        cells = node[present.nonzero()[0]], options.lines["site"][present]
        if cells[0].size > _MAX_COUNTS:
            return 0.0
        costs = np.append(terms.sites["turbine_cost"][cells[1]], terms.gamma)
        fixed = float(terms.sites["fixed_cost"] @ self.built + terms.links["line_cost"][cells].sum())
        rows = self._rows(cells, node[options.rows["length"] > 1])
        program = CountProgram(self.scenarios, self.pool, options, costs, rows, _MAX_CUTS)
        program.cut(np.append(options.lines["count"][present], 0.0))
        # A plan with more risk than this costs more than the goal.
        most_risk = min(terms.risk_budget, menu.goal / max(terms.gamma, 1e-200))
        boxes = [(np.append(menu.fewest[choice][present], 0.0), np.append(menu.most[choice][present], most_risk))]
        lowest = math.inf
        while boxes:
            lower, upper = boxes.pop()
            program.set_box(lower, upper)
            while True:
                self.solves += 1
                if self.solves > self.most_solves:
                    return 0.0
                if program.full:
                    program.drop_older_cuts()
                if self.solves % 8 == 0:
                    self.effort.poll()
                cutoff, split = min(menu.goal, run.cutoff), -1
                bound = fixed + program.solve(cutoff - fixed + 1e-9)
                if bound >= cutoff:
                    break
                point = np.minimum(np.maximum(program.vertex, lower), upper)
                whole, assumed = np.rint(point), float(point[-1])
                doubt = np.abs(point - whole)[:-1]
                if doubt.max(initial=0.0) < _WHOLE:
                    point = whole
                else:
                    split = int((doubt * (costs[:-1] + 1e-9) * (doubt >= _WHOLE)).argmax())
                point[-1] = risk = program.cut(point)
                value, allowed = fixed + float(costs.dot(point)), risk <= most_risk + 10 * _VIOLATION
                if split < 0 and allowed and value < run.objective * (1 - 1e-12):
                    self._offer(cells, point[:-1])
                # Where no cut could close the box, branching gains more than a small one.
                small = allowed and value < min(menu.goal, run.cutoff) and value - bound < run.gap * value / 4
                if risk - assumed < _VIOLATION or small:
                    program.drop_last_cut()
                    break
            if split < 0:
                lowest = min(lowest, bound)
                continue
            raised, lowered, below = lower.copy(), upper.copy(), math.floor(point[split])
            raised[split], lowered[split] = below + 1, below
            halves = [(raised, upper), (lower, lowered)]
            boxes += halves if point[split] - below < 0.5 else halves[::-1]
        return lowest

    def _rows(self, cells: tuple[Ints, Ints], shared: Ints) -> Floats:
        """Mean demand of the nodes that have several lines, and the caps."""
        (nodes, sites), limits = cells, self.terms.sites["limit"]
        capped = (limits * self.built).nonzero()[0]
        rows = np.zeros((shared.size + capped.size, sites.size + 2))
        if shared.size:
            rows[: shared.size, :-2] = (nodes == shared[:, None]) * self.terms.sites["mean_output"][sites]
            rows[: shared.size, -1] = self.terms.nodes["required"][shared]
        if capped.size:
            rows[shared.size :, :-2], rows[shared.size :, -1] = -1.0 * (sites == capped[:, None]), -limits[capped]
        return rows

    def _offer(self, cells: tuple[Ints, Ints], counts: Floats) -> None:
        turbines = np.zeros(self.terms.links.shape, dtype=np.int64)
        turbines[cells] = counts
        self.incumbent.offer(Design(self.built, turbines), self.scenarios.risk_of(turbines))
