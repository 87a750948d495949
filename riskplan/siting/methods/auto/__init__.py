"""`auto`: Lagrangian branch-and-bound on sites and lines, closed by Benders branch-and-cut.

docs/method.md gives the argument for its bounds.
"""

from concurrent.futures import ThreadPoolExecutor

from riskplan.siting.instance import Incumbent, Instance
from riskplan.siting.methods.auto.tree import Tree
from riskplan.siting.methods.auto.warmup import load_kernels
from riskplan.siting.settings import Memory, Options
from riskplan.solver.run import Run

_THREADS = 2


def search(instance: Instance, run: Run, incumbent: Incumbent, options: Options, memory: Memory) -> None:
    with ThreadPoolExecutor(_THREADS) as threads:
        Tree(instance, run, incumbent, memory, threads).search()


load_kernels()
