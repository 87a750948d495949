"""The pieces on which the bounds of `auto` rest."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq, linprog

import riskplan as rp
from riskplan.risk.terms import decompose
from riskplan.siting.instance import Instance
from riskplan.siting.methods.auto.bounds import relaxation as relaxation_module
from riskplan.siting.methods.auto.bounds.pooled import Pooling
from riskplan.siting.methods.auto.bounds.relaxation import Relaxation
from riskplan.siting.methods.auto.effort import Effort
from riskplan.siting.methods.auto.leaves.cuts import risk_cut
from riskplan.siting.methods.auto.model import Domain, Terms
from riskplan.siting.methods.auto.programs.simplex import Program, reoptimise
from riskplan.siting.methods.auto.records import CLOSED, OPEN, Options
from riskplan.siting.methods.auto.shortages.chords import ends_of
from riskplan.siting.methods.auto.shortages.scenarios import LARGE_SAMPLE, Scenarios
from riskplan.siting.solve import DRIVER
from riskplan.solver.run import Run
from tests.siting.cases import MEASURES, brute_force, random_problem, rare_calms, tiny_problem

OPTIONS = [{}, {"max_turbines_per_site": 4}, {"at_most": True}]


def parts_of(problem, risk, gamma, budget=math.inf):
    instance = Instance.of(problem, risk, gamma, budget)
    terms = Terms.of(instance)
    return instance, (terms, Scenarios.of(instance), Effort(Run(gap=0))), Domain.of(instance, terms)


def optima_by_choice(problem, risk, gamma, budget, unit):
    """The optimum with each site forced in, and with it forced out."""
    return {
        (site, choice): brute_force(replace(problem, **{key: [name]}), risk, gamma, budget) / unit
        for site, name in enumerate(problem.sites)
        for choice, key in ((OPEN, "forced_in"), (CLOSED, "forced_out"))
    }


@pytest.mark.parametrize("risk", MEASURES[1:], ids=repr)
def test_every_cut_is_tight_at_its_plan_and_valid_at_random_plans(risk):
    rng = np.random.default_rng(0)
    # Every line is listed, so that the cut has a slope for each.
    ends = ends_of(Options.of_plan(np.ones((3, 5))))
    for seed in range(4):
        instance = Instance.of(random_problem(seed, sites=5, scenarios=40), risk, 1.0)
        scenarios = Scenarios.of(instance)
        part = scenarios.pool(np.sort(rng.choice(40, rng.integers(1, 30), replace=False)))
        plans = rng.integers(1, 8, (12, 3, 5)) * (rng.random((12, 3, 5)) < 0.5)
        plans[..., 0] += 1
        for at in plans[:4]:
            value, heights, slopes = risk_cut(scenarios, ends, np.ones(3), at.ravel() * 1.0, scenarios.all)
            assert value == pytest.approx(instance.shortage_risk(at))
            assert heights.sum() - slopes @ at.ravel() == pytest.approx(value)
            assert scenarios.risk_of(at) == pytest.approx(value)
            from_part = risk_cut(scenarios, ends, np.ones(3), at.ravel() * 1.0, part)[1:]
            for cut, plan in itertools.product([(heights, slopes), from_part], plans):
                assert cut[0].sum() - cut[1] @ plan.ravel() <= instance.shortage_risk(plan) + 1e-9


@pytest.mark.parametrize("risk", MEASURES[1:], ids=repr)
def test_a_cut_at_fractional_counts_holds_at_whole_ones(risk):
    rng = np.random.default_rng(2)
    instance = Instance.of(random_problem(0, scenarios=40), risk, 1.0)
    scenarios, lines = Scenarios.of(instance), np.eye(3, 4, dtype=np.int64)
    for _ in range(5):
        counts = rng.uniform(1, 20, 3)
        value, heights, slopes = risk_cut(scenarios, ends_of(Options.of_plan(lines)), np.ones(3), counts, scenarios.all)
        assert heights.sum() - slopes @ counts == pytest.approx(value)
        assert value >= instance.shortage_risk(lines * counts[:, None]) - 1e-9
        for whole in np.maximum(counts.round() + rng.integers(-2, 3, (30, 3)), 1):
            assert heights.sum() - slopes @ whole <= instance.shortage_risk(lines * whole[:, None]) + 1e-9


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("risk", MEASURES, ids=repr)
def test_both_bounds_and_their_penalties_hold_at_any_prices(risk, options):
    rng = np.random.default_rng(1)
    for seed in range(3):
        problem, budget = tiny_problem(seed, **options), 1.0 if risk and seed == 2 else math.inf
        instance, parts, domain = parts_of(problem, risk, 2.0, budget)
        relaxation, optima = Relaxation(*parts), optima_by_choice(problem, risk, 2.0, budget, instance.money_unit)
        point, found = relaxation.first_point(domain), []
        for noise in (0.0, 0.0, 1.0, 20.0):
            relaxation.descend(point)
            point.link_prices += noise * rng.random(point.link_prices.shape)
            point.sites["cap_price"] += noise * rng.random(3) * (point.sites["limit"] > 0)
            found.append(relaxation.certify(point, domain))
        if risk is not None:
            found.append(Pooling(*parts).solve(domain, None, math.inf))
        for each, ((site, choice), cost) in itertools.product(found, optima.items()):
            rise = 0.0 if each.penalty is None else max(choice * each.penalty[site], 0)
            assert each.bound + rise <= cost * (1 + 1e-9)


@pytest.mark.parametrize("effort", [0.0, 40.0, 1e9])
@pytest.mark.parametrize("limit", [3, 200])
def test_a_node_is_bounded_by_its_cheapest_set_of_lines_however_little_is_listed(effort, limit, monkeypatch):
    """Against one linear program for each set of lines. Under the low limit a node needs several."""
    monkeypatch.setattr(relaxation_module, "_EFFORT_FREE", effort)
    monkeypatch.setattr(relaxation_module, "_LEAST_EFFORT", 0.0)
    shape = {"nodes": 2, "sites": 6, "farms": 4, "scenarios": 8, "demand": np.linspace(5, 9, 16).reshape(8, 2)}
    problem = random_problem(limit, **shape, line_cost=0.02, max_turbines_per_link=limit)
    instance, parts, domain = parts_of(problem, rp.CVaR(alpha=0.3), 0.2 if limit == 3 else 2.0)
    relaxation = Relaxation(*parts)
    certificate = relaxation.certify(relaxation.first_point(domain), domain)
    output, weights = instance.output[:, certificate.support], instance.gamma * certificate.weights
    for node, bound in enumerate(certificate.least):
        usable, values = np.flatnonzero(instance.link_limit[node]), []
        for lines in (list(each) for size in range(1, 5) for each in itertools.combinations(usable, size)):
            rows = np.block([[output[lines].T, np.eye(weights.size)], [instance.mean_output[lines], 0 * weights]])
            sides = np.append(instance.demand[node, certificate.support], instance.required[node])
            bounds = [(1, limit)] * len(lines) + [(0, None)] * weights.size
            whole = [len(lines) == 1] * len(lines) + [False] * weights.size
            costs = np.append(instance.turbine_cost[lines], weights)
            solved = linprog(costs, -rows, -sides, bounds=bounds, integrality=whole)
            charges = (instance.line_cost + certificate.link_prices)[node, lines].sum()
            values.append(solved.fun + charges if solved.success else math.inf)
        assert bound <= min(values) * (1 + 1e-7)
        assert effort < 1e9 or bound == pytest.approx(min(values), rel=1e-3)


@pytest.mark.parametrize("risk", [*MEASURES[1:], rp.CVaR(alpha=0.95), rp.HMCR(p=3, alpha=0.9)], ids=repr)
def test_the_risk_of_a_plan_on_a_large_sample_is_exact(risk):
    instance = Instance.of(random_problem(0, scenarios=LARGE_SAMPLE + 1), risk, 1.0)
    for turbines in np.random.default_rng(0).integers(0, 9, (3, 3, 4)):
        assert Scenarios.of(instance).risk_of(turbines) == pytest.approx(instance.shortage_risk(turbines), rel=1e-9)


def test_the_simplex_method_equals_a_general_one_and_proves_infeasibility():
    rng, outcomes = np.random.default_rng(3), set()
    for size in rng.integers(1, 9, 60):
        costs, rows = rng.random(size) * (rng.random(size) < 0.8), rng.normal(0.3, 1, (7, size + 1))
        program = Program.empty(size, 7)
        program.variables["cost"][:size], program.variables["upper"], program.rows[2 * size :] = costs, 3.0, rows
        reoptimise(program, size, 2 * size + 3, math.inf, True)
        bound = reoptimise(program, size, 2 * size + 7, math.inf, False)
        expected = linprog(costs, -rows[:, :-1], -rows[:, -1], bounds=(0, 3))
        assert bound == (pytest.approx(expected.fun, abs=1e-8) if expected.success else math.inf)
        outcomes.add(expected.success)
    assert outcomes == {True, False}


def dual_norm_of_closest_member(weights, probability, p):
    """The least norm of a density that lies above the weights' and has a mean of 1: raise the low ones to a level."""
    density = weights / probability
    if weights.sum() < 1 - 1e-12:
        density = np.maximum(density, brentq(lambda level: probability @ np.maximum(density, level) - 1, 0, 1.001))
    return density.max() if p == 1 else (probability @ density ** (p / (p - 1))) ** (1 - 1 / p)


@pytest.mark.parametrize(
    "risk", [rp.HMCR(p=10, alpha=0.5), rp.HMCR(p=3, alpha=0.6), rp.HMCR(p=1.5, alpha=0.9), rp.CVaR(alpha=0.9)], ids=repr
)
def test_all_weights_behind_a_bound_are_dominated_by_a_member_of_the_set(risk, monkeypatch):
    """Every cut and every certificate, on scenarios whose worst are so rare that a pool holds too little of them."""
    (_, tail, p), seen, certify, adjust = *decompose(risk), [], Relaxation.certify, Scenarios.assess

    def certified(self, *arguments):
        certificate = certify(self, *arguments)
        seen.append((certificate.support, certificate.weights))
        return certificate

    def assessed(self, options, pool, *tolerance):
        value = adjust(self, options, pool, *tolerance)
        seen.append((pool.columns, pool.sample.weights[: pool.columns.size].copy()))
        return value

    DRIVER.load("auto")
    monkeypatch.setattr(Relaxation, "certify", certified)
    monkeypatch.setattr(Scenarios, "assess", assessed)
    for seed in range(3):
        problem, seen[:] = rare_calms(seed), []
        probability = problem.probability.values
        rp.siting.solve(problem, risk, 2.0, gap=1e-7)
        rp.siting.solve(problem, risk, risk_budget=0.5 * rp.siting.solve(problem, risk, 0.0).shortage_risk)
        assert any(columns.size < probability.size for columns, _ in seen)
        for columns, weights in seen[:: len(seen) // 60 + 1]:
            full = np.zeros(probability.size)
            full[columns] = weights
            assert full.min() >= 0 and full.sum() <= 1 + 1e-12
            assert dual_norm_of_closest_member(full, probability, p) <= (1 + 1e-9) / tail


@pytest.mark.parametrize("risk", [rp.HMCR(p=10, alpha=0.5), rp.HMCR(p=3, alpha=0.6)], ids=repr)
def test_rare_calms_equal_brute_force(risk):
    for seed in range(2):
        problem = rare_calms(seed, scenarios=300)
        optimum, point = (
            brute_force(problem, risk, 2.0),
            rp.siting.sweep(problem, risk, [0.5, 2, 3], gap=0).sel(gamma=2),
        )
        assert point["objective"].item() == pytest.approx(optimum, rel=1e-8)
        assert point["bound"].item() <= optimum * (1 + 1e-8)


def test_the_rare_calms_that_gave_a_false_optimum(shared):
    problem, risk = rp.siting.read(shared / "faults/siting/rare-calms"), rp.HMCR(p=10, alpha=0.5)
    start = rp.siting.solve(replace(problem, forced_in=["S2"]), risk, 2.0).plan
    for result in (rp.siting.solve(problem, risk, 2.0), rp.siting.solve(problem, risk, 2.0, start=start)):
        assert (result.status, result.plan.sites) == ("optimal", ("S1",))
        assert result.objective == pytest.approx(232.313, abs=1e-3)
    assert rp.siting.sweep(problem, risk, [0.5, 2, 3]).objective.values[0, 1] == pytest.approx(232.313, abs=1e-3)


def test_a_sweep_holds_where_gamma_sets_the_unit_of_money():
    """A plan that costs nothing to build leaves only the risk to take the unit from."""
    costs = {"fixed_cost": [0, 0, 3], "turbine_cost": [0, 0.3, 0.2], "line_cost": 0.0, "distances": np.ones((2, 3))}
    problem, risk, gammas = tiny_problem(4, **costs), rp.CVaR(alpha=0.6), [2, 5, 20, 50]
    points = rp.siting.sweep(problem, risk, gammas, gap=0).isel(risk=0)
    optima = np.array([brute_force(problem, risk, gamma) for gamma in gammas])
    assert points["objective"].values == pytest.approx(optima)
    assert (points["bound"].values <= optima * (1 + 1e-8)).all()


def test_a_warm_memory_changes_no_answer():
    problem, risk = rp.siting.generate(scenarios=300, seed=5), rp.CVaR(alpha=0.9)
    sweep = rp.siting.sweep(problem, risks=[risk], gammas=[0.05, 0.2, 0.4, 0.8], gap=1e-7).isel(risk=0)
    cold = np.array([rp.siting.solve(problem, risk, float(gamma), gap=1e-7).objective for gamma in sweep.gamma.values])
    assert set(sweep["status"].values) == {"optimal"}
    assert sweep["objective"].values == pytest.approx(cold, rel=2e-7)
    assert (sweep["bound"].values <= cold * (1 + 1e-9)).all()
