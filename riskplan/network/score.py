"""The cost of a design and whether it survives, with no solver. Every method's answer passes through here."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from riskplan import solver
from riskplan.network.failures import Failure, heaviest_failure, worst_failure
from riskplan.network.flows import Flow
from riskplan.network.instance import Design, Instance
from riskplan.network.matching import cables_of, design_of, with_cables
from riskplan.network.operation import Operation, State, power_words
from riskplan.network.plan import Cable, Plan, Switching
from riskplan.network.problem import Problem, require_problem
from riskplan.network.rules import Rules, checked_rules

_NAMES_SHOWN = 8
_FAILURES_SHOWN = 10


@dataclass(frozen=True)
class Check(solver.Check):
    """What a design costs, which rules it breaks, and how it fares in its worst failure.

    The worst failure is one that loses the most power. If none loses any, it takes in turn the unprotected cable
    that carries the most. Power is counted in turbines, or in MW where they have ratings.

    Attributes:
        objective: The cost of the cables.
        violations: A sentence for each broken rule.
        failed: The cables of the worst failure.
        power_lost: The power that is lost in that failure.
        loads: By cable of the plan: what it carries in one way of routing around that failure. In a tree or strings
            that cannot be switched around it, all are 0.
        topology: The topology that was checked.
        normal_loads: In a tree or strings, by cable: what it carries while nothing has failed. Otherwise None.
        closed: In a tree or strings, by cable: whether it is closed while nothing has failed. Otherwise None.
        switching: In a tree or strings that survive one failure, by cable: the positions of the cables that are open
            while it is out, its own included. Otherwise None.
    """

    objective: float
    violations: tuple[str, ...]
    failed: tuple[Cable, ...]
    power_lost: float
    loads: tuple[float, ...]
    topology: str = "mesh"
    normal_loads: tuple[float, ...] | None = None
    closed: tuple[bool, ...] | None = None
    switching: Switching | None = None


def check(
    problem: Problem,
    plan: Plan,
    failures: int,
    protected: int | None = None,
    *,
    topology: str | None = None,
    max_feeders: int | Mapping[str, int] | None = None,
    max_cables: int | None = None,
) -> Check:
    """Decide, with no solver, whether a design carries all power after any `failures` of its cables fail.

    On a layout a cable need not be a candidate, if it is of a known type and keeps to the border and the clearance.
    In a tree or strings, settings of switches that the plan states are verified, and others are searched for.

    Args:
        problem: The case or layout.
        plan: The design.
        failures: How many unprotected cables may fail together.
        protected: The most cables that it may protect. By default there is no limit in a mesh, and else none.
        topology: `mesh`, `tree` or `strings`. By default `tree` if the plan states settings of switches, else `mesh`.
        max_feeders: The most cables at each substation, or such a limit by the substation's name. By default none.
        max_cables: The most cables at a turbine, open ones included. By default there is no limit.

    Returns:
        The cost, the broken rules and the worst failure.
    """
    design_of(require_problem(problem), plan)
    if topology is None:
        topology = "tree" if plan.switching or any(cable.closed is not None for cable in plan.arcs) else "mesh"
    allowed = len(plan.arcs) * (topology == "mesh") if protected is None else protected
    return judge(problem, plan, checked_rules(problem, Rules(failures, allowed, topology, max_feeders, max_cables)))


def judge(problem: Problem, given: Plan, rules: Rules, *, patient: bool = False) -> Check:
    """`check` for rules that are known to be valid."""
    problem, plan, faults = with_cables(problem, given)
    instance, (design, chosen) = Instance.of(problem, rules._replace(protected=0)), design_of(problem, plan)
    violations = [
        f"The cable {cable} {faults.get(position, 'is not a candidate, or is listed too often')}."
        for position, (cable, arc) in enumerate(zip(plan.arcs, chosen, strict=True))
        if arc is None
    ]
    if design.protected.sum() > rules.protected:
        violations.append(f"The design protects {design.protected.sum()} cables, above the limit of {rules.protected}.")
    violations += _conflicts(instance, design) + _crowding(instance, design)
    if rules.switched:
        failed, sentences, fields = _as_switched(instance, plan, chosen, patient)
    else:
        failed, sentences, fields = _as_mesh(instance, design, chosen)
    return Check(
        objective=math.fsum(problem.arcs[arc].cost for arc in chosen if arc is not None),
        violations=(*violations, *sentences),
        failed=tuple(given.arcs[chosen.index(arc)] for arc in failed),
        topology=rules.topology,
        **fields,
    )


_Verdict = tuple[Iterable[int], list[str], dict[str, Any]]


def _as_mesh(instance: Instance, design: Design, chosen: list[int | None]) -> _Verdict:
    """The arcs of the worst failure, the violations, and further fields of the `Check`."""
    failure = worst_failure(instance, design)
    failed = _harmful(instance, design, failure) if failure else heaviest_failure(instance, design)
    standing = design.built.copy()
    standing[list(failed)] = False
    flow = Flow(instance, standing)
    loads = _by_cable(instance, {arc: abs(flow.load(cable)) for cable, arc in enumerate(flow.arcs)}, chosen)
    sentences = [_loss_sentence(instance, failure, cables_of(instance.problem, design, failed))] if failure else []
    return failed, sentences, {"power_lost": instance.power(flow.lost), "loads": loads}


def _as_switched(instance: Instance, plan: Plan, chosen: list[int | None], patient: bool) -> _Verdict:
    cables = {arc: position for position, arc in enumerate(chosen) if arc is not None}
    operation, states = Operation(instance, cables, patient=patient), []
    if any(cable.closed is not None for cable in plan.arcs):
        normal = operation.given(None, [arc for arc in cables if plan.arcs[cables[arc]].closed is not False])
    else:
        normal = operation.normal()
    for arc in cables if instance.failures and not normal.fault else ():
        if plan.switching is None:
            states.append(operation.after(arc, normal))
        else:
            opened = set(plan.switching[cables[arc]])
            states.append(operation.given(arc, [other for other in cables if cables[other] not in opened]))

    def severity(state: State) -> tuple[int, bool, int]:
        return state.lost, bool(state.fault), 0 if state.failed is None else normal.loads.get(state.failed, 0)

    ranked = sorted([*states, normal], key=severity, reverse=True)
    sentences = [
        f"{_cause([] if state.failed is None else [plan.arcs[cables[state.failed]]])}, {state.fault}."
        for state in ranked
        if state.fault
    ]
    if len(sentences) > _FAILURES_SHOWN + 1:
        sentences[_FAILURES_SHOWN:] = [f"{len(sentences) - _FAILURES_SHOWN} more failures are not survived."]
    fields: dict[str, Any] = {"power_lost": instance.power(ranked[0].lost)}
    fields["loads"] = _by_cable(instance, ranked[0].loads, chosen)
    if not normal.fault:
        fields["normal_loads"] = _by_cable(instance, normal.loads, chosen)
        fields["closed"] = tuple(load > 0 for load in fields["normal_loads"])
    if len(states) == len(chosen) and not sentences:
        fields["switching"] = tuple(
            tuple(position for arc, position in cables.items() if not state.loads.get(arc)) for state in states
        )
    return [] if ranked[0].failed is None else [ranked[0].failed], sentences, fields


def _by_cable(instance: Instance, loads: Mapping[int, int], chosen: list[int | None]) -> tuple[float, ...]:
    return tuple(instance.power(0 if arc is None else loads.get(arc, 0)) for arc in chosen)


def name_turbines(instance: Instance, failure: Failure) -> str:
    """The turbines behind a bottleneck, as words."""
    names = [instance.names[node] for node in instance.turbines if failure.behind[node]]
    if len(names) == 1:
        return f"the turbine {names[0]}"
    return f"the {len(names)} turbines {', '.join(names[:_NAMES_SHOWN])}{', ...' if len(names) > _NAMES_SHOWN else ''}"


def _harmful(instance: Instance, design: Design, failure: Failure) -> tuple[int, ...]:
    """The failure's arcs, or none if as much is lost without them."""
    return () if Flow(instance, design.built).lost == failure.lost else failure.arcs


def _cause(failed: list[Cable]) -> str:
    return f"If {' and '.join(map(str, failed))} fail{'s' * (len(failed) == 1)}" if failed else "With no failure"


def _loss_sentence(instance: Instance, failure: Failure, failed: list[Cable]) -> str:
    return (
        f"{_cause(failed)}, the power of {power_words(instance, failure.lost)} is lost: "
        f"too little capacity reaches {name_turbines(instance, failure)}."
    )


def _conflicts(instance: Instance, design: Design) -> list[str]:
    return [
        f"The route {first} has more than one cable."
        if set(first[:2]) == set(second[:2])
        else f"The cables {first} and {second} cross."
        for first, second in (cables_of(instance.problem, design, pair) for pair in instance.clashes(design.built))
    ]


def _crowding(instance: Instance, design: Design) -> list[str]:
    cables, nodes = instance.cables_at(design.built), instance.problem.nodes
    return [
        f"The {node.kind} {node.name} has {count} cables, above the limit of {limit}."
        for node, count, limit in zip(nodes, cables, instance.limits, strict=True)
        if count > limit
    ]
