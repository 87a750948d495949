"""Constraints (1) to (4) of the KIRO statement, checked on a plan's lists."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from riskplan.errors import InputError
from riskplan.offshore.plan import Link, Plan
from riskplan.offshore.problem import Id, Problem

_LINKS = "substation_substation_cables"


def require_known_ids(problem: Problem, plan: Plan) -> None:
    """Refuse a plan that names a site, turbine or type which the problem lacks."""
    if not isinstance(plan, Plan):
        raise InputError(f"plan is {plan!r}. Give an offshore plan, such as the `plan` of a result.")
    references: list[tuple[str, Sequence[Any], str, str]] = [
        ("substations", plan.substations, "id", "substation_locations"),
        ("substations", plan.substations, "substation_type", "substation_types"),
        ("substations", plan.substations, "land_cable_type", "land_substation_cable_types"),
        (_LINKS, plan.links, "cable_type", "substation_substation_cable_types"),
        ("turbines", plan.turbines, "id", "wind_turbines"),
    ]
    for name, rows, key, source in references:
        known = dict.fromkeys(record.id for record in getattr(problem, source))
        for position, row in enumerate(rows):
            if (label := getattr(row, key)) not in known:
                remedy = f"Use one of: {listed_ids(known)}." if known else "It has none, so remove this entry."
                raise InputError(
                    f"{name}[{position}].{key} is {label!r}, which is not an id in the instance's {source}. {remedy}"
                )


def listed_ids(ids: Collection[Id]) -> str:
    return ", ".join(map(repr, list(ids)[:12])) + (", ..." if len(ids) > 12 else "")


def distinct_links(plan: Plan) -> tuple[list[Link], list[str]]:
    """The links, where one that is listed in both directions with one type counts once, and a warning for each."""
    links, warnings = [], []
    unmatched: Counter[Link] = Counter()
    for link in plan.links:
        one, other, cable = link
        if one != other and unmatched[mirror := Link(other, one, cable)]:
            unmatched[mirror] -= 1
            warnings.append(f"The link between {other} and {one} is listed in both directions. It is counted once.")
        else:
            unmatched[link] += 1
            links.append(link)
    return links, warnings


def violations(problem: Problem, plan: Plan) -> Iterator[str]:
    """A sentence for every broken constraint."""
    listed = {turbine.id for turbine in plan.turbines}
    yield from structural_violations(plan)
    for location in problem.wind_turbines:
        if location.id not in listed:
            yield f"Turbine {location.id} is missing: it is connected to no substation."


def structural_violations(plan: Plan) -> Iterator[str]:
    """The violations that adding to `plan` the turbines that it leaves out would not mend."""
    built = Counter(substation.id for substation in plan.substations)
    listed = Counter(turbine.id for turbine in plan.turbines)
    for kind, counts in (("Substation", built), ("Turbine", listed)):
        for label, times in counts.items():
            if times > 1:
                yield f"{kind} {label} is listed {'twice' if times == 2 else f'{times} times'}."
    for label, site in plan.turbines:
        if site not in built:
            yield f"Turbine {label} is connected to substation {site}, which is not built."

    ends: Counter[object] = Counter()
    for one, other, _ in distinct_links(plan)[0]:
        if one == other:
            yield f"A link joins substation {one} to itself."
        for end in dict.fromkeys((one, other)):
            ends[end] += 1
            if end not in built:
                yield f"The link between {one} and {other} ends at substation {end}, which is not built."
    for crowded, links in ends.items():
        if links > 1:
            yield f"Substation {crowded} has {links} links, and may have at most one."
