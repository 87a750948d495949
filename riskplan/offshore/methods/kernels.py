"""The compiled loops of the exact method. They share one file because numba's cache watches only one.

A block is a substation alone or a linked pair: a row (equipment, count, other equipment, other count, link), which
ends in (-1, 0, -1) for a substation alone. Loops are spelt out, as array expressions are slow to compile.
"""

from typing import NamedTuple

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.offshore.curtailment import MOST_FAILURE
from riskplan.offshore.methods.tails import Tails
from riskplan.solver.compiled import compiled, vectorised


class Model(NamedTuple):
    """What the operating cost depends on, with the scenario weights q0 (`overall`) and q1 (`failed`)."""

    power: Floats
    overall: Floats
    failed: Floats
    capacity: Floats
    failure: Floats
    link_rating: Floats
    unit_cost: float
    penalty: float
    threshold: float
    bystanders: float
    """1 if a failure's curtailment includes the overflow of the other blocks, else 0."""


class Siting(NamedTuple):
    """What substations cost on each site, net of the multipliers."""

    by_site: Floats
    """Count x site: the rent, plus the least net cost of connecting that many turbines."""
    station_cost: Floats
    """Equipment x site."""
    station: Floats
    """Count x equipment: the least net cost over all sites."""
    spacing: Floats
    shortest: float
    link_rate: Floats


class PairTables(NamedTuple):
    """What prices a pair. A group is the equipment of one capacity."""

    group_start: Ints
    station: Floats
    """Count x equipment: a substation's value without the cost of its failure."""
    floor: Floats
    """Link x count x group: the least value of a substation with that link, whatever is at its other end."""
    counted: Floats
    """Count x equipment: the cost of a partner's overflow that the bound has already counted."""
    link_cost: Floats


class Blocks(NamedTuple):
    """Blocks sorted by falling number of turbines, then by rising value."""

    rows: Ints
    value: Floats
    construction: Floats
    """The part of the value that is not operating cost."""
    turbines: Ints
    next_size: Ints
    """For each number of turbines, the first block that has fewer."""


class Path(NamedTuple):
    """Where a depth-first search stands, so that it can be resumed. Entry d describes the first d blocks."""

    depth: Ints
    candidate: Ints
    left: Ints
    size: Ints
    value: Floats
    construction: Floats
    configuration: Ints


@compiled
def _excess(tails: Tails, turbines: int, rating: float) -> float:
    low, high = 0, tails.power.size
    while low < high:
        middle = (low + high) // 2
        if turbines * tails.power[middle] > rating:
            high = middle
        else:
            low = middle + 1
    return float(turbines * tails.moment[low] - rating * tails.mass[low])


@compiled
def _linked_excess(tails: Tails, own: int, link: float, other: int, capacity: float) -> float:
    """The weighted sum of `max(0, own * power - link, (own + other) * power - capacity)`."""
    if capacity * own <= link * (own + other):
        return _excess(tails, own + other, capacity)
    return _excess(tails, own, link) + _excess(tails, other, capacity - link)


@compiled
def _failure_cost(model: Model, tails: Tails, own: int, link: float, other: int, capacity: float) -> float:
    penalised = _linked_excess(tails, own, link + model.threshold, other, capacity + model.threshold)
    return model.unit_cost * _linked_excess(tails, own, link, other, capacity) + model.penalty * penalised


@compiled
def _detour(siting: Siting, block: Ints, least: float) -> tuple[float, int, int]:
    """What a pair costs on its best two sites beyond each end's best site and the shortest link, and those sites.

    The search is only for less than `least`, which is returned if there is none.
    """
    one, count, two, other, rate = block[0], block[1], block[2], block[3], siting.link_rate[block[4]]
    site = other_site = -1
    for here in range(len(siting.spacing)):
        first = siting.station_cost[one, here] + siting.by_site[count, here] - siting.station[count, one]
        if first < least:
            for there in range(len(siting.spacing)):
                second = siting.station_cost[two, there] + siting.by_site[other, there] - siting.station[other, two]
                detour = first + second + rate * (siting.spacing[here, there] - siting.shortest)
                if detour < least and here != there:
                    least, site, other_site = detour, here, there
    return least, site, other_site


@compiled
def fill_detours(siting: Siting, blocks: Ints, detours: Floats, sites: Ints) -> None:
    for block in range(detours.size):
        if blocks[block, 2] >= 0:
            detours[block], sites[block, 0], sites[block, 1] = _detour(siting, blocks[block], np.inf)


@compiled
def list_pairs(
    model: Model,
    tails: Tails,
    siting: Siting,
    tables: PairTables,
    total: int,
    limit: float,
    only_best: bool,
    rows: Ints,
    own: Floats,
) -> int:
    """Write the pairs of `total` turbines whose value is below `limit` to `rows`, and return how many there are.

    `own` takes the part of each value that does not depend on the multipliers. The count stops where it is full.
    """
    found, start, station, floor = 0, tables.group_start, tables.station, tables.floor
    for count in range(total // 2 + 1):
        other = total - count
        for link in range(tables.link_cost.size):
            rating, link_cost = model.link_rating[link], tables.link_cost[link]
            least_floor = np.inf
            for group in range(start.size - 1):
                least_floor = min(least_floor, floor[link, other, group])
            for group in range(start.size - 1):
                if floor[link, count, group] + least_floor + link_cost >= limit:
                    continue
                for other_group in range(start.size - 1):
                    if floor[link, count, group] + floor[link, other, other_group] + link_cost >= limit:
                        continue
                    first, second = start[group], start[other_group]
                    loss = _failure_cost(model, tails, count, rating, other, model.capacity[second])
                    loss -= tables.counted[other, second]
                    other_loss = _failure_cost(model, tails, other, rating, count, model.capacity[first])
                    other_loss -= tables.counted[count, first]
                    least = np.inf
                    for two in range(second, start[other_group + 1]):
                        least = min(least, station[other, two] + model.failure[two] * other_loss)
                    for one in range(first, start[group + 1]):
                        half = station[count, one] + model.failure[one] * loss + link_cost
                        if half + least >= limit:
                            continue
                        for two in range(second, start[other_group + 1]):
                            value = half + station[other, two] + model.failure[two] * other_loss
                            if value >= limit or (count == other and two < one):
                                continue
                            block = rows[found]
                            block[0], block[1], block[2], block[3], block[4] = one, count, two, other, link
                            detour, site, _ = _detour(siting, block, limit - value)
                            if site < 0:
                                continue
                            if only_best:
                                found, limit, block = 0, value + detour, rows[0]
                                block[0], block[1], block[2], block[3], block[4] = one, count, two, other, link
                            own[found] = link_cost + model.failure[one] * loss + model.failure[two] * other_loss
                            found += 1
                            if found == own.size:
                                return found
    return found


@compiled
def fill_completions(best: Floats, table: Floats) -> None:
    """Set `table[m, n]` to the least value of blocks of 1 to m turbines each, n in all. Row 0 is given."""
    for most in range(1, best.size):
        for total in range(best.size):
            table[most, total] = table[most - 1, total]
            if total >= most:
                table[most, total] = min(table[most, total], best[most] + table[most, total - most])


@vectorised
def weighted_cost(model: Model, configuration: Ints, size: int, overflow: Floats) -> tuple[float, float]:
    """The weighted operating cost of the first `size` rows, and the penalty that their blocks cause each other.

    The cost is infinite if the failure probabilities add up past 1. `overflow` is room to work in.
    """
    power, threshold = model.power, model.threshold
    failure = cost = interaction = 0.0
    for level in range(power.size):
        overflow[level] = 0.0
    for row in range(size):
        count, capacity = float(configuration[row, 1]), model.capacity[configuration[row, 0]]
        failure += model.failure[configuration[row, 0]]
        for level in range(power.size):
            overflow[level] += max(count * power[level] - capacity, 0.0)
    for level in range(power.size):
        curtailed = model.unit_cost * overflow[level] + model.penalty * max(overflow[level] - threshold, 0.0)
        cost += (model.overall[level] - failure * model.failed[level]) * curtailed
    for row in range(size):
        count, capacity = float(configuration[row, 1]), model.capacity[configuration[row, 0]]
        partner, link = configuration[row, 2], model.link_rating[configuration[row, 3]]
        other = float(configuration[partner, 1]) if partner >= 0 else 0.0
        other_capacity = model.capacity[configuration[partner, 0]] if partner >= 0 else 0.0
        linear = penalised = alone = 0.0
        for level in range(power.size):
            generated, beyond = count * power[level], other * power[level] - other_capacity
            lost = max(max(generated - link, generated + beyond), 0.0)
            others = max(overflow[level] - max(generated - capacity, 0.0) - max(beyond, 0.0), 0.0)
            curtailed = lost + model.bystanders * others
            linear += model.failed[level] * curtailed
            penalised += model.failed[level] * max(curtailed - threshold, 0.0)
            alone += model.failed[level] * max(lost - threshold, 0.0)
        chance = model.failure[configuration[row, 0]]
        cost += chance * (model.unit_cost * linear + model.penalty * penalised)
        interaction += chance * model.penalty * (penalised - alone)
    return (cost if failure <= MOST_FAILURE else np.inf), interaction


@compiled
def _append(configuration: Ints, size: int, block: Ints) -> int:
    """Write the block's substations after the first `size` rows, and return the new size."""
    ends = 1 if block[2] < 0 else 2
    for end in range(ends):
        row = configuration[size + end]
        row[0], row[1], row[3] = block[2 * end], block[2 * end + 1], block[4]
        row[2] = -1 if ends == 1 else size + 1 - end
    return size + ends


@compiled
def advance(
    model: Model,
    blocks: Blocks,
    completions: Floats,
    path: Path,
    limit: float,
    steps: int,
    overflow: Floats,
    found: Ints,
    costs: Floats,
) -> int:
    """Go on listing the configurations whose bound is below `limit`, for `steps` steps or until `found` is full.

    Returns how many were written to `found`, with their weighted operating costs in `costs`. Unused rows have
    the equipment -1. The search is over once `path.depth[0]` is -1.
    """
    depth, count, most = path.depth[0], 0, found.shape[1]
    while depth >= 0 and steps > 0 and count < costs.size:
        block, left = path.candidate[depth], path.left[depth]
        if block >= blocks.value.size or path.size[depth] == most:
            depth -= 1
            continue
        turbines, value = blocks.turbines[block], path.value[depth] + blocks.value[block]
        bound = value + completions[turbines, left - turbines] if turbines <= left else np.inf
        if bound >= limit:
            path.candidate[depth] = blocks.next_size[min(turbines, left + 1)]
            continue
        path.candidate[depth] += 1
        steps -= 1
        size = _append(path.configuration, path.size[depth], blocks.rows[block])
        if size > most:
            continue
        cost, interaction = weighted_cost(model, path.configuration, size, overflow)
        if cost == np.inf or bound + interaction >= limit:
            continue
        construction = path.construction[depth] + blocks.construction[block]
        if turbines == left and construction + cost < limit:
            for row in range(most):
                for column in range(4):
                    found[count, row, column] = path.configuration[row, column] if row < size else -1
            costs[count] = cost
            count += 1
        # A complete configuration is extended too, by blocks without turbines.
        depth += 1
        path.candidate[depth], path.left[depth], path.size[depth] = block, left - turbines, size
        path.value[depth], path.construction[depth] = value, construction
    path.depth[0] = depth
    return count
