"""Close a menu of few choices by trying each of them, which takes less time than starting SCIP."""

import itertools
import math

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.siting.instance import Design, Incumbent
from riskplan.siting.methods.auto.bounds.relaxation import Relaxation
from riskplan.siting.methods.auto.leaves.counts import Counts, search_counts
from riskplan.siting.methods.auto.leaves.menu import Menu
from riskplan.siting.methods.auto.model import OPEN, OptionTable, Sample, Terms

_MAX_CHOICES, _MAX_NODES, _MAX_PIVOTS = 32, 24, 6000


def close_small(menu: Menu, relaxation: Relaxation, pool: Sample, incumbent: Incumbent) -> float:
    """A lower bound on the menu's domain, whose sites are decided. It is 0 where the menu is too much work."""
    terms, scenarios, run = relaxation.terms, relaxation.scenarios, incumbent.run
    by_node: dict[int, list[int]] = {}
    for row, node in enumerate(menu.options.node.tolist()):
        by_node.setdefault(node, []).append(row)
    small = len(by_node) <= _MAX_NODES and math.prod(map(len, by_node.values())) <= _MAX_CHOICES
    if not small or menu.pooled.any() or scenarios.measure is None or menu.goal == math.inf:
        return 0.0
    built, lowest, pivots = menu.domain.sites == OPEN, min(menu.left_out, menu.goal), _MAX_PIVOTS
    for choice in itertools.product(*by_node.values()):
        problem, cells = _fixed_lines(menu, np.array(choice, dtype=np.int64), terms, pool, scenarios.measure)
        fixed_cost = terms.fixed_cost[built].sum() + terms.line_cost[cells].sum()
        bound, pivots = search_counts(problem, fixed_cost, min(menu.goal, run.cutoff), 0.98 * run.gap, pivots)
        if problem.best.any():
            turbines = np.zeros(terms.most.shape, dtype=np.int64)
            turbines[cells] = problem.best[:-1]
            incumbent.offer(Design(built, turbines), scenarios.risk_of(turbines))
        if pivots == 0 or run.should_stop():
            return 0.0
        lowest = min(lowest, bound)
    return lowest


def _fixed_lines(
    menu: Menu, choice: Ints, terms: Terms, pool: Sample, measure: Floats
) -> tuple[Counts, tuple[Ints, Ints]]:
    """The problem of the chosen options, and the node and site of each of its counts."""
    options = OptionTable._make(column[choice] for column in menu.options)._replace(share=np.ones(choice.size))
    lines = options.lines
    nodes, sites = options.node[lines.nonzero()[0]], options.sites[lines]
    # A plan with more risk than this costs more than the goal.
    most_risk = min(terms.risk_budget, menu.goal / max(terms.gamma, 1e-200))
    box = np.array([[*menu.fewest[choice][lines], 0.0], [*menu.most[choice][lines], most_risk]])
    shared, capped = options.node[options.size > 1], np.flatnonzero(terms.site_limit < math.inf)
    rows = np.zeros((shared.size + capped.size, sites.size + 2))
    rows[:, :-2] = np.vstack([(nodes == shared[:, None]) * terms.mean_output[sites], -1.0 * (sites == capped[:, None])])
    rows[:, -1] = np.concatenate([terms.required[shared], -terms.site_limit[capped]])
    costs = np.append(terms.turbine_cost[sites], terms.gamma)
    return Counts.of(options, pool, measure, costs, rows, box), (nodes, sites)
