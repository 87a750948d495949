"""Problems from networkx graphs, and problems and designs as graphs."""

from typing import Any

from riskplan.errors import InputError
from riskplan.network.plan import Plan
from riskplan.network.problem import Problem, checked_arcs, checked_nodes, require_problem
from riskplan.network.score import design_of

_SWITCHES = ("allow_crossings", "one_per_route", "proposed")


def from_networkx(graph: Any) -> Problem:
    """The problem in a graph or multigraph, directed or not.

    Nodes have a `kind` (by default junction) and may have `x` and `y`, or `pos`. Edges have `capacity` and `cost`.
    The graph's own attributes may set `allow_crossings`, `one_per_route` and `proposed`.
    """
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise InputError(f"graph is {graph!r}. Give a networkx graph.")
    rows = [
        (name, values.get("kind", "junction"), *values.get("pos", (values.get("x"), values.get("y"))))
        for name, values in graph.nodes(data=True)
    ]
    nodes = checked_nodes(rows, [f"node {name!r}" for name in graph], "the graph")
    edges = [(tail, head, values.get("capacity"), values.get("cost")) for tail, head, values in graph.edges(data=True)]
    arcs = checked_arcs(edges, nodes, [f"edge {edge[:2]!r}" for edge in edges])
    switches = {name: graph.graph[name] for name in _SWITCHES if name in graph.graph}
    return Problem(nodes, arcs, directed=graph.is_directed(), **switches)


def to_networkx(problem: Problem, plan: Plan | None = None) -> Any:
    """A multigraph of the candidates; or of the cables of `plan`, which also say whether they are `protected`."""
    import networkx as nx

    switches = {name: getattr(require_problem(problem), name) for name in _SWITCHES}
    graph = (nx.MultiDiGraph if problem.directed else nx.MultiGraph)(**switches)
    for name, kind, x, y in problem.nodes:
        graph.add_node(name, kind=kind, **({} if x is None else {"x": x, "y": y}))
    design = None if plan is None else design_of(problem, plan)[0]
    for index, (tail, head, capacity, cost) in enumerate(problem.arcs):
        if design is None:
            graph.add_edge(tail, head, capacity=capacity, cost=cost)
        elif design.built[index]:
            graph.add_edge(tail, head, capacity=capacity, cost=cost, protected=bool(design.protected[index]))
    return graph
