"""Trees and strings with no failure: annealing beside a model that has a variable for each cable and load."""

from riskplan.network.instance import Incumbent, Instance
from riskplan.network.methods.radial.anneal import Annealer
from riskplan.network.methods.radial.branching import branch_and_cut
from riskplan.network.methods.radial.links import Links
from riskplan.network.methods.radial.relaxation import Relaxation
from riskplan.network.methods.radial.rows import LoadModel
from riskplan.network.methods.radial.trees import Search
from riskplan.solver.run import Run


def search(instance: Instance, run: Run, incumbent: Incumbent) -> None:
    """Every turbine must have a way to the root on which it fits."""
    links = Links.of(instance)
    trees = Search(links, run, incumbent)
    trees.start()
    relaxation = Relaxation(LoadModel(links), run)
    relaxation.start(trees.best)
    while not (relaxation.finished or run.closed or run.should_stop()):
        relaxation.tighten(trees.follow)
        trees.take_turn(0.7)
    branch_and_cut(relaxation, trees)


def warm_up(instance: Instance) -> None:
    Annealer(Links.of(instance), Run(gap=0.0)).anneal(instance.turbines, 1.0, 1.0, 100)
