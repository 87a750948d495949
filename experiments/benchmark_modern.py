"""The measurements of the siting benchmark on cases with today's costs, where turbines cost more than lines."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from benchmark_parts import GAMMA, MEASURES, peak_gigabytes

import riskplan as rp

RIVAL_SECONDS = 10


@dataclass(frozen=True)
class Regime:
    nodes: int = 20
    sites: int = 20
    scenarios: int = 4000
    farms: int = 6
    line_cost: float = 0.05
    caps: float | None = None
    """Each site's cap is about this multiple of an equal share of the turbines that mean demand needs."""
    city: bool = False
    """Whether one node has three times the demand of all the others."""
    gamma: float = GAMMA
    budget: float | None = None
    """In place of gamma: a risk budget of this share of the risk that a good plan has at gamma."""
    plan_seconds: float = 5
    gap: float = 0.01
    gap_seconds: float = 15


REGIMES = {
    "plain": Regime(),
    "cheap-lines": Regime(line_cost=0.005),
    "tight-caps": Regime(caps=1.05),
    "one-city": Regime(nodes=10, scenarios=2000, farms=12, caps=1.3, city=True),
    "year": Regime(nodes=30, sites=40, scenarios=8760, farms=10, plan_seconds=15, gap=0.02, gap_seconds=60),
    "gamma-2": Regime(gamma=2.0, plan_seconds=15, gap=0.02, gap_seconds=60),
    "budget": Regime(budget=0.8, gap=0.02, gap_seconds=60),
}


def case(regime: Regime, measure: str, seed: int) -> dict[str, Any]:
    """The arguments of `solve`."""
    problem = rp.siting.generate(regime.nodes, regime.sites, regime.scenarios, regime.farms, "modern", seed)
    demand, caps = problem.demand.values.copy(), None
    if regime.city:
        demand[:, 0] *= 3 * demand[:, 1:].sum() / demand[:, 0].sum()
    if regime.caps:
        share = demand.mean(axis=0).sum() / problem.output.values.mean() / regime.farms
        counts = np.ceil(regime.caps * share * np.random.default_rng(seed).uniform(0.8, 1.2, regime.sites))
        caps = dict(zip(problem.sites, counts.astype(int).tolist(), strict=True))
    problem = replace(problem, demand=demand, line_cost=regime.line_cost, max_turbines_per_site=caps)
    arguments = {"problem": problem, "risk": MEASURES[measure], "gamma": regime.gamma}
    if regime.budget is None:
        return arguments
    risk = rp.siting.solve(**arguments, gap=0.01).shortage_risk
    return {**arguments, "gamma": 0.0, "risk_budget": regime.budget * risk}


def modern(regime: str, measure: str, seed: int) -> dict[str, Any]:
    """One short solve at the default gap, and a second to the regime's gap where the first has not reached that."""
    settings = REGIMES[regime]
    arguments = case(settings, measure, seed)
    first = last = rp.siting.solve(**arguments, time_limit=settings.plan_seconds)
    if first.gap > settings.gap:
        last = rp.siting.solve(**arguments, gap=settings.gap, time_limit=settings.gap_seconds)
    plans = [point for point in first.history if point.objective is not None]
    near = [point for point in plans if point.objective <= 1.002 * min(first.objective, last.objective)]
    proofs = [point.seconds for point in last.history if point.gap is not None and point.gap <= settings.gap]
    return {
        "first plan (s)": plans[0].seconds,
        "within 0.2% of the last plan (s)": near[0].seconds if near else None,
        "gap of the first solve (%)": 100 * first.gap,
        "to the regime's gap (s)": proofs[0] if proofs else None,
        "last gap (%)": 100 * last.gap,
        "past the limit (s)": max(first.seconds - settings.plan_seconds, 0.0),
        "GB": peak_gigabytes(),
    }


def rivals(regime: str, measure: str, seed: int) -> dict[str, Any]:
    """Each method's plan and bound after the same time, as a percentage above the plan of `auto`."""
    arguments, found = case(REGIMES[regime], measure, seed), {}
    for method in ("auto", "benders", "extensive"):
        # The extensive form refuses a case that is too large for it.
        with suppress(rp.InputError):
            found[method] = rp.siting.solve(**arguments, method=method, time_limit=RIVAL_SECONDS)
    return {
        f"{method} {name} (%)": None if value is None else 100 * (value / found["auto"].objective - 1)
        for method, result in found.items()
        for name, value in (("plan", result.objective), ("bound", result.bound))
    }
