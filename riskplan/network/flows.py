"""A flow from the root to the turbines that is mended, not recomputed, when a cable fails.

It shares no code with the methods, whose answers it checks.
"""

from __future__ import annotations

import copy
import math

import numpy as np

from riskplan.arrays import Bools
from riskplan.network.instance import ROOT, Instance


class Flow:
    """Cable `c` is the arc `arcs[c]`. Its two directions are the links `2c` (tail to head) and `2c + 1`."""

    def __init__(self, instance: Instance, built: Bools) -> None:
        self.arcs: list[int] = np.flatnonzero(built & (instance.capacity > 0)).tolist()
        self.capacity: list[int] = instance.capacity[self.arcs].tolist()
        self.origins: list[int] = np.column_stack([instance.tails, instance.heads])[self.arcs].ravel().tolist()
        self.spare: list[float] = [
            room for capacity in self.capacity for room in (capacity, 0 if instance.directed else capacity)
        ]
        self.inward: list[list[int]] = [[] for _ in instance.demand]
        for link in range(len(self.origins)):
            self.inward[self.origins[link ^ 1]].append(link)
        # What each node can pass on. Where it is negative, that much is lost.
        self.surplus: list[float] = (-instance.demand).tolist()
        self.surplus[ROOT] = math.inf
        self.lost = 0
        self.starved: set[int] = set()
        for turbine in instance.turbines.tolist():
            self._mend(turbine)

    def copy(self) -> Flow:
        twin = copy.copy(self)
        twin.spare, twin.surplus, twin.capacity = self.spare[:], self.surplus[:], self.capacity[:]
        return twin

    def load(self, cable: int) -> int:
        """The flow from tail to head. It is negative where it runs the other way."""
        return int(self.capacity[cable] - self.spare[2 * cable])

    def receiver(self, cable: int) -> int:
        return self.origins[2 * cable + (self.load(cable) > 0)]

    def without(self, cable: int) -> Flow:
        """The greatest flow once `cable` has failed too."""
        after, load = self.copy(), self.load(cable)
        after.spare[2 * cable] = after.spare[2 * cable + 1] = after.capacity[cable] = 0
        after.surplus[self.origins[2 * cable]] += load
        after.surplus[self.origins[2 * cable + 1]] -= load
        after.lost, after.starved = 0, set()
        for node in range(len(after.surplus)) if self.lost else [self.receiver(cable)]:
            after._mend(node)
        return after

    def _mend(self, node: int) -> None:
        if cut_off := self.fill(node, 0):
            self.lost -= int(self.surplus[node])
            self.starved |= cut_off

    def fill(self, node: int, target: float) -> set[int]:
        """Raise the surplus of `node` to `target`. If it cannot be done, return the nodes behind the bottleneck."""
        spare, surplus = self.spare, self.surplus
        while surplus[node] < target:
            source, onward = self._nearest_source(node)
            if source == node:
                return set(onward)
            path = [onward[source]]
            while (reached := self.origins[path[-1] ^ 1]) != node:
                path.append(onward[reached])
            amount = min(target - surplus[node], surplus[source], *[spare[link] for link in path])
            for link in path:
                spare[link] -= amount
                spare[link ^ 1] += amount
            surplus[source] -= amount
            surplus[node] += amount
        return set()

    def _nearest_source(self, node: int) -> tuple[int, dict[int, int]]:
        """A node with a surplus (`node` if there is none), and the link by which each node seen leads to `node`."""
        onward, queue, spare, origins = {node: -1}, [node], self.spare, self.origins
        for current in queue:
            for link in self.inward[current]:
                if spare[link] and (origin := origins[link]) not in onward:
                    onward[origin] = link
                    if self.surplus[origin] > 0:
                        return origin, onward
                    queue.append(origin)
        return node, onward
