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
def propose(
    nodes: Ints, arcs: Ints, choices: Choices, active: Ints, seed: Ints, changes: Ints, spare: int, allowance: float
) -> int:
    """Write a move into `changes` and return their number, or 0 if the chain leads nowhere.

    `spare` is how many more arcs can be protected, or -1 if none ever can. `allowance` is the most that the move
    may add to the cost.
    """
    start = node = previous = active[below(seed, len(active))]
    count, carried, rise = 0, 0, 0.0
    if spare >= 0 and nodes[node, DEGREE] and below(seed, 16) == 0:
        arc = nodes[node, CABLES + below(seed, nodes[node, DEGREE])]
        changes[0, ARC], changes[0, AFTER], count = arc, BUILT + PROTECTED - arcs[arc, STATE], 1
        spare += 1 if arcs[arc, STATE] == PROTECTED else -1
        while spare < 0:
            arc = below(seed, len(arcs))
            if arcs[arc, STATE] == PROTECTED:
                changes[1, ARC], changes[1, AFTER], count, spare = arc, BUILT, 2, 0
    steps, adding = 1 + below(seed, 6) - (count > 0), nodes[node, DEGREE] == 0 or below(seed, 8) == 0
    closed = steps > 1 and below(seed, 3) > 0
    steps += closed and (steps & 1) != adding
    for step in range(steps):
        if node != ROOT and step and nodes[node, DEGREE] and below(seed, 8) == 0:
            arc = nodes[node, CABLES + below(seed, nodes[node, DEGREE])]
            previous, node = node, arcs[arc, TAIL] + arcs[arc, HEAD] - node
        if adding:
            if closed and step == steps - 1:
                other = start
            elif node == ROOT and below(seed, 4) == 0:
                other = active[below(seed, len(active))]
            else:
                other = _neighbour(choices.nearest, seed, previous if node == ROOT else node)
            arc, wanted = choices.cheapest[node, other], carried if below(seed, 4) else 0
            while (
                arc >= 0
                and arcs[arc, DEARER] >= 0
                and (arcs[arc, CAPACITY] < wanted if wanted else below(seed, 2) == 0)
            ):
                arc = arcs[arc, DEARER]
            if arc < 0 or arcs[arc, STATE] or max(nodes[node, DEGREE], nodes[other, DEGREE]) > MOST_CABLES - 4:
                return 0
            state = PROTECTED if spare > 0 and below(seed, 2) else BUILT
            spare, rise = spare - (state == PROTECTED), rise + choices.cost[arc]
        else:
            arc = -1
            if node != ROOT and nodes[node, DEGREE]:
                arc = nodes[node, CABLES + below(seed, nodes[node, DEGREE])]
            for attempt in range(16 if node == ROOT else 0):
                fed = _neighbour(choices.nearest, seed, previous) if attempt < 3 else active[below(seed, len(active))]
                for slot in range(CABLES, CABLES + nodes[fed, DEGREE]):
                    if arcs[nodes[fed, slot], TAIL] == ROOT:
                        arc = nodes[fed, slot]
                if arc >= 0:
                    break
            if arc < 0:
                return 0
            state, carried = ABSENT, arcs[arc, CAPACITY]
            spare, rise = spare + (arcs[arc, STATE] == PROTECTED), rise - choices.cost[arc]
            if rise > allowance:
                return 0
        changes[count, ARC], changes[count, AFTER], count = arc, state, count + 1
        previous, node, adding = node, arcs[arc, TAIL] + arcs[arc, HEAD] - node, not adding
    for index in range(count):
        changes[index, BEFORE] = arcs[changes[index, ARC], STATE]
        for earlier in range(index):
            if changes[earlier, ARC] == changes[index, ARC]:
                return 0
    return count if rise <= allowance else 0
