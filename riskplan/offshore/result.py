"""The result of an offshore solve."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from riskplan import solver
from riskplan.offshore.constraints import Constraints
from riskplan.offshore.plan import Plan
from riskplan.solver.result import format_amount


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(solver.Result[Plan]):
    """What an offshore solve returns.

    Attributes:
        status: "optimal", "feasible" (a design, with the gap still open), "infeasible" or "unknown".
        plan: The best design, or None.
        objective: Its checked cost in the problem's money, or None.
        bound: A proven lower bound on the cost of every design under `rule` and `constraints`.
        seconds: The time from the loaded problem to the checked plan.
        costs: The parts that add up to `objective`, as `check` gives them.
        settings: The arguments that reproduce the solve, as JSON values.
        history: The best cost and the bound as time passed.
        warnings: Sentences on what is odd about the input or the solve.
        reason: Why there is no plan, or None.
        rule: The cost rule that was solved: "statement" or "evaluator".
        objective_by_rule: What the plan costs under each rule.
        constraints: The planner's conditions that were applied. None of them by default.
    """

    rule: str
    objective_by_rule: Mapping[str, float] = field(default_factory=dict)
    constraints: Constraints = field(default_factory=Constraints)

    def _plan_fields(self) -> dict[str, Any]:
        lists = (self.plan or Plan((), ())).to_dict()
        return {"rule": self.rule, "objective_by_rule": dict(self.objective_by_rule), **lists}

    def _headline_rows(self) -> list[tuple[str, str]]:
        others = [
            (f"cost under {rule} rule", format_amount(cost))
            for rule, cost in self.objective_by_rule.items()
            if rule != self.rule
        ]
        return [*super()._headline_rows(), ("rule", self.rule), *others]

    def _plan_lines(self) -> list[str]:
        if self.plan is None:
            return []
        counts = self.plan.counts
        substations = [
            f"Substation {site}: type {kind}, land cable type {cable}, {counts[site]} turbines"
            for site, kind, cable in self.plan.substations
        ]
        return substations + [f"Link {one} - {other}: cable type {cable}" for one, other, cable in self.plan.links]
