"""The cost of a design and whether it survives, with no solver. Every method's answer passes through here."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from riskplan import solver
from riskplan.errors import InputError, require_count, suggest
from riskplan.network.failures import Failure, heaviest_failure, worst_failure
from riskplan.network.flows import Flow
from riskplan.network.geometry import conflicting_pairs
from riskplan.network.instance import Design, Instance
from riskplan.network.plan import Cable, Plan
from riskplan.network.problem import Problem, require_points, require_problem

_NAMES_SHOWN = 8


@dataclass(frozen=True)
class Check(solver.Check):
    """What a design costs, which rules it breaks, and how it fares in its worst failure.

    The worst failure is one that loses the most power. If none loses any, it takes in turn the unprotected cable
    that carries the most.
    """

    objective: float
    violations: tuple[str, ...]
    failed: tuple[Cable, ...]
    """The cables of the worst failure."""
    power_lost: int
    """In that failure, counted in turbines."""
    loads: tuple[int, ...]
    """By cable of the plan: the turbines that it carries in one way of routing around that failure."""


def check(problem: Problem, plan: Plan, failures: int, protected: int | None = None) -> Check:
    """Whether `plan` carries all power after any `failures` of its unprotected cables fail.

    `protected` is the most cables that it may protect; by default there is no limit.
    """
    instance = Instance.of(require_problem(problem), require_count("failures", failures), 0, np.empty((0, 2), np.int64))
    design, chosen = design_of(problem, plan)
    violations = [
        f"The cable {cable} is not a candidate, or is listed too often."
        for cable, arc in zip(plan.arcs, chosen, strict=True)
        if arc is None
    ]
    if protected is not None and design.protected.sum() > require_count("protected", protected):
        violations.append(f"The design protects {design.protected.sum()} cables, above the limit of {protected}.")
    violations += _conflicts(problem, design)
    failure = worst_failure(instance, design)
    failed = _harmful(instance, design, failure) if failure else heaviest_failure(instance, design)
    if failure:
        violations.append(_loss_sentence(instance, failure, cables_of(problem, design, failed)))
    flow = _flow_without(instance, design, failed)
    loads = {arc: abs(flow.load(cable)) for cable, arc in enumerate(flow.arcs)}
    return Check(
        objective=math.fsum(problem.arcs[arc].cost for arc in chosen if arc is not None),
        violations=tuple(violations),
        failed=tuple(plan.arcs[chosen.index(arc)] for arc in failed),
        power_lost=flow.lost,
        loads=tuple(0 if arc is None else loads.get(arc, 0) for arc in chosen),
    )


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
        fitting = [index for index in parallel if cable.capacity in (None, problem.arcs[index].capacity)]
        if fitting:
            index = chosen[position] = min(fitting, key=lambda index: abs(problem.arcs[index].cost - (cable.cost or 0)))
            parallel.remove(index)
            design.built[index], design.protected[index] = True, cable.protected
    return design, chosen


def cables_of(problem: Problem, design: Design, arcs: Iterable[int]) -> list[Cable]:
    rows = ((problem.arcs[index], bool(design.protected[index])) for index in arcs)
    return [Cable(arc.tail, arc.head, protected, arc.capacity, arc.cost) for arc, protected in rows]


def name_turbines(instance: Instance, failure: Failure) -> str:
    """The turbines behind a bottleneck, as words."""
    names = [instance.names[node] for node in instance.turbines if failure.behind[node]]
    if len(names) == 1:
        return f"the turbine {names[0]}"
    return f"the {len(names)} turbines {', '.join(names[:_NAMES_SHOWN])}{', ...' if len(names) > _NAMES_SHOWN else ''}"


def _flow_without(instance: Instance, design: Design, failed: Iterable[int]) -> Flow:
    standing = design.built.copy()
    standing[list(failed)] = False
    return Flow(instance, standing)


def _harmful(instance: Instance, design: Design, failure: Failure) -> tuple[int, ...]:
    """The failure's arcs, or none if as much is lost without them."""
    return () if Flow(instance, design.built).lost == failure.lost else failure.arcs


def _loss_sentence(instance: Instance, failure: Failure, failed: list[Cable]) -> str:
    cause = f"If {' and '.join(map(str, failed))} fail{'s' * (len(failed) == 1)}" if failed else "With no failure"
    return (
        f"{cause}, the power of {failure.lost} turbine{'s' * (failure.lost > 1)} is lost: "
        f"too little capacity reaches {name_turbines(instance, failure)}."
    )


def _conflicts(problem: Problem, design: Design) -> list[str]:
    built = np.flatnonzero(design.built)
    points = None if problem.allow_crossings else require_points(problem.nodes, "Banning crossings")
    pairs = built[conflicting_pairs(problem.ends[built], points, problem.one_per_route)]
    return [
        f"The route {first} has more than one cable."
        if set(first[:2]) == set(second[:2])
        else f"The cables {first} and {second} cross."
        for first, second in (cables_of(problem, design, pair) for pair in pairs)
    ]
