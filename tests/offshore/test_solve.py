import signal
import subprocess
import sys
from dataclasses import replace

import pytest

import riskplan as rp
from riskplan import offshore
from riskplan.offshore.methods.descent import Descent
from tests.offshore.cases import SHAPES, brute_force, odd_problem

RULES = ("statement", "evaluator")
SIZES = (
    {},
    {"sites": 4, "turbines": 6, "cables": 1, "links": 1},
    {"sites": 2, "turbines": 14, "kinds": 3},
    {"sites": 6, "turbines": 4, "kinds": 1, "cables": 1, "links": 1},
    {"sites": 1},
    {"turbines": 1},
    {"links": 0},
)
MEASURES = (
    rp.CVaR(alpha=0.8),
    rp.HMCR(p=2, alpha=0.5),
    rp.WorstCase(),
    0.5 * rp.CVaR(alpha=0.95) + 0.5 * rp.Expectation(),
)


@pytest.fixture
def no_local_search(monkeypatch):
    """A bound that is too high shows only if the optimum is not already in hand."""
    monkeypatch.setattr(Descent, "place", lambda *_: None)


def assert_proven(result, optimum, tolerance=1e-8):
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=tolerance)
    assert result.bound <= optimum * (1 + 1e-9)
    assert sum(result.costs.values()) == pytest.approx(result.objective)


@pytest.mark.usefixtures("no_local_search")
@pytest.mark.parametrize("seed", range(len(SHAPES) * len(SIZES)))
def test_the_exact_search_agrees_with_brute_force(seed):
    problem = odd_problem(seed, **SIZES[seed % len(SIZES)])
    for rule in RULES:
        assert_proven(offshore.solve(problem, rule=rule, gap=0), brute_force(problem, rule))


def first_optima(shape, wanted):
    """The first problem of this shape whose optima under the two rules are `wanted`, checked by brute force."""
    for seed in range(60):
        problem = odd_problem(seed, shape)
        results = [offshore.solve(problem, rule=rule, gap=0) for rule in RULES]
        if wanted(problem, *results):
            for result in results:
                assert_proven(result, brute_force(problem, result.rule))
            return problem
    return None


def test_where_links_pay_off():
    def links_pay(problem, statement, _):
        return statement.plan.links and statement.objective < 0.95 * without_links(problem).objective

    def without_links(problem):
        return offshore.solve(replace(problem, substation_substation_cable_types=()))

    assert first_optima("links", links_pay)


def test_where_failures_are_frequent():
    assert first_optima("frequent", lambda p, s, _: offshore.outcomes(p, s.plan).probability[0].sum() < 0.5)


def test_where_the_threshold_is_passed_without_a_failure():
    def passed(problem, statement, _):
        return offshore.outcomes(problem, statement.plan).curtailment[0].max() > problem.maximum_curtailing

    assert first_optima("threshold", passed)


def test_where_the_rules_choose_different_designs():
    def differ(_, statement, evaluator):
        return evaluator.objective_by_rule["statement"] > 1.01 * statement.objective

    assert first_optima("frequent", differ)


def test_an_empty_unreliable_substation_can_pay_under_the_evaluator_rule():
    # Its failure hides the others' overflow, so neither empty substations nor unreliable types may be dropped.
    kinds = [offshore.SubstationType(1, 1, 5, 0.0), offshore.SubstationType(2, 1, 0, 0.3)]
    cables = [offshore.CableType(1, 0, 0, 5)]
    problem = replace(odd_problem(0, sites=2, links=0), substation_types=kinds, land_substation_cable_types=cables)
    problem = problem.with_wind([10.0])
    result = offshore.solve(problem, rule="evaluator", gap=0)
    assert sorted(result.plan.counts.values()) == [0, 5]
    assert_proven(result, brute_force(problem, "evaluator"))


@pytest.mark.parametrize("seed", range(len(SHAPES)))
@pytest.mark.parametrize("rule", RULES)
def test_the_extensive_form_agrees_with_brute_force(seed, rule):
    problem = odd_problem(seed, turbines=4, cables=1 + seed % 2, links=seed % 3)
    assert_proven(offshore.solve(problem, rule=rule, method="extensive", gap=1e-5), brute_force(problem, rule), 1e-5)


@pytest.mark.usefixtures("no_local_search")
@pytest.mark.parametrize("seed", range(12))
def test_risk_measures_agree_with_brute_force(seed):
    problem, risk, rule = odd_problem(seed, turbines=3, cables=1, links=1), MEASURES[seed % 4], RULES[seed // 4 % 2]
    assert_proven(offshore.solve(problem, risk, rule=rule, gap=0), brute_force(problem, rule, risk))


def test_a_measure_of_the_users_own():
    class Tilted(rp.RiskMeasure):
        def adjusted_probabilities(self, losses, probabilities):
            above = losses > losses @ probabilities
            return probabilities * (1 + above - above @ probabilities)

    problem = odd_problem(1, turbines=3, cables=1, links=1)
    assert_proven(offshore.solve(problem, Tilted(), gap=0), brute_force(problem, "statement", Tilted()))


def test_risk_aversion_buys_a_safer_design():
    problem, risk = offshore.generate(turbines=16, sites=5, scenarios=10), rp.CVaR(alpha=0.95)
    neutral, averse = offshore.solve(problem), offshore.solve(problem, risk)
    assert neutral.objective < averse.objective < offshore.check(problem, neutral.plan, risk=risk).objective
    assert offshore.solve(problem, rp.Expectation()).objective == pytest.approx(neutral.objective)


def test_a_gap_left_under_a_measure_is_reported(monkeypatch):
    monkeypatch.setattr("riskplan.offshore.methods.enumeration._RISK_SECONDS", 0.0)
    result = offshore.solve(offshore.generate(turbines=12, sites=4), rp.HMCR(p=2, alpha=0.9))
    assert result.status == "feasible"
    assert 0 < result.bound < result.objective
    assert "weaker under a risk measure" in result.warnings[0]


@pytest.mark.parametrize("scale", [1e-6, 1e9])
def test_the_unit_of_money_does_not_matter(scale):
    problem = odd_problem(5)

    def scaled(records, *names):
        return [replace(record, **{name: scale * getattr(record, name) for name in names}) for record in records]

    cables = ("land_substation_cable_types", "substation_substation_cable_types")
    prices = ("fixed_cost_cable", "variable_cost_cable", "curtailing_cost", "curtailing_penalty")
    other = replace(
        scaled([problem], *prices)[0],
        substation_types=scaled(problem.substation_types, "cost"),
        **{name: scaled(getattr(problem, name), "fixed_cost", "variable_cost") for name in cables},
    )
    assert_proven(offshore.solve(other, gap=0), scale * offshore.solve(problem, gap=0).objective)


def unreliable(problem, failure):
    kinds = [replace(kind, probability_of_failure=failure) for kind in problem.substation_types]
    return replace(problem, substation_types=kinds)


def test_failure_probabilities_that_can_pass_1_are_refused():
    with pytest.raises(rp.InputError, match="can add up past 1"):
        offshore.solve(unreliable(odd_problem(0), 0.6))


def test_many_sites_are_accepted_where_no_affordable_design_passes_1():
    problem = unreliable(offshore.generate(turbines=6, sites=150, scenarios=5), 0.01)
    assert offshore.solve(problem).status == "optimal"


@pytest.mark.parametrize("method", ["auto", "extensive"])
def test_there_is_a_plan_at_once(method):
    problem = offshore.generate(turbines=10, sites=4, scenarios=5)
    result = offshore.solve(problem, method=method, time_limit=0)
    assert result.status == "feasible"
    assert result.bound <= offshore.solve(problem).objective <= offshore.check(problem, result.plan).objective


@pytest.mark.parametrize("method", ["auto", "extensive"])
def test_ctrl_c_returns_the_best_plan(method):
    problem = offshore.generate(turbines=10, sites=4, scenarios=5)
    with pytest.raises(rp.Interrupted) as stop:
        offshore.solve(problem, method=method, progress=lambda _: signal.raise_signal(signal.SIGINT))
    assert stop.value.result.objective == offshore.check(problem, stop.value.result.plan).objective


def test_ctrl_c_during_compilation_returns_a_plan(monkeypatch):
    monkeypatch.setattr("riskplan.solver.driver._load", lambda *_: signal.raise_signal(signal.SIGINT))
    with pytest.raises(rp.Interrupted) as stop:
        offshore.solve(odd_problem(0))
    assert stop.value.result.status == "feasible"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rule": "evaluater"}, "Did you mean 'evaluator'"),
        ({"method": "exact"}, "method is 'exact'"),
        ({"risk": "cvar"}, "Give a risk measure"),
        ({"method": "extensive", "risk": rp.WorstCase()}, "mean cost only"),
        ({"method": "extensive"}, "the limit is 300,000"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(rp.InputError, match=message):
        offshore.solve(offshore.generate(sites=40, scenarios=200), **arguments)


def test_wind_from_the_scenarios_package():
    speeds = rp.scenarios.WeibullWind(scale={"farm": 10}).sample(300)
    problem = offshore.generate(turbines=12, sites=4).with_wind(rp.scenarios.RatedCurve(rated_power=15)(speeds))
    assert problem.probability.shape == (300,)
    assert offshore.solve(problem).status == "optimal"


def test_the_package_loads_no_heavy_library():
    code = "import sys, riskplan.offshore; print({'cvxpy', 'numba', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
