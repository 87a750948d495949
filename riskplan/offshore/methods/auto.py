"""The default method: branch and bound over regions of designs, taking turns with simulated annealing."""

from itertools import chain, islice

import numpy as np

from riskplan.offshore.design import Incumbent
from riskplan.offshore.generate import generate
from riskplan.offshore.instance import Instance
from riskplan.offshore.methods.annealing import Annealing
from riskplan.offshore.methods.enumeration import Enumeration
from riskplan.offshore.methods.model import Relaxed
from riskplan.offshore.methods.prices import ROUNDING, Prices
from riskplan.offshore.methods.region import Region
from riskplan.offshore.methods.relaxation import NO_PAIRS, Multipliers, Relaxation
from riskplan.offshore.methods.start import first_design
from riskplan.offshore.methods.tree import Tree
from riskplan.solver.run import Run

# Turns are counted in steps, not seconds, so that a solve without a time limit always ends with the same design.
_FIRST_SLICES = 18
_STEPS_PER_SLICE = 3
# Few configurations fit in a gap this narrow, so the best one is sought even if the gap asked for is reached.
_NARROW_GAP = 1e-3


def warm_up() -> None:
    """Compile the kernels, or read them from numba's cache, by calling each on a tiny instance."""
    instance = Instance(generate(turbines=2, sites=2, scenarios=2), "statement", None)
    design, relaxed = first_design(instance), Relaxed(instance)
    incumbent = Incumbent(instance, Run(gap=0), design)
    Annealing(relaxed, incumbent).costs(design.configuration, design.sites)
    relaxed.position(design.configuration)
    relaxation = Relaxation(relaxed, Region(np.array([[0, instance.peak], [0, 1]]), 1, 2), incumbent.ceiling)
    multipliers = Multipliers(Prices.of(instance, np.zeros(2), np.zeros(2)), np.zeros(2))
    relaxation.add_pairs(NO_PAIRS)
    list(chain(relaxation.prepare(), Enumeration(incumbent).settle(relaxation, multipliers, lambda: 0.0, 1)))


def search(instance: Instance, run: Run, incumbent: Incumbent) -> None:
    run.prove(min(instance.least_connections + float(instance.station_cost.min()), incumbent.ceiling) * (1 - ROUNDING))
    if run.closed or run.should_stop():
        return
    relaxed = Relaxed(instance)
    annealing = Annealing(relaxed, incumbent)
    slices = annealing.cycles()
    for _ in islice(slices, _FIRST_SLICES):
        if run.should_stop():
            return
    tree = Tree(relaxed, incumbent, annealing)
    for _ in tree.search():
        if run.should_stop() or (run.closed and not (tree.is_exact and run.objective < (1 + _NARROW_GAP) * run.bound)):
            return
        if tree.steps % _STEPS_PER_SLICE == 0:
            next(slices)
    # If the proof has given up, there may still be better designs to find.
    while not (run.closed or run.should_stop() or run.time_limit == float("inf")):
        next(slices)
