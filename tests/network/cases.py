"""Small random problems, and answers for them that owe nothing to the product's flows or cuts."""

from collections import Counter
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
import shapely

from riskplan import network


def small_problem(seed, arcs=9):
    """Directed or not, with junctions, parallel candidates, useless ones, and at times two substations or a ban."""
    random = np.random.default_rng(seed)
    kinds = [
        "substation",
        "turbine",
        "turbine",
        *random.choice(["turbine", "junction", "substation"], 2, p=[0.5, 0.4, 0.1]),
    ]
    nodes = [
        (f"n{index}", kind, *random.uniform(0, 10, 2)) for index, kind in enumerate(kinds[: random.integers(4, 6)])
    ]
    rows = []
    for index in range(arcs):
        tail, head = (0, 1 + index) if index < 3 else random.choice(len(nodes), 2, replace=False)
        cost = random.integers(0, 20) if seed % 3 else random.uniform(0, 20) * 10.0 ** (seed % 9 - 3)
        rows.append((f"n{tail}", f"n{head}", random.choice(5, p=[0.03, 0.17, 0.3, 0.3, 0.2]), cost))
    return network.Problem(
        nodes, rows, directed=seed % 2 == 1, allow_crossings=seed % 5 != 0, one_per_route=seed % 7 == 0
    )


def brute_force(problem, failures, protected, **limits):
    """The least cost over every design, each tried against every cut; or None."""
    count = len(problem.arcs)
    capacity, cost = (np.array([arc[field] for arc in problem.arcs]) for field in (2, 3))
    built = np.array(list(product([0, 1], repeat=count)))
    for first, second in problem.conflicts:
        built = built[built[:, first] + built[:, second] < 2]
    if limits:
        built = built[[within_limits(problem, np.flatnonzero(row), **limits) for row in built]]
    others = [node for node in problem.nodes if node.kind != "substation"]
    valid = np.zeros(len(built), bool)
    for shielded in combinations(range(count), min(protected, count)):
        exposed, survives = ~np.isin(np.arange(count), shielded), np.ones(len(built), bool)
        for inside in (chosen for size in range(1, len(others) + 1) for chosen in combinations(others, size)):
            names = {node.name for node in inside}
            tails, heads = (np.array([arc[end] in names for arc in problem.arcs]) for end in (0, 1))
            across = built * capacity * (heads & ~tails if problem.directed else heads != tails)
            need = sum(node.power or 1 for node in inside if node.kind == "turbine")
            lost = -np.sort(-across * exposed)[:, :failures].sum(axis=1)
            survives &= across.sum(axis=1) - lost >= need - 1e-9
        valid |= survives
    return (built[valid] @ cost).min() if valid.any() else None


def power_lost(problem, cables):
    """By networkx's maximum flow over the given cables."""
    graph = nx.DiGraph()
    graph.add_nodes_from([("source",), ("sink",)])
    for cable in cables:
        for ends in [cable[:2]] if problem.directed else [cable[:2], cable[1::-1]]:
            graph.add_edge(*ends, capacity=cable.capacity + graph.get_edge_data(*ends, {"capacity": 0})["capacity"])
    graph.add_edges_from((("source",), node.name) for node in problem.nodes if node.kind == "substation")
    turbines = [node.name for node in problem.nodes if node.kind == "turbine"]
    graph.add_edges_from(((name, ("sink",)) for name in turbines), capacity=1)
    return len(turbines) - nx.maximum_flow_value(graph, ("source",), ("sink",))


def grid_layout(columns, rows, substation=(-1.0, 0.4)):
    turbines = [(f"T{x}-{y}", "turbine", 500.0 * x, 700.0 * y) for x in range(columns) for y in range(rows)]
    return [("OSS", "substation", 500.0 * substation[0], 700.0 * substation[1]), *turbines]


def switched_problem(seed):
    """Up to five turbines, at times with ratings, a junction, two substations, directions, types or crossings."""
    random = np.random.default_rng(seed)
    rated, extra = seed % 4 == 1, random.choice(["turbine", "junction", "substation"], p=[0.5, 0.25, 0.25])
    kinds = ["substation", *["turbine"] * random.integers(3, 5), extra]
    nodes = [
        (f"n{index}", kind, *random.uniform(0, 10, 2), random.choice([1.0, 1.5, 2.3]) if rated else None)
        for index, kind in enumerate(kinds)
    ]
    pairs = [pair for pair in combinations(range(len(nodes)), 2) if {kinds[pair[0]], kinds[pair[1]]} != {"substation"}]
    chosen = [*random.permutation(pairs)[:9], *random.permutation(pairs)[:2]]
    rows = [
        (f"n{tail}", f"n{head}", random.choice([2, 3, 4, 5]) * (1.6 if rated else 1), random.integers(1, 20) * 0.7)
        for tail, head in (pair[:: -1 if pair[0] and random.random() < 0.3 else 1] for pair in chosen)
    ]
    return network.Problem(
        nodes, rows, directed=seed % 7 == 3, allow_crossings=seed % 3 != 0, one_per_route=seed % 2 == 0
    )


def trees_of(problem):
    """Every set of arcs that arises if each node picks one way out, and no cable is overloaded."""
    others = [node for node in problem.nodes if node.kind != "substation"]
    ways = [
        [(index, arc.tail) for index, arc in enumerate(problem.arcs) if arc.head == node.name]
        + [
            (index, arc.head)
            for index, arc in enumerate(problem.arcs)
            if arc.tail == node.name and not problem.directed
        ]
        + [(None, node.name)] * (node.kind == "junction")
        for node in others
    ]
    trees = set()
    for choice in product(*ways):
        way, loads = dict(zip((node.name for node in others), choice, strict=True)), Counter()
        for name, power in ((node.name, node.power or 1) for node in others if node.kind == "turbine"):
            for _ in others:
                if name in way:
                    arc, name = way[name]
                    loads[arc] += power
            loads[None] += name in way
        if not loads.pop(None) and all(load <= problem.arcs[arc].capacity + 1e-9 for arc, load in loads.items()):
            trees.add(frozenset(loads))
    return trees


def is_switchable(trees, built, failures):
    inside = [tree for tree in trees if tree <= built]
    return bool(inside) and not (failures and frozenset.intersection(*inside))


def within_limits(problem, built, max_feeders=None, max_cables=None):
    ends, limits = (
        Counter(name for arc in built for name in problem.arcs[arc][:2]),
        {"substation": max_feeders, "turbine": max_cables},
    )
    return all(ends[node.name] <= (limits.get(node.kind) or len(built)) for node in problem.nodes)


def brute_force_switched(problem, failures, **limits):
    """The least cost over every set of arcs, or None."""
    trees, arcs, conflicts = trees_of(problem), range(len(problem.arcs)), list(map(set, problem.conflicts.tolist()))
    designs = (frozenset(built) for size in range(len(arcs) + 1) for built in combinations(arcs, size))
    costs = [
        sum(problem.arcs[arc].cost for arc in built)
        for built in (designs if failures else trees)
        if is_switchable(trees, built, failures)
        and not any(pair <= built for pair in conflicts)
        and within_limits(problem, built, **limits)
    ]
    return min(costs, default=None)


def assert_buildable(problem, result, ground=None):
    """From the result's JSON alone: paths join their nodes, add up to the cost, keep apart and stay on the ground."""
    arcs, points = result.to_dict()["arcs"], {node.name: shapely.Point(node[2:]) for node in problem.nodes}
    lines = [shapely.LineString(arc["path"]) for arc in arcs]
    assert result.objective == pytest.approx(sum(line.length for line in lines))
    for arc, line in zip(arcs, lines, strict=True):
        assert [arc["path"][0], arc["path"][-1]] == [list(points[arc[end]].coords[0]) for end in ("from", "to")]
        assert all(line.distance(point) > 1 for name, point in points.items() if name not in (arc["from"], arc["to"]))
        assert ground is None or ground.buffer(1e-4).covers(line)
    for (arc, line), (other, other_line) in combinations(zip(arcs, lines, strict=True), 2):
        shared = {arc["from"], arc["to"]} & {other["from"], other["to"]}
        assert line.intersection(other_line).difference(shapely.MultiPoint([points[name] for name in shared])).is_empty
