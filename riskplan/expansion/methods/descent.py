"""Benders' method on a convex region, steadied by a box around the best point."""

from typing import NamedTuple

import numpy as np

from riskplan.arrays import Bools, Floats
from riskplan.errors import InputError, SolverError
from riskplan.expansion.instance import Instance
from riskplan.expansion.methods.master import FAR, Master, Region, nearest

# In multiples of an asset's size: the capacity that counts as endless.
_ENDLESS = 1e6
_MOST_REPEATS = 3
_GROWTH, _SHRINKAGE = 1.5, 0.6


class Point(NamedTuple):
    capacities: Floats
    radius: float
    """Of the box, in multiples of each asset's size."""


def descend(instance: Instance, region: Region, start: Point, gap: float, *, proves: bool = False) -> Point | None:
    """Improve on `start` until the region's optimum is known within `gap`, or cannot beat the best plan.

    None if nothing in the region is feasible. With `proves` the region holds every plan, and the run gets its bounds.
    """
    if (first := feasible_point(instance, region, start.capacities)) is None:
        return None
    (centre, value), radius, run = first, start.radius, instance.run
    steps, bounds = Master(instance, region, centre), Master(instance, region, centre)
    last, repeats, share = centre, 0, 1.0
    while repeats < _MOST_REPEATS:
        wanted = max(0.98 * gap * abs(value), bounds.rounding)
        enough = min(value - wanted, run.cutoff)
        bound = bounds.least(centre, 0.1 * wanted, enough)
        if bound == np.inf:
            raise SolverError("HiGHS calls a feasible master problem infeasible. Try the method extensive.")
        if proves:
            run.prove(value if abs(value - bound) <= bounds.rounding else bound)
        if bound >= enough:
            break
        tolerance = 0.05 * max(wanted, min(0.02 * (value - bound), 2e-4 * abs(value)))
        while True:
            step = steps.minimise(centre, radius * instance.assets.size, tolerance)
            # A box in which little can be gained teaches little about the bound.
            if not step.pressed.any() or step.value < min(value - wanted, run.cutoff):
                break
            radius *= 2
        trial = instance.assets.cleaned(centre + share * (step.capacities - centre))
        repeats, last = repeats + 1 if np.array_equal(trial, last) else 0, trial
        capital = region.capital(trial)
        found = capital + instance.operate(trial, value - capital)
        if found < value:
            _require_bounded(instance, trial, step.pressed)
            if step.pressed.any() and value - found > 0.7 * share * (value - step.value):
                radius *= _GROWTH
            centre, value = trial, found
        elif found < np.inf:
            radius *= _SHRINKAGE
        # The master's point lies on the edge of what is known to be feasible. Halfway there is more often inside.
        share = 0.5 if found == np.inf and share == 1 else 1.0
    return Point(centre, radius)


def feasible_point(instance: Instance, region: Region, target: Floats) -> tuple[Floats, float] | None:
    """More capacity mostly helps, so after each failure the aim is higher."""
    size, tried = instance.assets.size, set()
    extra = np.zeros(size.size)
    while (point := nearest(instance, region, target + extra, np.flatnonzero(instance.cuts.fence))) is not None:
        if (value := instance.operate(point)) < np.inf:
            return point, region.capital(point) + value
        if (attempt := (point.tobytes(), extra.tobytes())) in tried:
            raise SolverError("The network is too close to infeasible to tell. Allow lost load, at a high price.")
        tried.add(attempt)
        extra = np.clip(4 * extra, 0.05 * size, FAR * size)
    return None


def _require_bounded(instance: Instance, capacities: Floats, pressed: Bools) -> None:
    assets = instance.assets
    endless = pressed & np.isinf(assets.upper - assets.lower)
    endless &= np.abs(capacities) > np.maximum(_ENDLESS * assets.size, 1e9)
    if endless.any() and instance.scenarios.size < instance.cuts.count:
        raise Endless
    if endless.any():
        names = ", ".join(assets.names[index] for index in np.flatnonzero(endless)[:5])
        raise InputError(
            f"The network is unbounded: the cost is still falling with {names} at a capacity of "
            f"{abs(capacities[endless]).max():.0e}. Set a finite maximum, such as p_nom_max, or correct the costs."
        )


class Endless(Exception):
    """A sample of the scenarios is unbounded. All of them together may not be."""
