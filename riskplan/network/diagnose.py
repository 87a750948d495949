"""Say which turbines cannot be served, and why."""

from collections.abc import Callable

import numpy as np

from riskplan.arrays import Bools
from riskplan.network.failures import Failure, failure_around, worst_failure
from riskplan.network.instance import ROOT, Design, Instance
from riskplan.network.operation import power_words
from riskplan.network.score import name_turbines

_CUTS_SHOWN = 4


def weak_cuts(instance: Instance, stop: Callable[[], bool]) -> list[Failure]:
    """Cuts that fail even with every candidate built. Each is protected in turn to uncover the next."""
    design = Design(instance.capacity > 0, np.zeros(len(instance.cost), bool))
    found = []
    while failure := worst_failure(instance, design, any_loss=True, stop=stop):
        found.append(failure)
        if not failure.arcs or is_hopeless(instance, failure.behind):
            break
        design.protected[max(failure.arcs, key=lambda arc: instance.capacity[arc])] = True
    return found


def is_hopeless(instance: Instance, behind: Bools) -> bool:
    return _best_case(instance, behind).lost > 0


def _best_case(instance: Instance, behind: Bools) -> Failure:
    """The worst failure around a set of nodes, when every cable into it is built and the largest are protected."""
    design = Design(instance.entering(behind), np.zeros(len(instance.cost), bool))
    design.protected[np.argsort(-instance.capacity * design.built, kind="stable")[: instance.protections]] = True
    return failure_around(instance, design, behind)


def too_few_cables(instance: Instance) -> str:
    """Why the limits on cables at a node, or a turbine's own power, leave no design, where a count shows that."""
    problem, exposed = instance.problem, 0 if instance.protections else instance.failures
    feeding: list[int] = []
    for index, node in enumerate(problem.nodes):
        if node.kind == "turbine" and instance.limits[index] <= exposed:
            return f"The turbine {node.name} needs {exposed + 1} cables. Allow more cables at a turbine."
        if node.kind == "substation":
            sizes = instance.capacity[(problem.ends == index).any(axis=1) & (instance.tails == ROOT)]
            feeding += np.sort(sizes)[::-1][: instance.limits[index]].tolist()
    largest = np.zeros(len(instance.demand), np.int64)
    for ends in [instance.heads] if instance.directed else [instance.heads, instance.tails]:
        np.maximum.at(largest, ends, instance.capacity)
    for turbine in np.flatnonzero(instance.switched & (largest < instance.demand))[:1]:
        return f"No cable at the turbine {instance.names[turbine]} can carry its power. Add a larger type of cable."
    carried, need = sum(sorted(feeding, reverse=True)[exposed:]), int(instance.demand.sum())
    if carried >= need:
        return ""
    return (
        f"The feeders that are allowed carry {power_words(instance, carried)} of the {instance.power(need):g} needed"
        f"{' after a failure' * (exposed > 0)}. Allow more feeders (--max-feeders), or use larger cables."
    )


def explain_infeasible(instance: Instance, weak: list[Failure], too_few: str) -> str:
    """Why an instance that is proven infeasible is so, given its `weak_cuts` and `too_few_cables`."""
    after = f"after {instance.failures} failure{'s' * (instance.failures != 1)}"
    if weak and is_hopeless(instance, weak[-1].behind):
        failure = _best_case(instance, weak[-1].behind)
        need, cables = instance.demand[failure.behind].sum(), instance.entering(failure.behind).sum()
        return (
            f"No design can serve {name_turbines(instance, failure)}: the {cables} candidate cables across that cut "
            f"carry {instance.power(need - failure.lost):g} of the {instance.power(need):g} needed {after}, "
            f"with up to {instance.protections} protected. "
            "Add candidates or capacity there, protect more cables, or ask for fewer failures."
        )
    if too_few and not weak:
        return too_few
    if weak:
        places = list(dict.fromkeys(name_turbines(instance, failure) for failure in weak))
        rule = ", by candidates that do not cross or share a route" if len(instance.conflicts) else ""
        return (
            f"The cuts around {'; '.join(places[:_CUTS_SHOWN])} need protected cables {after}, and cannot all be "
            f"served with {instance.protections}{rule}. Protect more cables, or add candidates there."
        )
    if instance.switched or instance.limit_rows():
        rules = ["each turbine's power takes one way"] * instance.switched
        rules += ["the limits on cables at a turbine or substation hold"] * bool(instance.limit_rows())
        rules += ["no cables cross or share a route"] * bool(len(instance.conflicts))
        return (
            f"No design of the candidates carries all power {after} while {' and '.join(rules)}. "
            "Ease one of these rules, or add candidates or capacity."
        )
    return (
        f"Every design that carries all power {after} has cables that cross or share a route. Without them, the "
        f"cheapest candidates leave {name_turbines(instance, _crowded_out(instance))} unserved. "
        "Allow crossings, add candidates, or ask for fewer failures."
    )


def _crowded_out(instance: Instance) -> Failure:
    """Where the design fails that takes every candidate it can, cheapest first."""
    design = instance.empty_design()
    for arc in np.argsort(instance.cost, kind="stable"):
        design.built[arc] = instance.capacity[arc] > 0 and not instance.is_blocked(arc, design.built)
    return worst_failure(instance, design, any_loss=True) or failure_around(instance, design, instance.demand > 0)
