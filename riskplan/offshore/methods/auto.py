"""The default method: a separable bound, designs from it by local search, and an enumeration that closes the gap."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product

import numpy as np

from riskplan.arrays import Ints
from riskplan.offshore.generate import generate
from riskplan.offshore.instance import Incumbent, Instance
from riskplan.offshore.methods.descent import Descent
from riskplan.offshore.methods.enumeration import Enumeration
from riskplan.offshore.methods.prices import Prices
from riskplan.offshore.methods.relaxation import Relaxation, StoppedError
from riskplan.offshore.methods.root import Root
from riskplan.offshore.methods.start import first_design
from riskplan.offshore.methods.weights import minorant, weighted_model
from riskplan.solver.run import Run

_ROUNDS = 6
# Few configurations fit in a gap this narrow, so the best one is sought even if the gap asked for is reached.
_NARROW_GAP = 1e-3
_WIDE_GAP = 0.03


def warm_up() -> None:
    """Compile the kernels, or read them from numba's cache, by solving a tiny instance."""
    instance, run = Instance(generate(turbines=2, sites=2, scenarios=2), "statement", None), Run(gap=0)
    incumbent = Incumbent(instance, run, first_design(instance))
    root = Root.at(_relaxation(incumbent, 1.0), _first_prices(incumbent))
    Enumeration(root, incumbent).close_gap()


def search(instance: Instance, run: Run, incumbent: Incumbent) -> None:
    with suppress(StoppedError):
        prices = _first_prices(incumbent)
        root = _tightened_root(incumbent, prices) if instance.risk is None else _root_under_risk(incumbent, prices)
        if not run.closed or run.bound < run.objective < (1 + _NARROW_GAP) * run.bound:
            Enumeration(root, incumbent).close_gap()


def _first_prices(incumbent: Incumbent) -> Prices:
    instance = incumbent.instance
    paid = instance.connection_cost[incumbent.design.sites].mean(axis=0)
    return Prices.of(instance, paid, np.zeros(instance.site_count))


def _relaxation(incumbent: Incumbent, most_failure: float) -> Relaxation:
    instance, run = incumbent.instance, incumbent.run
    most_failure = max(min(most_failure, instance.most_failure(run.objective)), 0.0)
    return Relaxation(instance, run, minorant(instance, most_failure, incumbent.design.configuration), most_failure)


def _tightened_root(incumbent: Incumbent, prices: Prices) -> Root:
    """In turn: better multipliers, better designs, and a lower limit on failure, each of which helps the others."""
    run = incumbent.run
    most_failure, roots = 1.0, []
    for _ in range(_ROUNDS):
        gap = run.objective - run.bound
        root = Root.at(_relaxation(incumbent, most_failure), prices)
        run.prove(min(root.bound, run.objective))
        descent = Descent(incumbent, prices)
        descent.place(root.knapsack.configuration())
        roots.append(root := root.improved(run.objective))
        run.prove(min(root.bound, run.objective))
        prices = descent.prices = root.prices
        descent.improve(root.knapsack.configuration())
        descent.improve(incumbent.design.configuration)
        if run.closed or run.objective - run.bound > 0.8 * gap:
            break
        most_failure = root.most_failure(run.objective)
    return max(roots, key=lambda root: root.bound)


def _root_under_risk(incumbent: Incumbent, prices: Prices) -> Root:
    """The bound is a poor guide to good designs here, so the local search has other starts, and more if it must."""
    run, descent = incumbent.run, Descent(incumbent, prices)
    run.prove(min(Root.at(_relaxation(incumbent, 1.0), prices).bound, run.objective))
    starts = {}
    for start in _inflated_optima(incumbent.instance, run, prices):
        starts[start.tobytes()] = start
        descent.place(start)
    first, *others = sorted(starts.values(), key=descent.estimate)
    descent.improve(first)
    root = _tightened_root(incumbent, prices)
    for start in others:
        if run.objective > (1 + _WIDE_GAP) * run.bound:
            descent.improve(start)
    return root


def _inflated_optima(instance: Instance, run: Run, prices: Prices) -> Iterator[Ints]:
    """Configurations that are best on average once curtailment, without and with a failure, is made dearer."""
    for overall, failed in product((1.0, 20.0), (1.0, 3.0, 10.0, 30.0, 1000.0)):
        model = weighted_model(instance, overall * instance.probability, failed * instance.probability)
        yield Root.at(Relaxation(instance, run, model._replace(bystanders=0.0), 0.0), prices).knapsack.configuration()
