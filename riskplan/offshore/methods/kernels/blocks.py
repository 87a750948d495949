"""Price blocks, and combine them.

A block is a substation alone or a linked pair: a row (equipment, count, other equipment, other count, link), which
ends in (-1, 0, -1) for a substation alone.
"""

from typing import NamedTuple

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.offshore.methods.kernels.operation import Model, Outlook, failure_cost
from riskplan.offshore.methods.wind import Wind
from riskplan.solver.compiled import inlined, inner, lean


class Siting(NamedTuple):
    """What substations cost on each site, net of the multipliers and apart from their fixed cost."""

    by_site: Floats
    """Count x site: the rent, plus the least net cost of connecting that many turbines."""
    family: Ints
    family_cost: Floats
    """Family x site."""
    least: Floats
    """Count x family: the least sum of the two over all sites."""
    best_site: Ints
    regret: Floats
    """Count x family: where that is, and how much more the next best site costs."""
    spacing: Floats
    shortest: float
    link_rate: Floats


class PairTables(NamedTuple):
    """What prices a pair. A group is the equipment of one capacity."""

    group_start: Ints
    station: Floats
    """Count x equipment: a substation's value without the cost of its failure."""
    stranded: Floats
    floor: Floats
    """Link x count x group: the least cost of its failure and its least value, whatever is at the link's other end."""
    least_floor: Floats
    """Link x count."""
    overrun: Floats
    """Count x group: the least cost of a failure in a pair with that many turbines, if this group has to take over."""
    bare: Floats
    """Count x group: the least of `station`."""
    least_bare: Floats
    safest: Floats
    """By group: the least failure probability."""
    link_cost: Floats
    mate: Ints
    mate_link: Ints
    ends: Floats
    """Room for the value of each end on each site."""


@lean
def fill_least(siting: Siting) -> None:
    """Fill `least`, `best_site` and `regret`."""
    for count in range(len(siting.least)):
        for family in range(len(siting.family_cost)):
            least, second, best = np.inf, np.inf, 0
            for site in range(len(siting.spacing)):
                cost = siting.family_cost[family, site] + siting.by_site[count, site]
                if cost < second:
                    least, second, best = (cost, least, site) if cost < least else (least, cost, best)
            siting.least[count, family], siting.best_site[count, family] = least, best
            siting.regret[count, family] = second - least if least < np.inf else np.inf


@inner
def _detour(
    siting: Siting, one: int, count: int, two: int, other: int, link: int, least: float
) -> tuple[float, int, int]:
    """What a pair costs on its best two sites beyond each end's best site and the shortest link, and those sites.

    The search is only for less than `least`, which is returned if there is none.
    """
    one, two, rate = siting.family[one], siting.family[two], siting.link_rate[link]
    here, there = siting.best_site[count, one], siting.best_site[other, two]
    site = other_site = -1
    detour = rate * (siting.spacing[here, there] - siting.shortest)
    if detour < least and here != there:
        least, site, other_site = detour, here, there
    regret, other_regret = siting.regret[count, one], siting.regret[other, two]
    if min(regret, other_regret) >= least:
        return least, site, other_site
    best_there = there
    for here in range(len(siting.spacing)):
        first = siting.family_cost[one, here] + siting.by_site[count, here] - siting.least[count, one]
        if first < least:
            # Often only the other end's best site is cheap enough.
            start, end = (0, len(siting.spacing)) if first + other_regret < least else (best_there, best_there + 1)
            for there in range(start, end):
                second = siting.family_cost[two, there] + siting.by_site[other, there] - siting.least[other, two]
                detour = first + second + rate * (siting.spacing[here, there] - siting.shortest)
                if detour < least and here != there:
                    least, site, other_site = detour, here, there
    return least, site, other_site


@lean
def fill_detours(siting: Siting, blocks: Ints, limits: Floats, sites: Ints) -> None:
    """Lower each pair's entry of `limits` to its detour."""
    for at in range(limits.size):
        limits[at], sites[at, 0], sites[at, 1] = _detour(
            siting, blocks[at, 0], blocks[at, 1], blocks[at, 2], blocks[at, 3], blocks[at, 4], limits[at]
        )


@inner
def _pair_losses(
    model: Model,
    outlook: Outlook,
    wind: Wind,
    one: int,
    count: int,
    two: int,
    other: int,
    link: int,
    room: Floats,
    convex: bool,
) -> tuple[float, float]:
    """The cost of the failure of each end."""
    first, second, rating = model.capacity[one], model.capacity[two], model.link_rating[link]
    own, others, rest, spare = (
        float(count),
        float(other),
        outlook.turbines - count - other,
        outlook.capacity - first - second,
    )
    return (
        failure_cost(model, outlook, wind, own, rating, others, second, rest, spare, room, convex),
        failure_cost(model, outlook, wind, others, rating, own, first, rest, spare, room, convex),
    )


@lean
def fill_pair_costs(
    model: Model, outlook: Outlook, wind: Wind, blocks: Ints, costs: Floats, room: Floats, convex: bool
) -> None:
    """Add the expected cost of each pair's failures to `costs`."""
    for at in range(costs.size):
        one, two = blocks[at, 0], blocks[at, 2]
        loss, other_loss = _pair_losses(
            model, outlook, wind, one, blocks[at, 1], two, blocks[at, 3], blocks[at, 4], room, convex
        )
        costs[at] += model.failure[one] * loss + model.failure[two] * other_loss


@inlined
def _least(station: Floats, failure: Floats, count: int, first: int, end: int, loss: float) -> float:
    least = np.inf
    for equipment in range(first, end):
        least = min(least, station[count, equipment] + failure[equipment] * loss)
    return least


@lean
def fill_floors(station: Floats, failure: Floats, start: Ints, stranded: Floats, floor: Floats) -> None:
    """See `PairTables.floor`."""
    for link in range(len(floor)):
        for count in range(len(station)):
            for group in range(start.size - 1):
                loss = stranded[link, count, group]
                floor[link, count, group] = _least(station, failure, count, start[group], start[group + 1], loss)


@inner
def _fill_ends(
    siting: Siting, tables: PairTables, failure: Floats, count: int, group: int, loss: float, values: Floats
) -> None:
    """By site: the least value there of a substation of this group."""
    for site in range(values.size):
        values[site] = np.inf
    for equipment in range(tables.group_start[group], tables.group_start[group + 1]):
        family = siting.family[equipment]
        if tables.station[count, equipment] < np.inf:
            value = tables.station[count, equipment] + failure[equipment] * loss
            for site in range(values.size):
                detour = siting.family_cost[family, site] + siting.by_site[count, site] - siting.least[count, family]
                values[site] = min(values[site], value + detour)


@inner
def _can_join(siting: Siting, ends: Floats, link: int, limit: float) -> bool:
    for here in range(len(siting.spacing)):
        below = 0
        for there in range(len(siting.spacing)):
            length = siting.spacing[here, there] - siting.shortest
            below += (ends[0, here] + ends[1, there] + siting.link_rate[link] * length < limit) & (here != there)
        if below:
            return True
    return False


@lean
def list_pairs(
    model: Model,
    outlook: Outlook,
    fine: Wind,
    coarse: Wind,
    siting: Siting,
    tables: PairTables,
    total: int,
    limits: Floats,
    only_best: bool,
    rows: Ints,
    values: Floats,
    room: Floats,
    effort: int,
) -> tuple[int, int]:
    """Write to `rows` the pairs whose value is below the limit for their turbines, from `total` turbines upward.

    Returns how many there are, which stops where `rows` is full, and the total to go on from once `effort` is spent.
    """
    found, start, station, floor, failure = 0, tables.group_start, tables.station, tables.floor, model.failure
    least_failure = np.inf
    for chance in tables.safest:
        least_failure = min(least_failure, chance)
    while total < limits.size and effort > 0:
        limit, first_found, overrun, safest = limits[total], found, tables.overrun[total], tables.safest
        # Even pairs come first, as they tend to be the best and so lower the limit soonest.
        for count in range(total // 2, -1, -1):
            other = total - count
            for link in range(tables.link_cost.size):
                link_cost = tables.link_cost[link]
                for group in range(start.size - 1):
                    if floor[link, count, group] + tables.least_floor[link, other] + link_cost >= limit:
                        continue
                    if (
                        tables.bare[count, group]
                        + tables.least_bare[other]
                        + link_cost
                        + least_failure * overrun[group]
                        >= limit
                    ):
                        continue
                    effort -= start.size
                    for other_group in range(start.size - 1):
                        first, second = start[group], start[other_group]
                        if model.capacity[first] + model.capacity[second] > outlook.capacity:
                            break
                        value = floor[link, count, group] + floor[link, other, other_group] + link_cost
                        loss, other_loss = (
                            tables.stranded[link, count, group],
                            tables.stranded[link, other, other_group],
                        )
                        more, other_more = max(overrun[other_group] - loss, 0.0), max(overrun[group] - other_loss, 0.0)
                        value += safest[group] * more + safest[other_group] * other_more
                        loss, other_loss = loss + more, other_loss + other_more
                        least = 0.0
                        # The tables, and then the merged levels, rule out most pairs at a fraction of the work.
                        for attempt in range(3):
                            if value >= limit:
                                break
                            effort -= 30
                            if attempt:
                                wind = coarse if attempt == 1 else fine
                                effort -= 200 + wind.power.size
                                loss, other_loss = _pair_losses(
                                    model, outlook, wind, first, count, second, other, link, room, attempt == 1
                                )
                            least = _least(station, failure, other, second, start[other_group + 1], other_loss)
                            value = link_cost + least + _least(station, failure, count, first, start[group + 1], loss)
                        if value >= limit:
                            continue
                        misses = 0
                        for one in range(first, start[group + 1]):
                            half = station[count, one] + failure[one] * loss + link_cost
                            if half + least >= limit:
                                continue
                            if misses > 2:
                                # The sites are what rules these pairs out, so try to show that for all at once.
                                effort -= 40 * len(siting.spacing)
                                _fill_ends(siting, tables, failure, count, group, loss, tables.ends[0])
                                _fill_ends(siting, tables, failure, other, other_group, other_loss, tables.ends[1])
                                if not _can_join(siting, tables.ends, link, limit - link_cost):
                                    break
                                misses = -station.size
                            for two in range(second, start[other_group + 1]):
                                value = half + station[other, two] + failure[two] * other_loss
                                if value >= limit or (count == other and two < one):
                                    continue
                                is_mated = tables.mate[one] == two and tables.mate_link[one] == link
                                if max(tables.mate[one], tables.mate[two]) >= 0 and not is_mated:
                                    continue
                                effort -= 10 * len(siting.spacing)
                                detour, site, _ = _detour(siting, one, count, two, other, link, limit - value)
                                if site < 0:
                                    misses += 1
                                    continue
                                if only_best:
                                    found, limit = first_found, value + detour
                                rows[found, 0], rows[found, 1], rows[found, 2] = one, count, two
                                rows[found, 3], rows[found, 4], values[found] = other, link, value + detour
                                found += 1
                                if found == values.size:
                                    return found, total
        effort -= (total + 1) * tables.link_cost.size * start.size
        total += 1
    return found, total


@lean
def fill_knapsack(best: Floats, table: Floats) -> None:
    """Lower `table[m, n]` to the least value of blocks with m substations and n turbines in all. Row 0 is given.

    `best[0, n]` is the value of a substation alone with n turbines, and `best[1, n]` that of a pair.
    """
    size = table.shape[1]
    for substations in range(1, len(table)):
        for kind in range(min(substations, 2)):
            before = table[substations - 1 - kind]
            for turbines in range(size):
                value = best[kind, turbines]
                if value < np.inf:
                    after = table[substations, turbines:]
                    for rest in range(size - turbines):
                        after[rest] = min(after[rest], value + before[rest])


@lean
def fill_completions(best: Floats, table: Floats) -> None:
    """Set `table[m, n]` to the least value of blocks of 1 to m turbines each, n in all. Row 0 is given."""
    for most in range(1, best.size):
        for total in range(best.size):
            table[most, total] = table[most - 1, total]
            if total >= most:
                table[most, total] = min(table[most, total], best[most] + table[most, total - most])
