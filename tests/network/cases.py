"""Small random problems, and answers for them that owe nothing to the product's flows or cuts."""

from itertools import combinations, product

import networkx as nx
import numpy as np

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


def brute_force(problem, failures, protected):
    """The least cost over every design, each tried against every cut; or None."""
    count = len(problem.arcs)
    capacity, cost = (np.array([arc[field] for arc in problem.arcs]) for field in (2, 3))
    built = np.array(list(product([0, 1], repeat=count)))
    for first, second in problem.conflicts:
        built = built[built[:, first] + built[:, second] < 2]
    others = [node for node in problem.nodes if node.kind != "substation"]
    valid = np.zeros(len(built), bool)
    for shielded in combinations(range(count), min(protected, count)):
        exposed, survives = ~np.isin(np.arange(count), shielded), np.ones(len(built), bool)
        for inside in (chosen for size in range(1, len(others) + 1) for chosen in combinations(others, size)):
            names = {node.name for node in inside}
            tails, heads = (np.array([arc[end] in names for arc in problem.arcs]) for end in (0, 1))
            across = built * capacity * (heads & ~tails if problem.directed else heads != tails)
            lost = -np.sort(-across * exposed)[:, :failures].sum(axis=1)
            survives &= across.sum(axis=1) - lost >= sum(node.kind == "turbine" for node in inside)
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
