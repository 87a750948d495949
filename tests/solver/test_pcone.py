import math

import cvxpy as cp
import numpy as np
import pytest

from riskplan import InputError
from riskplan.solver import pcone


def climb(legs, combine):
    values = list(legs)
    for top, left, right in pcone.tower(len(legs)):
        assert top == len(values)
        values.append(combine(np.array([values[left], values[right]])))
    return values[-1]


@pytest.mark.parametrize("count", [1, 2, 3, 7, 8, 33])
@pytest.mark.parametrize("p", [1, 1.5, 2, 3, math.pi, 40])
def test_the_tower_gives_the_norm_and_its_tangents_stay_within_the_error_bound(count, p):
    for legs in np.random.default_rng(count).exponential(size=(10, count)):
        norm = np.linalg.norm(legs, p)
        assert climb(legs, lambda pair: np.linalg.norm(pair, p)) == pytest.approx(norm)
        for facets in (1, 2, 5, 64):
            rows = pcone.tangents(p, facets)
            height = climb(legs, lambda pair, rows=rows: (rows @ pair).max())
            assert norm / (1 + pcone.error_bound(p, facets, count)) - 1e-9 <= height <= norm + 1e-9


@pytest.mark.parametrize("p", [1.5, 2, 3])
@pytest.mark.parametrize("facets", [1, 2, 8])
def test_the_error_bound_is_attained_with_two_legs(p, facets):
    angles = np.linspace(0, np.pi / 2, 20001)
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    worst = (np.linalg.norm(points, p, axis=1) / (points @ pcone.tangents(p, facets).T).max(axis=1)).max()
    assert worst - 1 == pytest.approx(pcone.error_bound(p, facets), abs=1e-4)


def test_a_huge_p_does_not_overflow():
    assert np.isfinite(pcone.tangents(1e6, 8)).all()
    assert pcone.error_bound(1e6, 8) < 1e-5


@pytest.mark.parametrize(("p", "count"), [(2, 1), (3, 2), (1.5, 2), (4, 2), (2.5, 3), (7 / 3, 3), (1.01, 7), (17, 5)])
def test_second_order_cones_give_the_norm(p, count):
    cones, legs = pcone.second_order_cones(p), np.array([0.3, 2.0, 1.1])
    variables = [legs, cp.Variable(3), cp.Variable(), *(cp.Variable(3) for _ in cones[1:])]
    rows = [
        cp.SOC(variables[y] + variables[z], cp.vstack([2 * variables[x], variables[y] - variables[z]]))
        for x, y, z in cones
    ]
    height = variables[pcone.HEIGHT]
    least = cp.Problem(cp.Minimize(height), [*rows, cp.sum(variables[pcone.SHARE]) <= height]).solve(cp.CLARABEL)
    assert len(cones) == count
    assert least == pytest.approx(np.linalg.norm(legs, p), rel=1e-6)


@pytest.mark.parametrize("p", [math.pi, 2.00001, 1, 1e9])
def test_a_p_without_a_short_fraction_has_no_second_order_form(p):
    with pytest.raises(InputError, match="fraction"):
        pcone.second_order_cones(p)
