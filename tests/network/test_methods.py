import json
import os
import signal

import pytest

import riskplan as rp
from riskplan import network
from riskplan.network.solve import METHODS
from tests.network.cases import brute_force, grid_layout, small_problem

SETTINGS = [(0, 0), (1, 0), (1, 1), (2, 2), (2, 1), (1, 2), (3, 3)]


def assert_matches(result, optimum):
    if optimum is None:
        assert (result.status, result.plan, result.bound) == ("infeasible", None, None)
        assert "turbine" in result.reason
    else:
        assert result.status == "optimal"
        assert result.objective == pytest.approx(optimum, rel=1e-9)
        assert result.bound == pytest.approx(optimum, rel=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_agrees_with_brute_force(method):
    outcomes = set()
    for seed in range(120 if method == "auto" else 36):
        problem, setting = small_problem(seed), SETTINGS[(seed // 2) % len(SETTINGS)]
        result = network.solve(problem, *setting, method=method)
        assert_matches(result, brute_force(problem, *setting))
        outcomes.add((problem.directed, result.status.value))
    assert len(outcomes) == 4


@pytest.mark.parametrize("directed", [True, False])
def test_auto_agrees_with_the_flow_formulation_beyond_brute_force(directed):
    problem = network.generate(7, 4, 18, directed=directed, seed=4)
    for setting in (0, 0), (1, 1):
        assert_matches(network.solve(problem, *setting), network.solve(problem, *setting, method="flow").objective)


@pytest.mark.parametrize("case", ["directed-7-4-30", "undirected-7-5-20", "uniform-20-5-90", "mixed-30-3-140"])
def test_auto_proves_the_reference_optima(shared, case):
    folder = shared / "cases" / "network" / case
    problem = network.read(folder)
    for row in json.loads((folder / "reference.json").read_text(encoding="utf-8")):
        assert_matches(network.solve(problem, row["failures"], row["protected"]), row["objective"])


@pytest.mark.parametrize("method", METHODS)
def test_a_budget_too_small_for_two_weak_cuts_is_infeasible_and_names_them(method):
    nodes = [("S", "substation"), ("A", "turbine"), ("B", "turbine")]
    problem = network.Problem(nodes, [("S", "A", 1, 3), ("S", "B", 1, 4)])
    result = network.solve(problem, 1, 1, method=method)
    assert result.status == "infeasible"
    assert "turbine A" in result.reason and "turbine B" in result.reason
    assert network.solve(problem, 1, 2, method=method).objective == 7


@pytest.mark.parametrize("method", METHODS)
def test_a_ban_on_crossings_can_leave_no_design(method):
    nodes = [("S", "substation", 0, 0), ("R", "substation", 0, 1), ("A", "turbine", 1, 1), ("B", "turbine", 1, 0)]
    problem = network.Problem(nodes, [("S", "A", 1, 3), ("R", "B", 1, 4)], allow_crossings=False)
    result = network.solve(problem, 0, method=method)
    assert result.status == "infeasible"
    assert "cross" in result.reason and "turbine B" in result.reason


def test_a_turbine_without_candidates_is_named():
    result = network.solve(network.Problem([("S", "substation"), ("lonely", "turbine")], []), 0)
    assert result.status == "infeasible" and "lonely" in result.reason


@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e9])
@pytest.mark.parametrize("method", ["auto", "bilevel"])
def test_the_unit_of_money_and_prohibitive_candidates_change_nothing(scale, method):
    problem = network.generate(6, 3, 12, directed=False, seed=1)
    arcs = [(*arc[:3], arc.cost * scale) for arc in problem.arcs]
    arcs += [("S0", node.name, 3, min(1e11 * scale, 1e15)) for node in problem.nodes[1:]] * 3
    result = network.solve(network.Problem(problem.nodes, arcs), 1, 1, method=method)
    assert_matches(result, scale * brute_force(problem, 1, 1))


def test_any_number_of_failures_is_survived_by_protecting_every_cable():
    problem = network.generate(6, 3, 12, seed=2)
    assert_matches(network.solve(problem, 10**9, 10**9), network.solve(problem, 0).objective)


def test_a_loose_gap_keeps_the_optimum_between_bound_and_cost():
    problem = network.generate(20, 5, 100, seed=3)
    optimum, result = network.solve(problem, 2, 2).objective, network.solve(problem, 2, 2, gap=0.3)
    assert result.status == "optimal"
    assert result.bound <= optimum <= result.objective <= result.bound / 0.7


@pytest.mark.parametrize(
    ("method", "topology", "failures"), [*((method, "mesh", 1) for method in METHODS), ("auto", "tree", 0)]
)
def test_ctrl_c_gives_a_valid_design(method, topology, failures):
    problem = network.from_layout(
        grid_layout(7, 6) if failures else grid_layout(14, 10), capacity=5, straight=bool(failures)
    )

    def interrupt(progress):
        if progress.seconds > 0.1 and progress.bound and not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    sent = []
    with pytest.raises(rp.Interrupted) as stop:
        network.solve(problem, failures, method=method, progress=interrupt, topology=topology)
    result = stop.value.result
    assert result.status == "feasible" and result.bound < result.objective
    assert network.check(problem, result.plan, failures).feasible


def test_a_start_is_kept_when_there_is_no_time_and_refused_when_it_breaks():
    problem = network.generate(12, 4, 50, seed=1)
    radial, mesh = (network.solve(problem, failures).plan for failures in (0, 1))
    assert network.solve(problem, 1, start=mesh, time_limit=0).plan == mesh
    refused = network.solve(problem, 1, start=radial, time_limit=0)
    assert (refused.status, refused.plan) == ("unknown", None)
    assert "not used" in refused.warnings[0]


def test_cost_rises_with_failures_and_falls_with_protection():
    table = network.cost_table(network.generate(12, 4, 60, seed=1), [0, 1, 2], [0, 1, 2])
    costs = table.pivot(index="failures", columns="protected", values="objective").to_numpy()
    assert set(table.status) == {"optimal"}
    assert (costs[1:] > costs[:-1]).all() and (costs[:, 1:] <= costs[:, :-1]).all() and costs[2, 2] < costs[2, 0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"failures": -1}, "failures"),
        ({"failures": 1, "protected": 0.5}, "protected"),
        ({"failures": 1, "method": "flwo"}, "'flow'"),
    ],
)
def test_bad_settings_are_refused(arguments, message):
    with pytest.raises(rp.InputError, match=message):
        network.solve(small_problem(0), **arguments)
