import itertools
import math
import subprocess
import threading

import cvxpy as cp
import numpy as np
import pytest

from riskplan import InputError, SolverError
from riskplan.solver import convex
from riskplan.solver.run import Run

SOLVERS = pytest.mark.parametrize("solver", ["highs", "scip"])


@pytest.fixture
def children(monkeypatch):
    """Sends every model to a child process, and lists those processes."""
    started, start = [], subprocess.Popen
    monkeypatch.setattr(convex, "IN_PROCESS_ENTRIES", -1)
    monkeypatch.setattr(subprocess, "Popen", lambda *args, **kw: started.append(start(*args, **kw)) or started[-1])
    return started


def covering(seed):
    """A model with a matrix variable and a constant, its true cost at the variable's value, and its optimum."""
    rng = np.random.default_rng(seed)
    costs, sizes = rng.uniform(1, 2, (2, 2, 5))
    chosen = cp.Variable((2, 5), boolean=True)
    model = cp.Problem(cp.Minimize(3 + cp.vdot(costs, chosen)), [cp.vdot(sizes, chosen) >= 7])
    points = np.array(list(itertools.product([0, 1], repeat=10)))
    best = 3 + (points[points @ sizes.ravel() >= 7] @ costs.ravel()).min()
    return model, lambda: 3 + np.vdot(costs, chosen.value.round()), best


def market_split():
    """A small model that no solver finishes, or even finds a solution of."""
    sizes, chosen = np.random.default_rng(0).integers(0, 100, (8, 70)), cp.Variable(70, boolean=True)
    return cp.Problem(cp.Minimize(1 + cp.sum(chosen)), [sizes @ chosen == sizes.sum(axis=1) // 2])


def solve(seed, solver, gap=0.0, start=math.inf, **options):
    model, cost, best = covering(seed)
    run = Run(gap=gap)
    run.found(start)
    bound = convex.minimise(model, run, lambda: run.found(cost()), solver=solver, **options)
    return run, bound, best


@SOLVERS
def test_the_optimum_and_bound_are_those_of_brute_force(solver):
    for seed in range(4):
        run, bound, best = solve(seed, solver)
        assert (run.objective, run.bound, bound) == pytest.approx((best, best, best))
        run, bound, best = solve(seed, solver, gap=0.2)
        assert 0.8 * run.objective <= bound <= best + 1e-9


@SOLVERS
def test_a_child_process_gives_the_same_and_ends(solver, children):
    run, bound, best = solve(0, solver)
    assert (run.objective, bound) == pytest.approx((best, best))
    assert [child.poll() is None for child in children] == [False]


@SOLVERS
def test_an_optimal_start_is_proven_and_not_called_infeasible(solver):
    run, _, best = solve(1, solver, gap=1e-4, start=covering(1)[2])
    assert run.closed
    assert run.bound <= best


def test_the_ceiling_limits_the_proven_bound():
    run, bound, best = solve(0, "highs", ceiling=1.0)
    assert (run.bound, bound) == pytest.approx((1.0, best))


@SOLVERS
def test_a_time_out_invents_no_solution(solver):
    run = Run(gap=0, time_limit=0.3)
    bound = convex.minimise(market_split(), run, lambda: pytest.fail("there is no solution yet"), solver=solver)
    assert bound < 71


@SOLVERS
@pytest.mark.parametrize("isolated", [False, True])
def test_ctrl_c_ends_an_endless_solve(solver, isolated, request, capfd):
    started = request.getfixturevalue("children") if isolated else []
    run = Run(gap=0, progress=lambda progress: progress.bound > 0 and run.interrupt())
    convex.minimise(market_split(), run, lambda: None, solver=solver)
    assert run.interrupted
    assert all(child.poll() is not None for child in started)
    assert capfd.readouterr().out == ""


def test_the_limit_holds_while_cvxpy_builds(monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(cp.Problem, "get_problem_data", lambda *_, **__: released.wait())
    run = Run(gap=0, time_limit=0.1)
    assert convex.minimise(market_split(), run, lambda: None) == -math.inf
    released.set()


def test_a_child_that_dies_is_an_error(children):
    run = Run(gap=0, progress=lambda _: children and children[0].kill())
    with pytest.raises(SolverError, match="died"):
        convex.minimise(market_split(), run, lambda: None)


@SOLVERS
def test_an_empty_row_can_be_infeasible(solver):
    count = cp.Variable(2, integer=True, bounds=[0, 3])
    run = Run(gap=0)
    model = cp.Problem(cp.Minimize(cp.sum(count)), [np.zeros(2) @ count >= 1])
    assert convex.minimise(model, run, lambda: pytest.fail("there is no solution"), solver=solver) == math.inf


@SOLVERS
def test_an_error_in_the_callback_reaches_the_caller(solver):
    run = Run(gap=0)
    with pytest.raises(ZeroDivisionError):
        convex.minimise(covering(0)[0], run, lambda: 1 / 0, solver=solver)


def test_cones_go_to_scip():
    point, target = cp.Variable(3, integer=True, bounds=[-5, 5]), np.array([0.3, 1.6, -2.2])
    model = cp.Problem(cp.Minimize(cp.norm(point - target)))
    run = Run(gap=0)
    assert convex.minimise(model, run, lambda: None) == pytest.approx(math.hypot(0.3, 0.4, 0.2), abs=1e-5)
    assert point.value.round().tolist() == [0, 2, -2]
    with pytest.raises(InputError, match="scip"):
        convex.minimise(model, run, lambda: None, solver="highs")
