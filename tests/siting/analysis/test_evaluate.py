import math

import numpy as np
import pytest
import xarray as xr

import riskplan as rp
from riskplan.siting.analysis.majorant import fit_majorant
from tests.siting.analysis.sources import generated_problem
from tests.siting.cases import MEASURES, random_problem

PLAN = rp.siting.Plan([[8, 0, 4], [9, 0, 9]])


def by_hand():
    return xr.Dataset(
        {
            "output": (("scenario", "site"), [[1, 0], [2, 2], [0, 0], [0, 0]]),
            "demand": (("scenario", "node"), [[5, 1], [4, 6], [3, 4], [90, 90]]),
            "probability": ("scenario", [0.3, 0.6, 0.1, 0.0]),
        },
        {"site": ["A", "B"], "node": ["north", "south"]},
    )


def test_shortages_and_criteria_match_a_calculation_by_hand():
    plan = rp.siting.Plan(xr.DataArray([[2, 1], [0, 2]], {"node": ["south", "north"], "site": ["B", "A"]}))
    scores = rp.siting.evaluate(plan, by_hand(), extreme=0.8)
    assert scores.shortage.values.tolist() == [[3, 0], [0, 0], [3, 4], [90, 90]]
    assert scores.extreme.values.tolist() == [True, False, True, False]
    expected = {
        "mean_shortage": 1.6,
        "shortage_probability": 0.4,
        "shortage_scenarios": 2,
        "short_nodes": 0.5,
        "extreme_mean_shortage": 5,
        "extreme_shortage_scenarios": 2,
        "extreme_short_nodes": 1.5,
    }
    assert {name: float(scores[name]) for name in expected} == pytest.approx(expected)
    assert "annual_cost" not in scores


def test_the_extreme_scenarios_are_the_worst_hundred_of_two_thousand():
    problem = generated_problem(2000)
    scores = rp.siting.evaluate(PLAN, problem.generator.sample(2000, 5), problem=problem)
    assert scores.extreme.sum() == 100
    assert scores.extreme_mean_shortage == pytest.approx(np.sort(scores.total_shortage)[-100:].mean())
    assert scores.annual_cost == pytest.approx(rp.siting.check(problem, PLAN).objective)


@pytest.mark.parametrize("risk", MEASURES[1:], ids=repr)
def test_the_shares_of_the_nodes_add_up_to_the_risk(risk):
    for seed in range(5):
        problem = random_problem(seed, scenarios=40)
        plan = rp.siting.Plan(np.random.default_rng(seed).integers(0, 4, (3, 4)))
        scores = rp.siting.evaluate(plan, problem, risk=risk)
        assert scores.risk_share.sum() == pytest.approx(rp.siting.check(problem, plan, risk=risk).shortage_risk)
        for node in problem.nodes:
            alone = risk(scores.shortage.sel(node=node), scores.probability)
            assert 0 <= scores.risk_share.sel(node=node) <= alone + 1e-9


@pytest.mark.parametrize("risk", [risk for risk in MEASURES[1:] if risk != rp.WorstCase()], ids=repr)
def test_a_majorant_is_tight_on_its_pilot_and_above_the_risk_of_any_sample(risk):
    rng = np.random.default_rng(0)
    pilot = rng.exponential(3, 20_000)
    assert fit_majorant(risk, pilot, 10)(pilot).mean() == pytest.approx(risk(pilot), rel=1e-6)
    for fitted in (pilot, pilot[:3], np.zeros(50), np.ones(50)):
        for size in (1, 7, 300):
            other = rng.exponential(rng.uniform(0.1, 9), size)
            assert fit_majorant(risk, fitted, 10)(other).mean() >= risk(other) - 1e-9


def test_intervals_cover_the_true_criteria():
    source, risk = generated_problem(1).generator, rp.HMCR(p=2, alpha=0.7)
    truth = rp.siting.evaluate(PLAN, source.sample(400_000, 999), risk=risk)
    names = ["mean_shortage", "shortage_probability", "short_nodes", "extreme_mean_shortage", "extreme_short_nodes"]
    names.append("shortage_risk")
    true = np.array([truth[name] for name in names])
    hits = np.zeros(len(names))
    for seed in range(20):
        scores = rp.siting.evaluate(PLAN, source.sample(1000, seed), risk=risk, confidence=0.95)
        low, high = scores.interval.sel(criterion=names).values.T
        hits += (low <= true) & (true <= high)
        assert (high - low < 0.6 * true).all()
    assert hits.min() >= 16


def test_no_sample_limits_the_worst_case():
    scores = rp.siting.evaluate(PLAN, generated_problem(50), risk=rp.WorstCase(), confidence=0.9)
    assert scores.interval.sel(criterion="shortage_risk", end="high") == math.inf


@pytest.mark.parametrize(
    ("plan", "scenarios", "options", "words"),
    [
        (PLAN, "case", {}, "Dataset"),
        (None, generated_problem(5), {}, "Give a siting plan"),
        (PLAN, by_hand(), {}, "'S1'"),
        (PLAN, generated_problem(5), {"extreme": 95}, "extreme is 95"),
        (PLAN, random_problem(0, scenarios=30), {"confidence": 0.9}, "equally likely"),
        (PLAN, generated_problem(5).scenarios.where(False), {}, "missing"),
    ],
)
def test_bad_input_is_refused(plan, scenarios, options, words):
    with pytest.raises(rp.InputError, match=words):
        rp.siting.evaluate(plan, scenarios, **options)
