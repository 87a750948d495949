"""The subproblem, the conic problem and the cuts of the paper's algorithms."""

import itertools

import numpy as np
import pytest

import riskplan as rp
from riskplan.siting.instance import Design, Instance
from riskplan.siting.methods.paper.conic import ConicProblem
from riskplan.siting.methods.paper.model import risk_terms
from riskplan.siting.methods.paper.subproblem import Subproblem
from riskplan.siting.settings import Memory, MethodOptions
from riskplan.siting.solve import solve_remembering
from riskplan.solver.run import Run
from tests.siting.cases import MEASURES, brute_force, random_problem, tiny_problem


def subproblem_of(instance, facets=2):
    return Subproblem(instance, risk_terms(instance, "benders"), facets, Run(gap=0))


def least_risk(cut, turbines):
    return cut.lower - np.vdot(cut.slopes, turbines)


def feasible_points(instance, count):
    points = np.random.default_rng(0).uniform(0, 12, (20 * count, *instance.link_limit.shape))
    points *= instance.link_limit > 0
    return points[(points @ instance.mean_output >= instance.required).all(axis=1)][:count]


@pytest.mark.parametrize("risk", MEASURES[1:], ids=repr)
def test_optimality_cuts_hold_everywhere_and_are_tight_without_a_cone(risk):
    instance = Instance.of(random_problem(2), risk, 1.0)
    subproblem, points = subproblem_of(instance), feasible_points(instance, 15)
    risks = np.array([instance.shortage_risk(point) for point in points])
    assert risks.max() > 0
    for point, exact in zip(points, risks, strict=True):
        cut = subproblem.cut(point)
        assert (np.array([least_risk(cut, other) for other in points]) <= risks + 1e-8).all()
        assert isinstance(risk, rp.HMCR) or least_risk(cut, point) == pytest.approx(exact, abs=1e-8)


@pytest.mark.parametrize("risk", [None, rp.CVaR(alpha=0.8), rp.HMCR(p=3, alpha=0.3)], ids=repr)
def test_a_ray_cuts_off_too_few_turbines_and_no_plan(risk):
    instance = Instance.of(random_problem(2), risk, 1.0)
    subproblem, points = subproblem_of(instance), feasible_points(instance, 15)
    for node in range(3):
        starved = points[0] * (np.arange(3) != node)[:, None]
        cut = subproblem.cut(starved)
        assert cut.risk_coefficient == 0
        assert least_risk(cut, starved) > 0.1
        assert all(least_risk(cut, np.ceil(point)) <= 1e-9 for point in points)


def test_the_polyhedral_optimum_is_too_low_and_algorithm_2_corrects_it(monkeypatch):
    problem, risk = tiny_problem(2), rp.HMCR(p=3, alpha=0.3)
    instance = Instance.of(problem, risk, 2.0)
    subproblem, approximate = subproblem_of(instance), {}
    for built in np.array([[1, 1, 0], [1, 0, 1], [0, 1, 1]], dtype=bool):
        for counts in itertools.product(*(range(most + 1) for most in (instance.link_limit * built).flat)):
            design = Design(built, np.reshape(counts, (2, 3)))
            if instance.allows(design):
                risks = (
                    least_risk(subproblem.cut(1.0 * design.turbines), design.turbines),
                    instance.shortage_risk(design.turbines),
                )
                low, true = instance.money_unit * (instance.build_cost(design) + instance.gamma * np.array(risks))
                approximate[low] = true
    optimum = brute_force(problem, risk, 2.0)
    assert min(approximate) < 0.995 * optimum
    assert approximate[min(approximate)] > 1.001 * optimum, "the polyhedral model also picks the wrong plan"
    nodes, relax = [], ConicProblem.relax
    monkeypatch.setattr(ConicProblem, "relax", lambda *arguments: nodes.append(arguments) or relax(*arguments))
    result = rp.siting.solve(problem, risk, 2.0, method="benders", facets=2)
    assert nodes, "the exact conic problem was solved"
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum)


@pytest.mark.parametrize("p", [1.5, 3, np.pi])
def test_the_conic_problem_of_one_plan_gives_its_cost(p):
    instance = Instance.of(random_problem(2, scenarios=61, farms=4), rp.HMCR(p=p, alpha=0.6), 1.0)
    conic = ConicProblem(instance, risk_terms(instance, "benders"), Run(gap=0))
    for turbines in np.ceil(feasible_points(instance, 3)):
        fixed = np.concatenate([np.ones(4), (turbines > 0).ravel(), turbines.ravel()])
        cost = instance.build_cost(Design(np.ones(4, bool), turbines)) + instance.gamma * instance.shortage_risk(
            turbines
        )
        # Starting from the tail of another point makes it search for the scenarios that count.
        assert cost * (1 - 1e-5) <= conic.relax(fixed, fixed, 0 * turbines).bound <= cost


def test_remembered_cuts_hold_at_another_gamma():
    problem, risk, memory = tiny_problem(1), rp.HMCR(p=2, alpha=0.5), Memory()
    for gamma in (5.0, 0.0, 0.3, 50.0):
        arguments = {"method": "benders", "options": MethodOptions(), "starts": (), "memory": memory}
        result = solve_remembering(problem, risk, gamma, Run(gap=0), **arguments)
        assert memory.cuts
        assert (result.objective, result.bound) == pytest.approx((brute_force(problem, risk, gamma),) * 2)
