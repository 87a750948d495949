"""From a plan's cables to the problem's candidates, and back."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import cast

import numpy as np

from riskplan.errors import InputError, suggest
from riskplan.network.geometry import clear_radii, distances_between, grazed_nodes, length_of
from riskplan.network.instance import Design
from riskplan.network.plan import Cable, Plan
from riskplan.network.problem import Arc, Problem, path_of, require_points
from riskplan.network.records import Path, Point

# As shares of a cable's length: how far a path may be from a candidate's, and its ends from their nodes.
_SAME_PATH, _SAME_END = 1e-9, 1e-2


def design_of(problem: Problem, plan: Plan) -> tuple[Design, list[int | None]]:
    """The plan as arrays, and for each of its cables the candidate that it is: the cheapest that fits."""
    if not isinstance(plan, Plan):
        raise InputError(f"plan is {plan!r}. Give a network plan, such as the `plan` of a result that has one.")
    names, route = dict.fromkeys(node.name for node in problem.nodes), tuple if problem.directed else frozenset
    for name in (name for cable in plan.arcs for name in cable[:2]):
        if name not in names:
            raise InputError(f"The design uses the node {name!r}, which the case lacks. {suggest(name, names)}")
    unused = defaultdict(list)
    for index, arc in sorted(enumerate(problem.arcs), key=lambda item: item[1].cost):
        unused[route(arc[:2])].append(index)
    design = Design(np.zeros(len(problem.arcs), bool), np.zeros(len(problem.arcs), bool))
    chosen: list[int | None] = [None] * len(plan.arcs)
    # Cables that say exactly what they are choose first.
    for position, cable in sorted(enumerate(plan.arcs), key=lambda item: item[1].count(None)):
        parallel = unused[route(cable[:2])]
        if fitting := [index for index in parallel if _fits(problem, index, cable)]:
            index = chosen[position] = min(fitting, key=lambda index: abs(problem.arcs[index].cost - (cable.cost or 0)))
            parallel.remove(index)
            design.built[index], design.protected[index] = True, cable.protected
    return design, chosen


def _fits(problem: Problem, index: int, cable: Cable) -> bool:
    arc = problem.arcs[index]
    if cable.capacity not in (None, arc.capacity):
        return False
    if cable.path is None or any(problem.nodes[end].x is None for end in problem.ends[index]):
        return True
    path = path_of(problem, index)[:: 1 if arc.tail == cable.tail else -1]
    return len(path) == len(cable.path) and max(map(math.dist, path, cable.path)) <= _SAME_PATH * length_of(path)


def with_cables(problem: Problem, plan: Plan) -> tuple[Problem, Plan, dict[int, str]]:
    """A layout's problem with those of the plan's cables added that were not proposed, but keep to its rules.

    Also the plan with their paths, and by position why a cable could not be added.
    """
    missing = [position for position, arc in enumerate(design_of(problem, plan)[1]) if arc is None]
    if not (missing and problem.site.catalogue):
        return problem, plan, {}
    cables, added, faults = list(plan.arcs), [], {}
    numbers = {node.name: index for index, node in enumerate(problem.nodes)}
    for position in missing:
        cable = cables[position]
        ends = numbers[cable.tail], numbers[cable.head]
        start, stop = (cast(Point, problem.nodes[end][2:]) for end in ends)
        path = (start, *(cable.path or ())[1:-1], stop)
        prices = [(cost, size) for size, cost in problem.site.catalogue if cable.capacity in (None, size)]
        if cable.tail == cable.head or not prices:
            faults[position] = "is a loop" if prices else f"has a capacity of {cable.capacity}, which no type has"
        elif cable.path and math.dist(start, cable.path[0]) + math.dist(stop, cable.path[-1]) > _SAME_END * length_of(
            path
        ):
            faults[position] = "has a path that does not run from the one to the other"
        else:
            cost, size = min(prices)
            added.append((position, ends, path, Arc(cable.tail, cable.head, size, cost * length_of(path), path[1:-1])))
    arcs = list(problem.arcs)
    for (position, _, path, arc), fault in zip(
        added, _trespasses(problem, [entry[1:3] for entry in added]), strict=True
    ):
        if fault:
            faults[position] = fault
        else:
            arcs.append(arc)
            cables[position] = cables[position]._replace(path=path)
    return replace(problem, arcs=tuple(arcs)), Plan(cables, plan.switching), faults


def _trespasses(problem: Problem, cables: list[tuple[tuple[int, int], Path]]) -> list[str]:
    """For each cable's ends and path: how it breaks the rules of the site, if it does."""
    if not cables:
        return []
    points, ends, paths = (
        require_points(problem.nodes, "A site"),
        np.array([c[0] for c in cables]),
        [c[1] for c in cables],
    )
    grazed = grazed_nodes(ends, paths, points, clear_radii(distances_between(points), problem.site.clearance))
    faults = [f"comes within the clearance of {problem.nodes[node].name}" * (node >= 0) for node in grazed.tolist()]
    if problem.site.border:
        from riskplan.network.area import Area

        for index in np.flatnonzero(~Area(problem.site.border, problem.nodes).allows(ends, paths)):
            faults[index] = "leaves the boundary or enters an obstacle"
    return faults


def cables_of(problem: Problem, design: Design, arcs: Iterable[int]) -> list[Cable]:
    located = problem.proposed and all(node.x is not None for node in problem.nodes)
    return [
        Cable(
            *arc[:2], bool(design.protected[index]), *arc[2:], path_of(problem, index) if located or arc.bends else None
        )
        for index in arcs
        for arc in [problem.arcs[index]]
    ]
