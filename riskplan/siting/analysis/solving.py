"""The settings that all solves of a study share."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from riskplan.arrays import Floats
from riskplan.errors import InputError
from riskplan.risk import RiskMeasure
from riskplan.siting.diagnose import unserved_node
from riskplan.siting.instance import Design, Incumbent, Instance
from riskplan.siting.plan import Plan, Result
from riskplan.siting.problem import Problem
from riskplan.siting.settings import Memory, Options
from riskplan.siting.solve import load_method, solve_remembering
from riskplan.solver import Interrupted
from riskplan.solver.run import Run


@dataclass(frozen=True)
class Solving:
    """A method and its limits, which hold for each solve by itself."""

    method: str = "auto"
    gap: float = 1e-4
    time_limit: float | None = None
    options: Options = field(default_factory=Options)

    def __post_init__(self) -> None:
        # A bad setting is refused here, once, and does not fail every task.
        run = self._run()
        load_method(self.method, self.options)
        object.__setattr__(self, "gap", run.gap)
        object.__setattr__(self, "time_limit", None if run.time_limit == math.inf else run.time_limit)

    def _run(self) -> Run:
        return Run(gap=self.gap, time_limit=self.time_limit)

    def to_dict(self) -> dict[str, Any]:
        options = {} if self.method == "auto" else vars(self.options)
        return {"method": self.method, "gap": self.gap, "time_limit": self.time_limit, **options}

    def describe(self, risk: RiskMeasure | None, gamma: float) -> dict[str, Any]:
        return {"risk": None if risk is None else repr(risk), "gamma": gamma, **self.to_dict()}

    def solve(
        self,
        problem: Problem,
        risk: RiskMeasure | None,
        gamma: float | None,
        *,
        starts: tuple[Plan, ...] = (),
        memory: Memory | None = None,
        risk_budget: float | None = None,
    ) -> Result:
        return solve_remembering(
            problem,
            risk,
            gamma,
            self._run(),
            method=self.method,
            options=self.options,
            starts=starts,
            memory=memory or Memory(),
            risk_budget=risk_budget,
        )

    def prove(self, instance: Instance, starts: tuple[Design, ...] = ()) -> tuple[float, Design | None]:
        """A proven bound in the user's money, infinite if there is no plan, and the best design found."""
        if unserved_node(instance) is not None:
            return math.inf, None
        with self._run() as run:
            run.unit = instance.money_unit
            incumbent = Incumbent(instance, run)
            for design in starts:
                incumbent.offer(design)
            if not run.should_stop():
                load_method(self.method, self.options)(instance, run, incumbent, self.options, Memory())
        if run.interrupted:
            raise KeyboardInterrupt
        return min(run.bound, run.objective) * run.unit, incumbent.design


def cost_at(result: Result, gamma: float) -> float:
    """The objective of the result's plan at another price of risk."""
    return (result.annual_cost or 0.0) + gamma * (result.shortage_risk or 0.0)


def until_interrupted(solve: Callable[..., Result], *arguments: Any, **keywords: Any) -> tuple[Result, bool]:
    """What `solve` has found, and whether Ctrl-C ended it."""
    try:
        return solve(*arguments, **keywords), False
    except Interrupted as interruption:
        return interruption.result, True


def with_shortage_from(instance: Instance, output: Floats, demand: Floats, probability: Floats) -> Instance:
    """`instance` with its risk taken over other scenarios (in MW), while mean demand is met as before."""
    return replace(
        instance,
        output=output.T.copy() / instance.power_unit,
        demand=demand.T.copy() / instance.power_unit,
        probability=probability.copy(),
    )


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"problem is {problem!r}. Give a siting problem, such as riskplan.siting.read(folder).")
