"""Cables that bend: round obstacles, through corridors and along rows."""

import math

import numpy as np
import pytest
import shapely

from riskplan import InputError, network
from tests.network.cases import assert_buildable, grid_layout


def box(left, bottom, right, top):
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def ground_of(border):
    inside, blocked = (
        shapely.union_all(list(map(shapely.Polygon, rings))) for rings in (border.boundaries, border.obstacles)
    )
    return inside.difference(blocked)


THREE = [
    ("OSS", "substation", 0, 0),
    ("A", "turbine", 2000, 0),
    ("B", "turbine", 3000, 0),
    ("C", "turbine", 2000, 1500),
]
WRECK = network.Border([box(-200, -800, 3300, 1800)], [box(800, -200, 1200, 200)])


def test_a_cable_takes_the_shortest_way_round_an_obstacle():
    problem = network.from_layout(THREE, capacity=8, border=WRECK)
    result = network.solve(problem, 0, topology="tree")
    assert_buildable(problem, result, ground_of(WRECK))
    assert result.objective == pytest.approx(2 * math.hypot(800, 200) + 400 + 1000 + 1500, abs=6)


def test_check_holds_a_design_from_elsewhere_to_the_border_and_not_to_the_candidates():
    problem, rest = network.from_layout(THREE, capacity=8, border=WRECK), [("A", "B"), ("A", "C")]

    def verdict(*bends):
        return network.check(
            problem, network.Plan([network.Cable("OSS", "A", path=[(0, 0), *bends, (2000, 0)]), *rest]), 0
        )

    assert verdict((1000, -600)).feasible and verdict((1000, -600)).objective == pytest.approx(
        2 * math.hypot(1000, 600) + 2500
    )
    assert "enters an obstacle" in verdict().violations[0]
    assert "leaves the boundary" in verdict((1000, -900)).violations[0]
    assert "cross" in verdict((1000, 700), (2500, 700)).violations[0]
    assert "clearance of B" in verdict((1000, -600), (3000, -5)).violations[0]


@pytest.mark.parametrize(("capacity", "failures", "length"), [(8, 0, 9600), (3, 0, 17600), (10, 1, 16000)])
def test_feeders_run_side_by_side_along_a_single_row(capacity, failures, length):
    row = [("OSS", "substation", 0, 0), *((f"T{index}", "turbine", 800 * index, 0) for index in range(1, 11))]
    problem = network.from_layout(row, capacity=capacity)
    result = network.solve(problem, failures, topology="tree")
    assert_buildable(problem, result)
    assert result.objective == pytest.approx(length, rel=1e-3)


def test_twin_substations_do_not_shut_each_other_in():
    turbines = [(f"T{x}{y}", "turbine", 1852 * x, 1852 * y) for x in range(2) for y in range(3)]
    problem = network.from_layout(
        [("A", "substation", 900, -1500), ("B", "substation", 930, -1500), *turbines], capacity=8
    )
    assert network.solve(problem, 0).objective == pytest.approx(10_918, abs=1)


def test_feeders_share_a_crooked_corridor_without_crossing():
    corridor = shapely.LineString([(-3000, 3000), (-3000, 300), (-1500, 0), (-1500, 1500), (0, 1500)]).buffer(
        60, join_style="mitre"
    )
    border = network.Border([shapely.union(corridor, shapely.box(-200, -200, 1700, 1700)).exterior.coords])
    problem = network.from_layout(grid_layout(4, 3, substation=(-6, 4.2)), capacity=3, border=border)
    result = network.solve(problem, 0, topology="strings", gap=0.05)
    assert_buildable(problem, result, ground_of(border))
    assert sum(len(cable.path) > 5 for cable in result.plan.arcs) == 4


@pytest.mark.parametrize("seed", range(4))
def test_every_candidate_keeps_to_a_random_border(seed):
    random, angles = np.random.default_rng(seed), np.linspace(0, 2 * np.pi, 17)[:-1]
    star = (random.uniform(1500, 4000, 16) * [np.cos(angles), np.sin(angles)]).T + 5e6
    obstacles = [shapely.Point(5e6 + random.uniform(-1500, 1500, 2)).buffer(300, 3).exterior.coords for _ in range(4)]
    border = network.Border([star[:: (-1) ** seed]], obstacles)
    ground = max(shapely.get_parts(ground_of(border)), key=shapely.area)
    spots = 5e6 + np.mgrid[-4000:4000:900, -4000:4000:900].reshape(2, -1).T + random.uniform(-200, 200, (81, 2))
    spots = spots[shapely.contains_xy(ground, *spots.T)]
    nodes = [(f"n{index}", "turbine" if index else "substation", *spot) for index, spot in enumerate(spots)]
    problem = network.from_layout(nodes, capacity=5, border=border)
    lines = [
        shapely.LineString([spots[int(arc.tail[1:])], *(arc.bends or ()), spots[int(arc.head[1:])]])
        for arc in problem.arcs
    ]
    assert ground.buffer(1e-4).covers(lines).all()
    assert [line.length for line in lines] == pytest.approx([arc.cost for arc in problem.arcs])
    assert_buildable(problem, network.solve(problem, seed % 2, topology="tree", gap=0.4), ground)


def test_a_substation_outside_the_boundary_is_reached_and_only_its_cables_leave():
    border = network.Border(
        [[(-100, -100), (1100, -100), (1100, 1500), (900, 1500), (900, 100), (100, 100), (100, 1500), (-100, 1500)]]
    )
    nodes = [node for node in grid_layout(3, 3, substation=(1, -3)) if node[0] not in ("T1-1", "T1-2")]
    problem = network.from_layout(nodes, capacity=4, border=border)
    result = network.solve(problem, 1, topology="tree", gap=0.3)
    assert_buildable(
        problem, result, shapely.union(ground_of(border), shapely.Polygon([(500, -2100), (-100, -100), (1100, -100)]))
    )


def test_a_parcel_without_a_substation_gets_feeders():
    border = network.Border([box(-600, -100, 600, 800), box(900, -100, 1600, 800)])
    plan = network.solve(network.from_layout(grid_layout(4, 2), capacity=8, border=border), 0, topology="tree").plan
    assert [cable.tail for cable in plan.arcs if cable.path[0][0] < 600 < cable.path[-1][0]] == ["OSS"]


def test_a_case_loses_the_candidates_that_break_a_border(tmp_path):
    network.write(
        network.Problem(THREE, [("OSS", "A", 3, 1), ("OSS", "C", 3, 5), ("A", "B", 3, 1), ("A", "C", 3, 1)]), tmp_path
    )
    result = network.solve(network.read(tmp_path, border=WRECK), 0)
    assert result.objective == 7 and "1 of the case's candidates" in result.warnings[0]


@pytest.mark.parametrize(
    ("rings", "message"),
    [
        (([box(-200, -800, 2500, 1800)], []), "'B' at .* stands 500 outside the boundary"),
        (([], [box(1900, -50, 2100, 50)]), "'A' at .* inside an obstacle"),
        (([[(0, 0), (9, 9), (9, 0), (0, 9)]], []), r"boundaries\[0\] does not enclose one area"),
        (([[(0, 0), (9, 9)]], []), "at least 3"),
        (([box(2, 58, 3, 59)], [], "EPSG:4326"), "--crs"),
    ],
)
def test_bad_borders_are_refused(rings, message):
    with pytest.raises(InputError, match=message):
        network.from_layout(THREE, capacity=8, border=network.Border(*rings))
