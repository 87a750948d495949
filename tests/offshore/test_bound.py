"""Each step of docs/methods/offshore-bound.md on its own, at arbitrary multipliers and on designs far from optimal."""

from itertools import permutations

import numpy as np
import pytest

import riskplan as rp
from riskplan.offshore.instance import Design, Incumbent, Instance, unlinked
from riskplan.offshore.methods import enumeration, kernels
from riskplan.offshore.methods.placement import Placement
from riskplan.offshore.methods.prices import Prices
from riskplan.offshore.methods.relaxation import Relaxation
from riskplan.offshore.methods.root import Root
from riskplan.offshore.methods.weights import minorant
from riskplan.solver.run import Run
from tests.offshore.cases import odd_problem

MEASURES = (None, None, None, rp.CVaR(alpha=0.7), rp.HMCR(p=2, alpha=0.6), rp.WorstCase(), rp.CVaR(alpha=0.98))


def instance_of(seed, **sizes):
    return Instance(odd_problem(seed, **sizes), ("statement", "evaluator")[seed % 2], MEASURES[seed % len(MEASURES)])


def random_design(instance, random):
    size = random.integers(1, instance.site_count + 1)
    configuration = np.full((size, 4), -1)
    configuration[:, 0] = random.integers(instance.equipment.rating.size, size=size)
    configuration[:, 1] = random.multinomial(instance.turbine_count, random.dirichlet(np.ones(size)))
    for first in range(0, 2 * random.integers(size // 2 + 1), 2):
        configuration[first : first + 2, 2] = first + 1, first
        configuration[first : first + 2, 3] = random.integers(instance.links.rating.size)
    return Design.at(instance, configuration, random.permutation(instance.site_count)[:size])


def cost_of(instance, design):
    return design.construction_cost + instance.operating_cost(design.configuration, instance.risk)


def failure_of(instance, design):
    return float(instance.grid(design.configuration).failure.sum())


def random_prices(instance, random):
    turbines = instance.connection_cost.mean(axis=0) * random.uniform(0.7, 1.3, instance.turbine_count)
    return Prices.of(instance, turbines, random.uniform(-5, 5, instance.site_count).clip(min=0))


def blocks_of(configuration):
    rows = [row for row in configuration.tolist() if row[0] >= 0]
    return sorted((*row[:2], row[3], *(rows[row[2]][:2] if row[2] >= 0 else ())) for row in rows)


@pytest.mark.parametrize("seed", range(28))
def test_construction_and_operation_are_each_bounded(seed):
    instance, random = instance_of(seed, sites=5, turbines=9), np.random.default_rng(seed)
    for _ in range(15):
        design, reference = random_design(instance, random), random_design(instance, random)
        configuration = design.configuration
        assert random_prices(instance, random).bound(instance, configuration) <= design.construction_cost + 1e-9
        model = minorant(instance, random.uniform(failure_of(instance, design), 1), reference.configuration)
        weighted = kernels.weighted_cost(model, configuration, len(configuration), np.empty(model.power.size))[0]
        measured = instance.operating_cost(configuration, instance.risk)
        assert weighted <= measured * (1 + 1e-9) + 1e-9
        assert instance.risk is not None or weighted == pytest.approx(measured)


@pytest.mark.parametrize("seed", range(70))
def test_a_design_is_listed_once_the_limit_passes_its_cost(seed, monkeypatch):
    monkeypatch.setattr(enumeration, "_BATCH", 50)
    monkeypatch.setattr(enumeration, "_EXACT_NODES", 0)
    instance, random = instance_of(seed, sites=4, turbines=5, cables=1), np.random.default_rng(seed)
    design = min((random_design(instance, random) for _ in range(4)), key=lambda each: cost_of(instance, each))
    cost, failure, run = cost_of(instance, design), failure_of(instance, design), Run(gap=0, time_limit=1e6)
    most_failure = min(failure * random.choice([1, 1.5]), 1)
    relaxation = Relaxation(instance, run, minorant(instance, most_failure, design.configuration), most_failure)
    if seed % 3:
        monkeypatch.setattr("riskplan.offshore.methods.root._best_tail", lambda *_: random.uniform())
    root = Root.at(relaxation, random_prices(instance, random))
    assert root.bound <= cost + 1e-9
    assert root.most_failure(cost + 1e-9) >= failure - 1e-9

    search = enumeration.Enumeration(root, Incumbent(instance, run, design))
    run.objective, search._limit = 2 * cost + 1, cost * (1 + 1e-9) + 1e-9
    listed = [blocks_of(each) for batch, _ in search._configurations() for each in batch]
    assert listed.count(blocks_of(design.configuration)) == 1


@pytest.mark.parametrize("seed", range(30))
def test_placement_finds_the_best_sites(seed):
    instance, random = Instance(odd_problem(seed, sites=6, turbines=12), "statement", None), np.random.default_rng(seed)
    # Equal substations and equal pairs, whose symmetry the branching uses.
    configuration = unlinked(0, 4, 12)
    configuration[:, 1] = [(3, 3, 3, 3), (4, 2, 4, 2), (5, 5, 2, 0)][seed % 3]
    linked = 2 * (seed // 3 % 3)
    configuration[:linked, 2], configuration[:linked, 3] = [1, 0, 3, 2][:linked], 0
    designs = [Design.at(instance, configuration, np.array(sites)) for sites in permutations(range(6), 4)]
    run = Run(gap=0)
    incumbent = Incumbent(instance, run, max(designs, key=lambda design: design.construction_cost))
    operating_cost = instance.operating_cost(configuration, None)
    placement = Placement(incumbent, configuration, operating_cost, random_prices(instance, random).turbines)
    list(placement.search(lambda: run.objective * (1 - 1e-12)))
    assert incumbent.design.construction_cost == pytest.approx(min(design.construction_cost for design in designs))
