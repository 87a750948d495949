"""Random changes to a forest: chains that drop and add cables in turn, as in Lin and Kernighan's method."""

from riskplan.arrays import Ints
from riskplan.network.instance import ROOT
from riskplan.network.methods.auto.forest import (
    ABSENT,
    BUILT,
    CABLES,
    CAPACITY,
    DEARER,
    DEGREE,
    HEAD,
    MOST_CABLES,
    PROTECTED,
    STATE,
    TAIL,
    Choices,
)
from riskplan.network.methods.routing import ZERO
from riskplan.solver.compiled import inlined

MOST_CHANGES = 10
# Columns of a table of changes.
ARC, BEFORE, AFTER = 0, 1, 2


@inlined
def below(seed: Ints, count: int) -> int:
    """A random whole number from 0 to `count` - 1, by Knuth's 64-bit linear congruential generator."""
    seed[0] = seed[0] * 6364136223846793005 + 1442695040888963407
    return int((((seed[0] >> 33) & 0x7FFFFFFF) * count) >> 31)


@inlined
def _neighbour(nearest: Ints, seed: Ints, node: int) -> int:
    """A node that `node` has an arc to, more likely a near one; or the root."""
    count = nearest[node, 0]
    if count == 0 or below(seed, 8) == 0:
        return ROOT
    return int(nearest[node, 1 + below(seed, min(count, 4 << (below(seed, 7) >> 1)))])


@inlined
def _cable_at(nodes: Ints, seed: Ints, node: int) -> int:
    """One of the arcs built at a node, or -1."""
    return int(nodes[node, CABLES + below(seed, nodes[node, DEGREE])]) if nodes[node, DEGREE] else -1


@inlined
def _feeder_near(nodes: Ints, arcs: Ints, nearest: Ints, active: Ints, seed: Ints, node: int) -> int:
    """A built feeder beside `node`, or else at any active node, or -1."""
    for attempt in range(16):
        fed = _neighbour(nearest, seed, node) if attempt < 3 else active[below(seed, len(active))]
        for slot in range(CABLES, CABLES + nodes[fed, DEGREE]):
            if arcs[nodes[fed, slot], TAIL] == ROOT:
                return int(nodes[fed, slot])
    return -1


@inlined
def _parallel(arcs: Ints, seed: Ints, arc: int, carried: int) -> int:
    """`arc` or a dearer one on its route: usually the cheapest that carries as much as the arc last dropped."""
    wanted = carried if below(seed, 4) else 0
    while arc >= 0 and arcs[arc, DEARER] >= 0 and (arcs[arc, CAPACITY] < wanted if wanted else below(seed, 2) == 0):
        arc = arcs[arc, DEARER]
    return arc


@inlined
def _shift_protection(arcs: Ints, seed: Ints, changes: Ints, arc: int, spare: int) -> tuple[int, int]:
    """Toggle the protection of `arc`, at another's expense if need be. Returns the changes made, and what is spare."""
    changes[0, ARC], changes[0, AFTER] = arc, BUILT + PROTECTED - arcs[arc, STATE]
    spare += 1 if arcs[arc, STATE] == PROTECTED else -1
    if spare >= 0:
        return 1, spare
    while arcs[arc, STATE] != PROTECTED:
        arc = below(seed, len(arcs))
    changes[1, ARC], changes[1, AFTER] = arc, BUILT
    return 2, 0


@inlined
def _complete(arcs: Ints, changes: Ints, count: int) -> int:
    """Record the states before the changes. Returns their number, or 0 if an arc changes twice."""
    for index in range(count):
        changes[index, BEFORE] = arcs[changes[index, ARC], STATE]
        for earlier in range(index):
            if changes[earlier, ARC] == changes[index, ARC]:
                return 0
    return count


@inlined
def propose(
    nodes: Ints, arcs: Ints, choices: Choices, active: Ints, seed: Ints, changes: Ints, spare: int, allowance: float
) -> int:
    """Write a move into `changes` and return their number, or 0 if the chain leads nowhere.

    `spare` is how many more arcs can be protected, or -1 if none ever can. `allowance` is the most that the move
    may add to the cost.
    """
    start = node = previous = active[below(seed, len(active))]
    count, carried, rise = ZERO, ZERO, 0.0
    if spare >= 0 and nodes[node, DEGREE] and below(seed, 16) == 0:
        count, spare = _shift_protection(arcs, seed, changes, _cable_at(nodes, seed, node), spare)
    steps, adding = 1 + below(seed, 6) - (count > 0), nodes[node, DEGREE] == 0 or below(seed, 8) == 0
    # A closed chain ends by adding an arc back to its start.
    closed = steps > 1 and below(seed, 3) > 0
    steps += closed and (steps & 1) != adding
    for step in range(steps):
        if step and nodes[node, DEGREE] and below(seed, 8) == 0:
            arc = _cable_at(nodes, seed, node)
            previous, node = node, arcs[arc, TAIL] + arcs[arc, HEAD] - node
        if adding:
            if closed and step == steps - 1:
                other = start
            elif node == ROOT and below(seed, 4) == 0:
                other = active[below(seed, len(active))]
            else:
                other = _neighbour(choices.nearest, seed, previous if node == ROOT else node)
            arc = _parallel(arcs, seed, choices.cheapest[node, other], carried)
            if arc < 0 or arcs[arc, STATE] or max(nodes[node, DEGREE], nodes[other, DEGREE]) > MOST_CABLES - 4:
                return 0
            state = PROTECTED if spare > 0 and below(seed, 2) else BUILT
            spare, rise = spare - (state == PROTECTED), rise + choices.cost[arc]
        else:
            if node == ROOT:
                arc = _feeder_near(nodes, arcs, choices.nearest, active, seed, previous)
            else:
                arc = _cable_at(nodes, seed, node)
            if arc < 0 or rise - choices.cost[arc] > allowance:
                return 0
            state, carried = ABSENT, arcs[arc, CAPACITY]
            spare, rise = spare + (arcs[arc, STATE] == PROTECTED), rise - choices.cost[arc]
        changes[count, ARC], changes[count, AFTER], count = arc, state, count + 1
        previous, node, adding = node, arcs[arc, TAIL] + arcs[arc, HEAD] - node, not adding
    return _complete(arcs, changes, count) if rise <= allowance else 0
