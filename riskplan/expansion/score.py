"""What a plan costs and how it fares, found apart from any search: one checked linear program for each scenario."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from riskplan import solver
from riskplan.arrays import Floats
from riskplan.errors import InputError
from riskplan.expansion.dispatch import Dispatch
from riskplan.expansion.objective import Assets, Preference
from riskplan.expansion.operation import operating
from riskplan.expansion.plan import Plan, Result, records, require_plan
from riskplan.expansion.problem import Problem, few, require_problem
from riskplan.risk import CVaR, RiskMeasure

if TYPE_CHECKING:
    from pypsa import Network

_TAIL = 0.95


@dataclass(frozen=True, kw_only=True, eq=False)
class Check(solver.Check):
    """What a plan costs on a problem's scenarios. The amounts are None where a scenario cannot be operated.

    Attributes:
        violations: A sentence for each broken rule.
        objective: The sum of `costs`, in the network's money.
        costs: `capital`, `sites`, `operating` (the mean) and `risk_premium`.
        unserved_energy: The expected MWh of load that is shed over the network's horizon.
        hours_short: The expected hours in which some load is shed.
        tail_cost: The mean operating cost of the dearest 5% of the scenarios.
        tail_unserved_energy: The mean MWh shed in the 5% of the scenarios that shed most.
        warnings: What to know about how the scenarios were made.
        scenarios: The table that `evaluate` returns, or None if the plan does not fit the network.
    """

    violations: tuple[str, ...]
    objective: float | None = None
    costs: Mapping[str, float] = field(default_factory=dict)
    unserved_energy: float | None = None
    hours_short: float | None = None
    tail_cost: float | None = None
    tail_unserved_energy: float | None = None
    warnings: tuple[str, ...] = ()
    scenarios: pd.DataFrame | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The verdict and every field.

        Returns:
            JSON values, with a list of objects for `scenarios`.
        """
        return {**super().to_dict(), "scenarios": [] if self.scenarios is None else records(self.scenarios)}

    def _amounts(self) -> dict[str, float]:
        return super()._amounts() | {
            "expected unserved energy, MWh": self.unserved_energy or 0.0,
            "expected hours short": self.hours_short or 0.0,
            "operating cost in the worst 5%": self.tail_cost or 0.0,
            "unserved energy in the worst 5%": self.tail_unserved_energy or 0.0,
        }


def check(
    problem: Problem | Network,
    plan: Plan | Result,
    risk: RiskMeasure | None = None,
    *,
    omega: float | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
) -> Check:
    """Score a plan on a problem, which may have other scenarios or years than it was made for.

    Args:
        problem: The problem, or a network.
        plan: The capacities, or a result that holds them.
        risk: The measure of operating cost, as in `solve`.
        omega: Its weight, as in `solve`.
        jobs: How many threads operate the scenarios. By default one a core, and at most 4.
        executor: A Dask client, or another executor, whose workers do so instead.

    Returns:
        The costs, the shortages and every broken rule.
    """
    problem = require_problem(problem)
    preference, (capacities, misfits) = Preference.of(problem, risk, omega), capacities_of(problem, plan)
    if misfits:
        return Check(violations=misfits)
    with operating(problem, jobs, executor) as operator:
        assets = Assets(problem, operator.investments())
        outcomes = operator.operate(capacities, np.arange(len(problem.probability)))
    return scored(problem, assets, preference, capacities, outcomes)


def evaluate(
    plan: Plan | Result, problem: Problem | Network, *, jobs: int | None = None, executor: Executor | None = None
) -> pd.DataFrame:
    """Operate a plan in each scenario of a problem.

    Args:
        plan: The capacities, or a result that holds them.
        problem: The problem, or a network, with the same extendable assets.
        jobs: How many threads operate the scenarios. By default one a core, and at most 4.
        executor: A Dask client, or another executor, whose workers do so instead.

    Returns:
        For each scenario its `probability`, operating `cost`, `unserved_energy` in MWh and `hours_short`, each over
        the network's whole horizon. A scenario that cannot be operated has an infinite cost.
    """
    verdict = check(problem, plan, jobs=jobs, executor=executor)
    if verdict.scenarios is None:
        raise InputError(f"{verdict.violations[0]} Give a plan for this network.")
    return verdict.scenarios


def capacities_of(problem: Problem, plan: Plan | Result) -> tuple[Floats, tuple[str, ...]]:
    """A plan's capacities in the order of the problem's assets, and sentences on where the two differ."""
    given, assets = require_plan(plan).capacities, problem.assets.index
    misfits = [f"The plan has no capacity for {kind} {name!r}." for kind, name in assets.difference(given.index)]
    misfits += [f"{kind} {name!r} is not extendable in this network." for kind, name in given.index.difference(assets)]
    return given.reindex(assets).to_numpy(float), tuple(misfits)


def scored(
    problem: Problem, assets: Assets, preference: Preference, capacities: Floats, outcomes: Sequence[Dispatch]
) -> Check:
    """The verdict on `capacities`, from their checked operation in every scenario."""
    rows = [(outcome.cost, outcome.unserved, outcome.hours_short) for outcome in outcomes]
    table = pd.DataFrame(rows, problem.probability.index, ["cost", "unserved_energy", "hours_short"])
    table.insert(0, "probability", chances := preference.probability)
    violations, (cost, unserved, hours) = assets.violations(capacities), np.transpose(rows)
    if failed := list(table.index[np.isinf(cost)]):
        sentence = f"With these capacities, {len(failed)} of {len(table)} scenarios cannot be operated: {few(failed)}."
        return Check(violations=(*violations, sentence), warnings=problem.notes, scenarios=table)
    mean = float(chances @ cost)
    premium = preference.value(cost) - mean
    costs = {
        "capital": float(assets.investments.cost @ capacities),
        "sites": float(assets.site_cost @ (capacities > 0)),
        "operating": mean,
        "risk_premium": premium if abs(premium) > 1e-13 * abs(mean) else 0.0,
    }
    return Check(
        violations=violations,
        objective=math.fsum(costs.values()),
        costs=costs,
        unserved_energy=float(chances @ unserved),
        hours_short=float(chances @ hours),
        tail_cost=CVaR(_TAIL)(cost, chances),
        tail_unserved_energy=CVaR(_TAIL)(unserved, chances),
        warnings=problem.notes,
        scenarios=table,
    )
