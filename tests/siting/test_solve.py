"""What `solve` does around any method: limits, starts, reasons and warnings."""

import os
import signal
from dataclasses import replace

import numpy as np
import pytest

import riskplan as rp
from riskplan.solver.run import Run
from tests.siting.cases import random_problem

RISK = rp.CVaR(alpha=0.9)


@pytest.fixture(scope="module")
def problem():
    return rp.siting.generate(nodes=14, sites=8, scenarios=300, seed=2)


def test_no_time_gives_unknown_and_no_plan(problem):
    result = rp.siting.solve(problem, RISK, time_limit=0)
    assert (result.status, result.plan, result.objective, result.gap) == ("unknown", None, None, None)


def test_a_search_cut_short_at_any_point_keeps_a_true_bound(problem, monkeypatch):
    optimum, statuses = rp.siting.solve(problem, RISK, gap=1e-7).objective, set()
    for polls in (2, 3, 5, 10, 20, 40, 80):
        calls = iter(range(polls))
        monkeypatch.setattr(Run, "should_stop", lambda run, calls=calls: next(calls, None) is None)
        result = rp.siting.solve(problem, RISK, gap=1e-7)
        statuses.add(result.status)
        assert result.bound <= optimum * (1 + 1e-9)
        assert result.plan is None or rp.siting.check(problem, result.plan, risk=RISK).objective == result.objective
    assert "feasible" in statuses


def test_ctrl_c_raises_with_the_best_plan(problem, monkeypatch):
    found = Run.found

    def interrupt(run, objective):
        os.kill(os.getpid(), signal.SIGINT)
        return found(run, objective)

    monkeypatch.setattr(Run, "found", interrupt)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(rp.Interrupted) as stop:
            rp.siting.solve(problem, RISK)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert stop.value.result.status == "feasible"


def test_a_start_is_kept_and_a_broken_one_is_reported(problem):
    start = rp.siting.solve(problem).plan
    assert rp.siting.solve(problem, RISK, start=start, time_limit=0).plan == start
    result = rp.siting.solve(problem, RISK, start=rp.siting.Plan(start.turbines * 0, start.sites))
    assert result.status == "optimal"
    assert "starting plan was not used" in result.warnings[0]


def test_progress_ends_at_the_result(problem):
    seen = []
    result = rp.siting.solve(problem, RISK, progress=seen.append)
    assert (seen[-1].objective, seen[-1].bound) == (result.objective, result.bound)
    assert np.diff([point.bound for point in result.history]).min() > -1e-6


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"distances": [[1, 1, 1, 1], [np.nan] * 4, [1, 1, 1, 1]]}, "Node N2 cannot meet its mean demand"),
        ({"distances": np.where(np.eye(3, 4), 1, np.nan), "max_turbines_per_link": 999}, "no choice of 2 farms"),
        ({"demand": np.full((9, 3), 6.0), "output": np.ones((9, 4)), "max_turbines_per_site": 7}, "total mean demand"),
    ],
)
def test_an_infeasible_problem_says_why(changes, reason):
    result = rp.siting.solve(random_problem(0, **changes), RISK)
    assert (result.status, result.bound) == ("infeasible", None)
    assert reason in result.reason


def test_caps_that_leave_no_plan_among_many_sites_are_proven():
    many = rp.siting.generate(nodes=6, sites=16, farms=5, scenarios=20)
    # Each farm can serve one node, and there is one node too many.
    flat = replace(many, output=np.ones((20, 16)), demand=np.full((20, 6), 1.1), max_turbines_per_site=2)
    assert rp.siting.solve(flat, RISK).status == "infeasible"


def test_the_user_is_told_when_hmcr_is_the_worst_case(problem):
    result = rp.siting.solve(problem, rp.HMCR(p=3, alpha=0.9))
    assert "equals the worst case" in result.warnings[0]
    assert result.objective == pytest.approx(rp.siting.solve(problem, rp.WorstCase()).objective, rel=1e-4)
    assert not rp.siting.solve(problem, rp.HMCR(p=3, alpha=0.5)).warnings


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "bender"}, "Did you mean 'benders'"),
        ({"risk": "cvar"}, "Give a risk measure"),
        ({"risk": 0.3 * RISK, "gamma": 0}, "sum to 0.3"),
        ({"risk": RISK, "gamma": -1}, "gamma is -1"),
        ({"gap": 5}, "fraction below 1"),
        ({"time_limit": -1}, "time_limit"),
        ({"risk_budget": 5}, "needs a measure"),
        ({"solver": "scip"}, "only to the method 'extensive'"),
    ],
)
def test_bad_arguments_are_named(problem, arguments, message):
    with pytest.raises(rp.InputError, match=message):
        rp.siting.solve(problem, **arguments)
