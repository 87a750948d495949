"""A plan of capacities, and the result of a solve."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from riskplan import solver
from riskplan.errors import InputError, require_number
from riskplan.solver.result import aligned, format_amount, json_value

_MOST_LISTED = 40


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Plan:
    """The capacity of each extendable asset, with what exists already included, as in PyPSA's `p_nom_opt`.

    Attributes:
        capacities: In the network's units (MW, or MWh for a store), by component and name. Given as a Series or as
            a mapping such as `{("Generator", "wind"): 120.0}`.
    """

    capacities: pd.Series

    def __init__(self, capacities: pd.Series | Mapping[tuple[str, str], float]) -> None:
        remedy = "Give a mapping such as {('Generator', 'wind'): 120.0}."
        if not isinstance(capacities, pd.Series | Mapping):
            raise InputError(f"capacities is a {type(capacities).__name__}. {remedy}")
        amounts: dict[tuple[str, str], float] = {}
        for key, amount in capacities.items():
            if not (isinstance(key, tuple) and len(key) == 2) or (str(key[0]), str(key[1])) in amounts:
                raise InputError(f"capacities has the key {key!r}, which is no pair or is there twice. {remedy}")
            amounts[str(key[0]), str(key[1])] = require_number(f"The capacity of {key[0]} {key[1]!r}", amount, -1e300)
        index = pd.MultiIndex.from_tuples(list(amounts), names=["component", "name"])
        object.__setattr__(self, "capacities", pd.Series(list(amounts.values()), index, float, "capacity"))

    def __repr__(self) -> str:
        return f"<expansion.Plan: {len(self.capacities)} assets>"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(solver.Result[Plan]):
    """A `riskplan.Result` whose `costs` are `capital`, `sites`, `operating` (the mean) and `risk_premium`.

    Attributes:
        scenarios: For each scenario its `probability`, operating `cost`, `unserved_energy` in MWh and `hours_short`,
            each over the network's whole horizon. None without a plan.
    """

    scenarios: pd.DataFrame | None = None

    def _plan_fields(self) -> dict[str, Any]:
        if self.plan is None or self.scenarios is None:
            return {"capacities": [], "scenarios": []}
        means = self.scenarios.probability @ self.scenarios[["unserved_energy", "hours_short"]]
        return {"capacities": records(self.plan.capacities), **json_value(means), "scenarios": records(self.scenarios)}

    def _plan_lines(self) -> list[str]:
        if self.plan is None or self.scenarios is None:
            return []
        table, built = self.scenarios, self.plan.capacities[self.plan.capacities != 0]
        rows = [(f"{kind} {name}", f"{amount:12,.1f}") for (kind, name), amount in built.items()]
        lines = aligned([("asset", f"{'capacity':>12}"), *rows[:_MOST_LISTED]]) if rows else ["Nothing is built."]
        if rows[_MOST_LISTED:]:
            lines.append(f"and {len(rows) - _MOST_LISTED} more, which --out and --json list")
        figures = {
            "expected unserved energy": f"{format_amount(table.probability @ table.unserved_energy)} MWh",
            "expected hours short": format_amount(table.probability @ table.hours_short),
            "dearest scenario": f"{table.cost.idxmax()}, at {format_amount(table.cost.max())}",
        }
        return [*lines, "", *aligned(list(figures.items()))]


def records(table: pd.DataFrame | pd.Series) -> list[dict[str, Any]]:
    """The rows as JSON objects, with the index."""
    return list(json_value(table.reset_index().to_dict("records")))


def require_plan(plan: object) -> Plan:
    """`plan`, or the plan of a result."""
    if isinstance(found := plan.plan if isinstance(plan, Result) else plan, Plan):
        return found
    raise InputError(f"plan is {plan!r}, which holds no capacities. Give an expansion.Plan, or a result that has one.")
