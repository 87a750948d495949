"""The pieces on which the bound of `auto` rests."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import riskplan as rp
from riskplan.siting.instance import Instance
from riskplan.siting.methods.auto.bounds.relaxation import Relaxation
from riskplan.siting.methods.auto.leaves.cuts import risk_cut
from riskplan.siting.methods.auto.model import CLOSED, OPEN, Domain, OptionTable, Terms
from riskplan.siting.methods.auto.shortages.scenarios import LARGE_SAMPLE, Scenarios
from tests.siting.cases import MEASURES, brute_force, random_problem, tiny_problem


@pytest.mark.parametrize("risk", MEASURES[1:], ids=repr)
def test_every_cut_is_tight_at_its_plan_and_valid_at_random_plans(risk):
    rng = np.random.default_rng(0)
    for seed in range(4):
        instance = Instance.of(random_problem(seed, sites=5, scenarios=40), risk, 1.0)
        scenarios, some = Scenarios(instance), np.sort(rng.choice(40, 25, replace=False))
        part = scenarios.sample(some, np.ones(5, dtype=np.int64), instance.probability[some])
        plans = rng.integers(1, 8, (12, 3, 5)) * (rng.random((12, 3, 5)) < 0.5)
        plans[..., 0] += 1
        for at in plans[:4]:
            # Every line is listed, so that the cut has a slope for each.
            options = OptionTable(
                np.arange(3), np.full(3, 5), np.tile(np.arange(5), (3, 1)), at.astype(float), np.ones(3)
            )
            value, heights, slopes = risk_cut(scenarios, options, scenarios.all)
            assert value == pytest.approx(instance.shortage_risk(at))
            assert heights.sum() - (slopes * at).sum() == pytest.approx(value)
            assert scenarios.assess(OptionTable.of_plan(at), scenarios.all)[0] == pytest.approx(value)
            for cut, plan in itertools.product([(heights, slopes), risk_cut(scenarios, options, part)[1:]], plans):
                assert cut[0].sum() - (cut[1] * plan).sum() <= instance.shortage_risk(plan) + 1e-9


@pytest.mark.parametrize("risk", MEASURES[1:], ids=repr)
def test_a_cut_at_fractional_counts_holds_at_whole_ones(risk):
    rng = np.random.default_rng(2)
    instance = Instance.of(random_problem(0, scenarios=40), risk, 1.0)
    scenarios, lines = Scenarios(instance), np.eye(3, 4, dtype=np.int64)
    for _ in range(5):
        counts = rng.uniform(1, 20, (3, 1))
        options = OptionTable(
            np.arange(3), np.ones(3, dtype=np.int64), np.arange(3)[:, None].copy(), counts, np.ones(3)
        )
        value, heights, slopes = risk_cut(scenarios, options, scenarios.all)
        assert heights.sum() - (slopes * counts).sum() == pytest.approx(value)
        assert value >= instance.shortage_risk(lines * counts) - 1e-9
        for whole in np.maximum(counts.round() + rng.integers(-2, 3, (30, 3, 1)), 1):
            assert heights.sum() - (slopes * whole).sum() <= instance.shortage_risk(lines * whole) + 1e-9


@pytest.mark.parametrize("options", [{}, {"max_turbines_per_site": 4}, {"at_most": True}], ids=str)
@pytest.mark.parametrize("risk", MEASURES, ids=repr)
def test_certificates_and_their_penalties_hold_at_any_prices(risk, options):
    rng = np.random.default_rng(1)
    for seed in range(3):
        problem = tiny_problem(seed, **options)
        instance = Instance.of(problem, risk, 2.0)
        terms = Terms.of(instance)
        relaxation, domain = Relaxation(terms, Scenarios(instance)), Domain.of(instance, terms)
        optimum = {
            (site, choice): brute_force(replace(problem, **{key: [name]}), risk, 2.0) / instance.money_unit
            for site, name in enumerate(problem.sites)
            for choice, key in ((OPEN, "forced_in"), (CLOSED, "forced_out"))
        }
        point = relaxation.first_point(domain)
        for noise in (0.0, 0.0, 1.0, 20.0):
            relaxation.descend(point, domain.sites, 30)
            point.prices.link[:] += noise * rng.random(point.prices.link.shape)
            certificate = relaxation.certify(point, domain)
            for (site, choice), cost in optimum.items():
                assert certificate.bound + max(choice * certificate.penalty[site], 0) <= cost * (1 + 1e-9)


def test_single_precision_never_overstates_a_shortage():
    instance = Instance.of(rp.siting.generate(scenarios=LARGE_SAMPLE + 1), rp.CVaR(alpha=0.9), 1.0)
    columns = np.arange(LARGE_SAMPLE + 1)
    sample = Scenarios(instance).sample(columns, np.ones(6, dtype=np.int64), instance.probability)
    assert (sample.output[:, columns] >= instance.output).all()
    assert (sample.demand[:, columns] <= instance.demand).all()
    assert np.allclose(sample.demand[:, columns], instance.demand, rtol=1e-6)


def test_a_warm_memory_changes_no_answer():
    problem, risk = rp.siting.generate(scenarios=300, seed=5), rp.CVaR(alpha=0.9)
    sweep = rp.siting.sweep(problem, risks=[risk], gammas=[0.05, 0.2, 0.4, 0.8])
    for gamma, bound in zip(sweep.gamma.values, sweep.bound.values.ravel(), strict=True):
        assert bound <= rp.siting.solve(problem, risk, float(gamma), gap=1e-7).objective * (1 + 1e-9)
