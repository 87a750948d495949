"""Probabilities and budgets near the solvers' tolerance give no false proof."""

import math
from pathlib import Path

import numpy as np
import pytest

import riskplan as rp
from tests.siting.cases import brute_force, tiny_problem


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_probabilities_of_1e_8_under_a_small_budget(solver):
    problem = rp.siting.read(Path(__file__).parent / "fixtures" / "tiny-probabilities")
    result = rp.siting.solve(
        problem, rp.CVaR(alpha=0.7), 5, risk_budget=0.00247102677453163, method="extensive", solver=solver
    )
    assert result.objective == pytest.approx(3376.952, abs=1e-3)
    assert result.bound <= 3376.9522


@pytest.mark.parametrize("seed", range(10))
def test_no_bound_passes_the_optimum_when_scenarios_are_rare(seed):
    rng = np.random.default_rng(seed)
    weights = np.append(1, 10 ** rng.uniform(-11, -5, 7))
    problem = tiny_problem(seed, scenarios=8, probability=weights / weights.sum(), limit=5)
    risk = [rp.CVaR(alpha=0.7), rp.Expectation()][seed % 2]
    budget = 1.0001 * (rp.siting.solve(problem, risk, 1e4).shortage_risk or 0.0)
    optimum = brute_force(problem, risk, 5, budget)
    for solver in ("highs", "scip"):
        result = rp.siting.solve(problem, risk, 5, risk_budget=budget, method="extensive", solver=solver)
        assert (math.inf if result.status == "infeasible" else result.bound) <= optimum * (1 + 1e-7)
