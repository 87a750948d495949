"""The failure that loses the most power. Exact, with no solver.

Power is lost when the cables into a set of nodes, less the largest k that are unprotected, cannot carry the turbines
in it. One flow for each turbine clears most sets at once; branching on cables settles the rest.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from riskplan.arrays import Bools
from riskplan.network.flows import Flow
from riskplan.network.instance import Design, Instance


class Failure(NamedTuple):
    arcs: tuple[int, ...]
    lost: int
    """The power that cannot reach a substation."""
    behind: Bools
    """The nodes behind the bottleneck."""


def worst_failure(
    instance: Instance, design: Design, *, any_loss: bool = False, stop: Callable[[], bool] = lambda: False
) -> Failure | None:
    """The failure that loses the most (with `any_loss`, the first that loses any), or None if none does.

    Once `stop` is true the answer is the worst found so far.
    """
    search = _Search(instance, design, any_loss, stop)
    flow = Flow(instance, design.built)
    search.consider(flow.starved)
    if instance.failures and (flow.lost or not search.clear_turbines(flow)):
        search.branch(flow)
    return search.worst


def failure_around(instance: Instance, design: Design, behind: Bools) -> Failure:
    """The failure that leaves the least capacity into a set of nodes. `lost` is negative if some is spare."""
    cut = instance.entering(behind) & design.built
    exposed = np.flatnonzero(cut & ~design.protected)
    failed = exposed[np.argsort(-instance.capacity[exposed], kind="stable")[: instance.failures]]
    left = instance.capacity[cut].sum() - instance.capacity[failed].sum()
    return Failure(tuple(sorted(failed.tolist())), int(instance.demand[behind].sum() - left), behind)


def heaviest_failure(instance: Instance, design: Design) -> tuple[int, ...]:
    """The arcs that fail if each failure in turn takes the unprotected cable with the greatest load."""
    flow, failed = Flow(instance, design.built), []
    exposed = {cable for cable, arc in enumerate(flow.arcs) if not design.protected[arc]}
    for _ in range(min(instance.failures, len(exposed))):
        _, cable = max((abs(flow.load(cable)), cable) for cable in exposed)
        exposed.remove(cable)
        failed.append(flow.arcs[cable])
        flow = flow.without(cable)
    return tuple(sorted(failed))


class _Search:
    def __init__(self, instance: Instance, design: Design, any_loss: bool, stop: Callable[[], bool]) -> None:
        self.instance, self.design, self.stop = instance, design, stop
        self.enough = 1 if any_loss else int(instance.demand.sum())
        self.worst: Failure | None = None
        self.lost = 0

    def consider(self, nodes: set[int]) -> None:
        if nodes:
            behind = np.zeros(len(self.instance.demand), bool)
            behind[list(nodes)] = True
            failure = failure_around(self.instance, self.design, behind)
            if failure.lost > self.lost:
                self.worst, self.lost = failure, failure.lost

    def clear_turbines(self, flow: Flow) -> bool:
        """Turn into sources the turbines that no worse failure can cut off. Returns whether that is all of them.

        If a turbine can draw, on top of the flow, as much as any failure takes away, every set around it is safe.
        """
        exposed = self.instance.capacity[self.design.built & ~self.design.protected]
        most_taken = int(np.sort(exposed)[::-1][: self.instance.failures].sum())
        cleared = True
        for turbine in self.instance.turbines.tolist():
            trial = flow.copy()
            self.consider(trial.fill(turbine, most_taken))
            if most_taken - trial.surplus[turbine] <= self.lost:
                flow.surplus[turbine] = math.inf
            else:
                cleared = False
            if self.lost >= self.enough or self.stop():
                return True
        return cleared

    def branch(self, start: Flow) -> None:
        """Only the loss of a loaded cable can lower a flow, and by no more than its load."""
        protected = frozenset(cable for cable, arc in enumerate(start.arcs) if self.design.protected[arc])
        stack: list[tuple[Flow, int | None, int, frozenset[int]]] = [(start, None, self.instance.failures, protected)]
        while stack and self.lost < self.enough and not self.stop():
            flow, failed, left, spared = stack.pop()
            if failed is not None:
                flow = flow.without(failed)
            if flow.lost > self.lost:
                self.consider(flow.starved)
            if not left:
                continue
            loaded = [
                (abs(load), cable)
                for cable in range(len(flow.arcs))
                if cable not in spared and (load := flow.load(cable)) and flow.surplus[flow.receiver(cable)] < math.inf
            ]
            loaded.sort(reverse=True)
            children = []
            for rank, (_, cable) in enumerate(loaded):
                if flow.lost + sum(load for load, _ in loaded[rank : rank + left]) <= self.lost:
                    break
                children.append((flow, cable, left - 1, spared))
                if left > 1:
                    spared |= {cable}
            stack += reversed(children)
