from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

from riskplan import InputError, network
from tests.network.cases import assert_buildable, brute_force, grid_layout


def cross(first, second):
    """By solving for the meeting point in exact arithmetic."""
    (ax, ay, bx, by), (cx, cy, dx, dy) = ([Fraction(value) for value in segment.ravel()] for segment in (first, second))
    determinant = (bx - ax) * (dy - cy) - (by - ay) * (dx - cx)
    if not determinant:
        return False
    along_first = ((cx - ax) * (dy - cy) - (cy - ay) * (dx - cx)) / determinant
    along_second = ((cx - ax) * (by - ay) - (cy - ay) * (bx - ax)) / determinant
    return 0 < along_first < 1 and 0 < along_second < 1


def segments_of(problem, cables):
    points = {node.name: node[2:] for node in problem.nodes}
    return np.array([(points[cable.tail], points[cable.head]) for cable in cables])


def test_the_conflicts_are_exactly_the_crossings():
    problem = network.from_layout(grid_layout(5, 5), capacity=4, straight=True)
    segments = segments_of(problem, problem.arcs)
    crossing = {pair for pair in combinations(range(len(segments)), 2) if cross(*segments[list(pair)])}
    assert len(segments) > 128 and set(map(tuple, problem.conflicts.tolist())) == crossing


def test_straight_cables_join_turbines_in_a_line_only_to_their_neighbours():
    problem = network.from_layout(grid_layout(5, 1, substation=(-1, 0)), capacity=5, straight=True)
    assert [arc.cost for arc in problem.arcs] == pytest.approx([500] * 5)
    assert network.solve(problem, 1).status == "infeasible"


def test_clearance_removes_cables_that_graze_a_turbine():
    nodes = [("S", "substation", 0, 0), ("A", "turbine", 500, 30), ("B", "turbine", 1000, 0)]
    problems = [network.from_layout(nodes, capacity=2, clearance=gap, straight=True) for gap in (29, 31)]
    assert [len(problem.arcs) for problem in problems] == [3, 2]


@pytest.mark.parametrize(("failures", "protected"), [(0, 0), (1, 0), (1, 1)])
def test_a_catalogue_gives_the_cheapest_choice_of_types(failures, protected):
    nodes = [("S", "substation", 0, 0), ("A", "turbine", 4, 1), ("B", "turbine", 5, 4), ("C", "turbine", 1, 5)]
    problem = network.from_layout(nodes, catalogue=[(1, 1.0), (2, 9.0), (3, 1.3)], straight=True)
    assert {arc.capacity for arc in problem.arcs} == {1, 3}
    assert network.solve(problem, failures, protected).objective == pytest.approx(
        brute_force(problem, failures, protected)
    )


@pytest.mark.parametrize("failures", [0, 1, 2])
def test_a_farm_gets_a_design_without_crossings_and_a_bound_over_its_candidates(failures):
    problem = network.from_layout([*grid_layout(6, 5), ("East", "substation", 3000.0, 1600.0)], capacity=6)
    result = network.solve(problem, failures, gap=0.2)
    assert result.status == "optimal" and "proposed candidate" in result.summary()
    assert_buildable(problem, result)


def test_check_finds_crossings_unless_they_are_allowed():
    nodes = grid_layout(2, 2)
    plan = network.Plan([("OSS", "T0-0"), ("OSS", "T0-1"), ("T0-0", "T1-1"), ("T0-1", "T1-0")])
    assert "cross" in network.check(network.from_layout(nodes, capacity=2), plan, 0).violations[0]
    assert network.check(network.from_layout(nodes, capacity=2, allow_crossings=True), plan, 0).feasible


def test_ormonde_is_proven_as_short_as_its_best_known_radial_design(shared):
    result = network.solve(network.read(shared / "data/layouts/ormonde.csv", capacity=8), 0)
    assert result.status == "optimal" and result.objective < 16917


@pytest.mark.parametrize(
    ("extra", "settings", "message"),
    [
        ([], {}, "capacity or a catalogue"),
        ([], {"capacity": 2.5}, "whole number"),
        ([], {"catalogue": []}, "empty"),
        ([("twin", "turbine", 0, 0)], {"capacity": 2}, "'T0-0' and 'twin' stand at the same point"),
        ([("hub", "junction", 0, 0)], {"capacity": 2}, "same point"),
        ([("lost", "turbine")], {"capacity": 2}, "'lost' has none"),
        ([], {"catalogue": [(size, size) for size in range(1, 30_000)]}, "more than 200,000"),
        ([("twin", "turbine", 0.5, 0)], {"capacity": 2}, "'T0-0' and 'twin' are only 0.5 apart"),
        ([], {"capacity_mw": 30}, "rating of each turbine"),
        ([("rated", "turbine", 9, 900, 8.0)], {"capacity_mw": 30}, "'T0-0' has no power"),
        ([], {"capacity": 2, "crs": "EPSG:0"}, "unknown"),
        ([], {"capacity": 2, "crs": "EPSG:4326"}, "no point of EPSG:4326"),
    ],
)
def test_bad_layouts_are_refused(extra, settings, message):
    with pytest.raises(InputError, match=message):
        network.from_layout(grid_layout(2, 2) + extra, **settings)
