"""The cut-set formulation (section 2.2): each generated cut S brings a column M_S and its rows (2a) and (3a)."""

import math
from itertools import combinations

import numpy as np
from scipy import sparse

from riskplan.arrays import Ints
from riskplan.network.instance import Design, Incumbent, Instance
from riskplan.network.methods.generation import Master, generate, largest_exposed, weakest_cut
from riskplan.network.methods.mip import total
from riskplan.network.methods.rebuild import prepare
from riskplan.solver.run import Run

__all__ = ["prepare", "search"]

# A cut with more rows (3a) than this gets them one at a time, as they are violated.
_MOST_ROWS_AT_ONCE = 20_000


def search(instance: Instance, run: Run, incumbent: Incumbent) -> None:
    master = Master(instance)
    losses: dict[bytes, Ints] = {}

    def separate(design: Design) -> bool:
        attack = weakest_cut(instance, design, run)
        if attack is None:
            return False
        cut = np.flatnonzero(instance.entering(attack.behind))
        capacity, need = instance.capacity[cut], instance.demand[attack.behind].sum()
        if not instance.protections and len(set(capacity)) <= 1:
            # With one capacity and no protection, M_S is a constant.
            master.at_least([total(master.built[cut], capacity)], need + instance.failures * capacity.max(initial=0))
            return True
        if (key := attack.behind.tobytes()) not in losses:
            losses[key] = master.variables(1, upper=capacity.sum(), integer=False)
            master.at_least([total(master.built[cut], capacity), total(losses[key], -1)], need)
        _bound_loss(master, losses[key], _failure_sets(instance, design, cut))
        return True

    generate(master, run, incumbent, separate)


def _failure_sets(instance: Instance, design: Design, cut: Ints) -> Ints:
    size = min(instance.failures, len(cut))
    if math.comb(len(cut), size) > _MOST_ROWS_AT_ONCE:
        return largest_exposed(instance, design, cut, size)[None]
    return np.array(list(combinations(cut, size)), np.int64)


def _bound_loss(master: Master, loss: Ints, sets: Ints) -> None:
    """Rows (3a): M_S is at least the unprotected capacity of each set."""
    positions = np.repeat(np.arange(len(sets)), sets.shape[1]), sets.ravel()
    taken = sparse.coo_array((master.instance.capacity[sets.ravel()], positions), shape=(len(sets), len(master.built)))
    master.at_most([(taken, master.built), (-taken, master.protected), (-np.ones((len(sets), 1)), loss)], 0)
