"""The master problem without its whole numbers: the cheapest capacities as far as the cuts can tell."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from riskplan.arrays import Bools, Floats, Ints
from riskplan.errors import SolverError
from riskplan.expansion.highs import Stopped, add_rows, load, optimise
from riskplan.expansion.instance import Instance
from riskplan.expansion.model import Investments
from riskplan.expansion.objective import Assets

# In multiples of an asset's size: how far the master looks where there is no limit.
FAR = 1e4
# Money is counted so that the objective is about this, far above the solvers' absolute tolerances.
MAGNITUDE = 1e6


class Region(NamedTuple):
    """A convex set of capacities with linear costs. `fixed` is what they cost on top."""

    rules: Investments
    fixed: float = 0.0

    @classmethod
    def relaxed(cls, assets: Assets) -> "Region":
        """Holds every plan, at no more than its cost: a site counts by the share of its limit that is built."""
        share, rules = np.zeros(assets.lower.size), assets.investments._replace(lower=assets.lower, upper=assets.upper)
        sites = assets.sites[assets.upper[assets.sites] > 0]
        share[sites] = 1 / assets.upper[sites]
        rows, row_lower = np.vstack([rules.rows, share]), np.append(rules.row_lower, -np.inf)
        row_upper, cost = np.append(rules.row_upper, assets.farms), rules.cost + assets.site_cost * share
        return cls(rules._replace(cost=cost, rows=rows, row_lower=row_lower, row_upper=row_upper))

    @classmethod
    def of_sites(cls, assets: Assets, built: Bools) -> "Region":
        """The capacities that use no other sites than those `built`, and pay for all of these."""
        upper = assets.upper.copy()
        upper[assets.sites[~built]] = np.minimum(upper[assets.sites[~built]], 0)
        fixed = float(assets.site_cost[assets.sites[built]].sum())
        return cls(assets.investments._replace(lower=assets.lower, upper=upper), fixed)

    def within(self, centre: Floats, reach: Floats) -> "Region":
        lower, upper = np.maximum(self.rules.lower, centre - reach), np.minimum(self.rules.upper, centre + reach)
        return self._replace(rules=self.rules._replace(lower=lower, upper=upper))

    def capital(self, capacities: Floats) -> float:
        return float(self.rules.cost @ capacities + self.fixed)


class Rows:
    """The master's rows, over the capacities, an estimate for each scenario, and the value of those estimates.

    Each is `entries @ columns >= side`, with money in multiples of `unit`.
    """

    def __init__(self, instance: Instance, near: Floats) -> None:
        self.instance, self.assets = instance, near.size
        self.width = near.size + instance.scenarios.size + 1
        costs = instance.cuts.estimate(near)[0][instance.scenarios]
        gross = np.abs(instance.assets.investments.cost) @ np.abs(near) + np.abs(costs).mean()
        self.unit = float(gross) / MAGNITUDE or 1.0

    def at(self, capacities: Floats, taken: set[int]) -> tuple[Ints, Floats]:
        """The cuts that decide at `capacities` and are not `taken`, and the estimates there."""
        cuts = self.instance.cuts
        costs, best = cuts.estimate(capacities)
        fences = np.flatnonzero(cuts.fence)
        broken = fences[cuts.intercept[fences] + cuts.slope[fences] @ capacities > 1e-9]
        chosen = [cut for cut in (*best[self.instance.scenarios].tolist(), *broken.tolist()) if cut not in taken]
        return np.array(chosen, np.int64), costs

    def of_cuts(self, chosen: Ints) -> tuple[Any, Floats]:
        cuts = self.instance.cuts
        scale, priced = np.where(cuts.fence[chosen], 1.0, self.unit), np.flatnonzero(~cuts.fence[chosen])
        places = priced, np.searchsorted(self.instance.scenarios, cuts.scenario[chosen[priced]])
        estimates = sparse.csr_array((np.ones(priced.size), places), (chosen.size, self.width - self.assets))
        slopes = sparse.csr_array(-cuts.slope[chosen] / scale[:, None])
        return sparse.hstack([slopes, estimates], format="csr"), cuts.intercept[chosen] / scale

    def of_risk(self, costs: Floats) -> tuple[Any, Floats]:
        weights = self.instance.preference.weights(costs)[self.instance.scenarios]
        return sparse.csr_array(np.concatenate([np.zeros(self.assets), -weights, [1.0]])[None]), np.zeros(1)


class Step(NamedTuple):
    value: float
    """No capacities in the box cost less."""
    capacities: Floats
    pressed: Bools
    """The assets that only the box holds back."""


class Master:
    """A linear program that takes in a cut only once its solution breaks that."""

    def __init__(self, instance: Instance, region: Region, near: Floats) -> None:
        self.instance, self.region, self.rows = instance, region, Rows(instance, near)
        rules, others = region.rules, instance.scenarios.size + 1
        cost = np.concatenate([rules.cost / self.rows.unit, np.zeros(others - 1), [1.0]])
        matrix, free = np.pad(rules.rows, ((0, 0), (0, others))), np.full(cost.size, np.inf)
        options = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1}
        self._highs = load(cost, matrix, (-free, free), (rules.row_lower, rules.row_upper), **options)
        self.rounding = 2e-10 * MAGNITUDE * self.rows.unit
        self._taken: set[int] = set()
        self._added: list[tuple[Any, Floats]] = []
        self._refine(*self.rows.at(near, self._taken))

    def minimise(self, centre: Floats, reach: Floats, tolerance: float, enough: float = np.inf) -> Step:
        """The least estimate within `reach` of `centre`, to within `tolerance`, or one that is `enough`."""
        rules, count, unit = self.region.rules, centre.size, self.rows.unit
        _, lower, upper, *_ = self.region.within(centre, reach).rules
        self._highs.changeColsBounds(count, np.arange(count, dtype=np.int32), lower, upper)
        last = np.empty(0)
        while True:
            if self.instance.operator.stop():
                raise Stopped
            if (outcome := optimise(self._highs)) == "infeasible":
                return Step(np.inf, centre, np.zeros(count, bool))
            if outcome != "optimal":
                raise SolverError(f"HiGHS failed on the master problem ({outcome}). Try the method extensive.")
            solution = self._highs.getSolution()
            values = np.array(solution.col_value)
            capacities, estimate = np.clip(values[:count], lower, upper), values[-1] * unit
            chosen, costs = self.rows.at(capacities, self._taken)
            value = self.region.capital(capacities) + estimate
            is_exact = self.instance.preference.value(costs) <= estimate + tolerance
            if (is_exact and not self.instance.cuts.fence[chosen].any()) or value >= enough:
                break
            if not chosen.size and np.array_equal(values, last):
                break
            self._refine(chosen, costs)
            last = values
        prices = np.array(solution.col_dual[:count]) * self.instance.assets.size
        pressed = ((prices < -1e-6) & (upper < rules.upper)) | ((prices > 1e-6) & (lower > rules.lower))
        return Step(value, capacities, pressed)

    def least(self, centre: Floats, tolerance: float, enough: float = np.inf) -> float:
        """A bound on the whole region."""
        rules = self.region.rules
        reach = np.where(np.isfinite(rules.upper - rules.lower), np.inf, FAR * self.instance.assets.size)
        step = self.minimise(centre, reach, tolerance, enough)
        if step.pressed.any():
            step = self.minimise(centre, reach, tolerance)
        return -np.inf if step.pressed.any() else step.value

    def binding_rows(self) -> tuple[Any, Floats]:
        """The cuts on which the last solution rests."""
        kept = np.flatnonzero(self._highs.getSolution().row_dual[self.region.rules.row_lower.size :])
        matrices, sides = zip(*self._added, strict=True)
        return sparse.vstack(matrices, format="csr")[kept], np.concatenate(sides)[kept]

    def _refine(self, chosen: Ints, costs: Floats) -> None:
        self._taken.update(chosen.tolist())
        for rows in (self.rows.of_cuts(chosen), self.rows.of_risk(costs)):
            add_rows(self._highs, *rows)
            self._added.append(rows)


def nearest(instance: Instance, region: Region, target: Floats, fences: Ints) -> Floats | None:
    """The capacities of the region that keep within `fences` and are closest to `target`, if there are any."""
    rules, cuts, count = region.rules, instance.cuts, target.size
    if (rules.lower > rules.upper).any():
        return None
    target, rows = np.clip(target, rules.lower, rules.upper), np.vstack([rules.rows, cuts.slope[fences]])
    lower = np.append(rules.row_lower, np.full(fences.size, -np.inf)) - rows @ target
    upper = np.append(rules.row_upper, -cuts.intercept[fences]) - rows @ target
    if (lower <= 1e-7).all() and (upper >= -1e-7).all():
        return target
    if not count:
        return None
    columns = np.zeros(2 * count), np.append(rules.upper - target, target - rules.lower)
    cost = np.tile(instance.assets.size.max() / instance.assets.size, 2)
    highs = load(cost, np.hstack([rows, -rows]), columns, (lower, upper), presolve="off")
    if (outcome := optimise(highs)) == "infeasible":
        return None
    if outcome != "optimal":
        raise SolverError(f"HiGHS failed on the master problem ({outcome}). Try the method extensive.")
    up, down = np.split(np.array(highs.getSolution().col_value), 2)
    return np.asarray(np.clip(target + up - down, rules.lower, rules.upper))
