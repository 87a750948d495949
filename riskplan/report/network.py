"""The drawing of a network design."""

from collections import Counter
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from riskplan.arrays import Floats
from riskplan.errors import InputError
from riskplan.network import Plan, Problem, Result, check, to_networkx
from riskplan.network.score import Check, design_of

_MARKERS = {"substation": ("s", 90, "black"), "turbine": ("o", 26, "white"), "junction": ("D", 10, "0.6")}
_MOST_LABELS = 60
_LONGEST_LABEL = 24
_LOAD_COLOURS = ListedColormap(colormaps["viridis_r"](np.linspace(0.12, 1, 128)))


def draw(problem: Problem, design: Plan | Result, failures: int | None = None) -> Figure:
    """A map of the cables, with those that are protected and the load on each in the worst failure.

    `failures` is by default that of the result, or 0 for a plan. Nodes without coordinates are laid out by springs.
    """
    plan = design.plan if isinstance(design, Result) else design
    if plan is None:
        raise InputError("The result has no design to draw. Draw one whose status is optimal or feasible.")
    if failures is None:
        failures = design.failures if isinstance(design, Result) else 0
    verdict, points = check(problem, plan, failures), _points(problem)
    figure = Figure(figsize=(8, 7), layout="constrained")
    axes = figure.add_subplot(aspect="equal")
    axes.set_axis_off()
    _draw_cables(axes, problem, plan, verdict, _segments(plan, points))
    _draw_nodes(axes, problem, points)
    axes.set_title(_title(verdict), fontsize=10, parse_math=False, wrap=True)
    scale = ScalarMappable(Normalize(0, 1), _LOAD_COLOURS)
    figure.colorbar(scale, ax=axes, shrink=0.5, format=PercentFormatter(1), label="load, as a share of capacity")
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    return figure


def _points(problem: Problem) -> dict[str, Floats]:
    if all(node.x is not None for node in problem.nodes):
        return {node.name: np.array([node.x, node.y]) for node in problem.nodes}
    import networkx as nx

    return dict(nx.spring_layout(nx.Graph(to_networkx(problem)), seed=0))


def _segments(plan: Plan, points: dict[str, Floats]) -> Floats:
    """Cable x 3 x 2: ends and middle. Cables on one route bend apart."""
    routes = [tuple(sorted(cable[:2])) for cable in plan.arcs]
    totals, drawn, segments = Counter(routes), Counter[tuple[str, ...]](), []
    for route in routes:
        start, end = (points[name] for name in route)
        bend = 0.12 * (drawn[route] - (totals[route] - 1) / 2) * (end - start)[::-1] * [1, -1]
        drawn[route] += 1
        segments.append([start, (start + end) / 2 + bend, end])
    return np.array(segments).reshape(-1, 3, 2)


def _draw_cables(axes: Any, problem: Problem, plan: Plan, verdict: Check, segments: Floats) -> None:
    capacity = np.array([0 if arc is None else problem.arcs[arc].capacity for arc in design_of(problem, plan)[1]])
    protected = np.array([cable.protected for cable in plan.arcs], bool)
    failed = np.array([any(cable is other for other in verdict.failed) for cable in plan.arcs], bool)
    colours = _LOAD_COLOURS(np.array(verdict.loads) / np.maximum(capacity, 1))
    widths = 1.0 + 1.2 * capacity / capacity.max(initial=1)
    if protected.any():
        axes.add_collection(LineCollection(list(segments[protected]), colors="orange", linewidths=7, label="protected"))
    axes.add_collection(LineCollection(list(segments[~failed]), colors=colours[~failed], linewidths=widths[~failed]))
    if failed.any():
        axes.add_collection(LineCollection(list(segments[failed]), colors="red", linestyles="dashed", label="failed"))
    if len(plan.arcs) <= _MOST_LABELS:
        box = {"boxstyle": "round,pad=0.1", "facecolor": "white", "linewidth": 0}
        for (x, y), load in zip(segments[~failed, 1], np.array(verdict.loads)[~failed], strict=True):
            axes.text(x, y, str(load), fontsize=7, ha="center", va="center", bbox=box)


def _draw_nodes(axes: Any, problem: Problem, points: dict[str, Floats]) -> None:
    for kind, (marker, size, colour) in _MARKERS.items():
        if places := [points[node.name] for node in problem.nodes if node.kind == kind]:
            axes.scatter(*np.transpose(places), size, colour, marker=marker, edgecolors="black", zorder=3, label=kind)
    for node in problem.nodes:
        if node.kind == "substation" or len(problem.nodes) <= _MOST_LABELS:
            style = {"textcoords": "offset points", "fontsize": 7, "color": "0.3", "parse_math": False}
            axes.annotate(node.name[:_LONGEST_LABEL], points[node.name], (5, 5), **style)


def _title(verdict: Check) -> str:
    case = f"Load in the worst failure, of {len(verdict.failed)} cable{'s' * (len(verdict.failed) > 1)}"
    outcome = f"power lost: {verdict.power_lost} turbines" if verdict.power_lost else "no power is lost"
    return f"{case if verdict.failed else 'Load with no failure'}; {outcome}"
