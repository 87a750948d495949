"""Designs whose cables, feeders aside, form a forest: for up to one failure, one pass over a tree scores it.

A feeder is a cable to the root. A tree's strain is the most power that disjoint sets of its nodes can lose, each in
its own worst failure. It is zero exactly when the tree survives.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskplan.arrays import Floats, Ints
from riskplan.network.instance import ROOT, Instance
from riskplan.solver.compiled import inlined

ABSENT, BUILT, PROTECTED = 0, 1, 2
MOST_CABLES = 12
CYCLE = -1
# Columns of `Forest.nodes`. The arcs built at a node follow, from CABLES on.
DEMAND, TIES, TREE, STRAIN, STAMP, PARENT, OUTSIDE, WHOLE, DAMAGED, DEGREE, CABLES = range(11)
# Columns of `Forest.arcs`.
TAIL, HEAD, CAPACITY, STATE, BLOCKERS, DEARER = range(6)


class Forest(NamedTuple):
    """Two tables, because compiled calls pay for every array that they pass."""

    nodes: Ints
    """TIES counts a node's cables, a protected one twice. TREE names its tree by one node, which holds the STRAIN."""
    arcs: Ints
    """BLOCKERS counts the built arcs that conflict with an arc. DEARER is the next parallel arc by cost, or -1."""
    order: Ints
    """The nodes of the trees last scored, parents first."""
    failures: int
    lapse: int
    """The strain of a missing cable, which is what one could have carried."""


class Choices(NamedTuple):
    """What moves can choose from."""

    cost: Floats
    cheapest: NDArray[np.int32]
    """Node x node: the cheapest arc between them, or -1."""
    nearest: Ints
    """By node: how many other nodes than the root it has arcs to, then those nodes, nearest first."""
    rival_starts: Ints
    rivals: Ints


def lay_out(instance: Instance) -> tuple[Forest, Choices]:
    count = len(instance.demand)
    nodes, arcs = np.zeros((count, CABLES + MOST_CABLES), np.int64), np.zeros((len(instance.cost), 6), np.int64)
    nodes[:, DEMAND], nodes[:, TREE] = instance.demand, np.arange(count)
    arcs[:, TAIL], arcs[:, HEAD], arcs[:, CAPACITY] = instance.tails, instance.heads, instance.capacity
    cheapest = np.full((count, count), -1, np.int32)
    for arc in np.argsort(-instance.cost, kind="stable").tolist():
        tail, head, capacity = arcs[arc, :STATE]
        if capacity:
            arcs[arc, DEARER] = cheapest[tail, head]
            cheapest[tail, head] = cheapest[head, tail] = arc
    joined = cheapest[:, 1:] >= 0
    ranked = 1 + np.argsort(np.where(joined, instance.cost[cheapest[:, 1:]], np.inf), axis=1, kind="stable")
    nearest = np.column_stack([joined.sum(axis=1), ranked[:, : joined[1:].sum(axis=1).max()]])
    lapse = int(instance.capacity.max())
    nodes[:, STRAIN] = instance.demand * (1 + lapse * (instance.failures + 2))
    forest = Forest(nodes, arcs, np.zeros(count, np.int64), instance.failures, lapse)
    return forest, Choices(instance.cost, cheapest, np.ascontiguousarray(nearest), *instance.rivals)


@inlined
def set_state(nodes: Ints, arcs: Ints, arc: int, state: int) -> None:
    before, arcs[arc, STATE] = arcs[arc, STATE], state
    for side in range(2):
        node = arcs[arc, side]
        if node == ROOT:
            continue
        if before == ABSENT:
            nodes[node, CABLES + nodes[node, DEGREE]] = arc
            nodes[node, DEGREE] += 1
        if state == ABSENT:
            nodes[node, DEGREE] -= 1
            for slot in range(CABLES, CABLES + nodes[node, DEGREE]):
                if nodes[node, slot] == arc:
                    nodes[node, slot] = nodes[node, CABLES + nodes[node, DEGREE]]


@inlined
def score_tree(
    nodes: Ints, arcs: Ints, order: Ints, first: int, stamp: int, failures: int, lapse: int
) -> tuple[int, int]:
    """The strain of the tree around `order[first]`, or CYCLE, and where its nodes end in `order`.

    Each node gets the least total of capacity less demand over sets in its subtree: with itself OUTSIDE them, in a
    set whose cables are all WHOLE, or in one that may be DAMAGED by a failure.
    """
    position, end, missing, turbines, feeders = first, first + 1, 0, 0, 0
    nodes[order[first], STAMP], nodes[order[first], PARENT] = stamp, -1
    while position < end:
        node = order[position]
        position += 1
        whole = damaged = -nodes[node, DEMAND]
        turbines += nodes[node, DEMAND]
        missing += nodes[node, DEMAND] * max(failures + 1 - nodes[node, TIES], 0)
        for slot in range(CABLES, CABLES + nodes[node, DEGREE]):
            arc = nodes[node, slot]
            other = arcs[arc, TAIL] + arcs[arc, HEAD] - node
            if other == ROOT:
                capacity = arcs[arc, CAPACITY]
                damaged = min(damaged + capacity, whole + capacity * (arcs[arc, STATE] > failures))
                whole += capacity
                feeders += 1
            elif arc != nodes[node, PARENT]:
                if nodes[other, STAMP] == stamp:
                    return CYCLE, end
                nodes[other, STAMP], nodes[other, PARENT], order[end] = stamp, arc, other
                end += 1
        nodes[node, OUTSIDE], nodes[node, WHOLE], nodes[node, DAMAGED] = 0, whole, damaged
    for position in range(end - 1, first, -1):
        node = order[position]
        arc = nodes[node, PARENT]
        parent, capacity = arcs[arc, TAIL] + arcs[arc, HEAD] - node, arcs[arc, CAPACITY]
        left = capacity * (arcs[arc, STATE] > failures)
        apart = min(nodes[node, OUTSIDE], nodes[node, DAMAGED] + capacity, nodes[node, WHOLE] + left)
        whole, damaged = min(nodes[node, WHOLE], apart + capacity), min(nodes[node, DAMAGED], apart + left)
        nodes[parent, DAMAGED] = min(nodes[parent, DAMAGED] + whole, nodes[parent, WHOLE] + damaged)
        nodes[parent, WHOLE] += whole
        nodes[parent, OUTSIDE] += apart
    missing += turbines > 0 and feeders == 0
    return lapse * missing - min(nodes[order[first], OUTSIDE], nodes[order[first], DAMAGED]), end
