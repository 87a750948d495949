"""`auto`: Lagrangian branch-and-bound on sites and lines, closed by Benders branch-and-cut.

docs/methods/siting.md gives the argument for its bounds.
"""

from concurrent.futures import ThreadPoolExecutor

from riskplan.siting.instance import Incumbent, Instance
from riskplan.siting.methods.auto.branching.tree import SearchTree
from riskplan.siting.methods.auto.warmup import warm_up
from riskplan.siting.settings import Memory, MethodOptions
from riskplan.solver.run import Run

__all__ = ["search", "warm_up"]

_THREADS = 2


def search(instance: Instance, run: Run, incumbent: Incumbent, options: MethodOptions, memory: Memory) -> None:
    with ThreadPoolExecutor(_THREADS) as threads:
        SearchTree(instance, run, incumbent, memory, threads).search()
