"""Benders' decomposition, begun on a sample of the scenarios, or one linear program where that is faster."""

import math
from contextlib import suppress

import numpy as np

from riskplan.expansion.highs import Stopped
from riskplan.expansion.instance import Instance
from riskplan.expansion.methods.descent import Endless, Point, descend, feasible_point
from riskplan.expansion.methods.master import Region, nearest
from riskplan.expansion.methods.one_program import joined, solve_program
from riskplan.expansion.methods.whole_numbers import settle
from riskplan.expansion.model import variable_count

_ASSETS_PER_SCENARIO, _TINY_VARIABLES, _FEW_SCENARIOS = 15, 10_000, 3
_LEAST_TO_SAMPLE = 20
# The share of a time limit after which the sample is left, so that there is time for a plan.
_SAMPLE_TIME = 0.3


def search(instance: Instance) -> None:
    if _is_better_whole(instance):
        if instance.run.time_limit < math.inf and instance.best is None:
            # An unfinished linear program has no plan to show.
            feasible_point(instance, Region.relaxed(instance.assets), _first_guess(instance).capacities)
        solve_program(instance, joined(instance))
    if not instance.run.closed:
        decompose(instance)


def _is_better_whole(instance: Instance) -> bool:
    """Decomposition needs more rounds the more assets there are, and gains more the more scenarios there are."""
    if instance.assets.is_integer or not instance.operator.is_local:
        return False
    scenarios, is_tiny = instance.cuts.count, variable_count(instance.operator.problem) <= _TINY_VARIABLES
    return instance.assets.size.size > _ASSETS_PER_SCENARIO * scenarios or (is_tiny and scenarios <= _FEW_SCENARIOS)


def _first_guess(instance: Instance) -> Point:
    assets = instance.assets
    return Point(np.clip(0.0, assets.lower, assets.upper) + 0.3 * assets.size, 0.2)


def decompose(instance: Instance) -> None:
    run, count = instance.run, instance.cuts.count
    start, is_plan = _first_guess(instance), instance.best is not None
    if instance.best is not None:
        start = Point(instance.best, 0.05)
    elif count >= _LEAST_TO_SAMPLE:
        # The smaller the sample, the less its exact optimum says.
        size = min(count // 12 + 2, 40)
        sample = instance.sample(size, max(run.gap, min(0.1 / size, 0.01)))
        with suppress(Stopped, Endless), instance.operator.until(run.seconds + _SAMPLE_TIME * run.remaining):
            _optimise(sample, start, is_plan=False)
        if sample.best is not None and (sample.run.closed or run.time_limit < math.inf):
            start, is_plan = Point(sample.best, 0.05), True
    _optimise(instance, start, is_plan=is_plan)
    if run.bound == np.inf:
        instance.reason = _why_infeasible(instance)


def _optimise(instance: Instance, start: Point, *, is_plan: bool) -> None:
    if instance.assets.is_integer:
        settle(instance, start, is_plan=is_plan)
    elif descend(instance, Region.relaxed(instance.assets), start, instance.run.gap, proves=True) is None:
        instance.run.prove(np.inf)


def _why_infeasible(instance: Instance) -> str:
    assets, cuts, problem = instance.assets, instance.cuts, instance.operator.problem
    for index in np.flatnonzero(assets.lower > assets.upper):
        return f"{assets.names[index]} has no capacity that fits its minimum, its maximum, its unit and farms."
    region, fences = Region.of_sites(assets, np.ones(assets.sites.size, bool)), np.flatnonzero(cuts.fence)

    def is_possible(scenarios: list[int]) -> bool:
        return nearest(instance, region, assets.size, fences[np.isin(cuts.scenario[fences], scenarios)]) is not None

    if not is_possible([]):
        return f"No capacities meet their own limits and {', '.join(sorted(set(assets.investments.row_names))[:5])}."
    culprits = np.unique(cuts.scenario[fences]).tolist()
    within = "whole units and the limit on farms" if is_possible(culprits) else "their limits"
    if not culprits:
        return f"No capacities meet both their limits and {within}."
    for scenario in culprits[::-1]:
        if not is_possible(others := [other for other in culprits if other != scenario]):
            culprits = others
    names = ", ".join(map(repr, problem.probability.index[culprits[:5]])) + (" and more" if culprits[5:] else "")
    remedy = "Raise the limits" + (", or allow lost load at a price" if problem.lost_load is None else "")
    return f"No capacities within {within} let scenario{'s' * (len(culprits) > 1)} {names} be operated. {remedy}."
