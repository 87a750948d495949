"""A problem as the methods see it: the cuts so far and the best plan."""

from __future__ import annotations

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.expansion.dispatch import Dispatch
from riskplan.expansion.objective import Assets, Preference
from riskplan.expansion.operation import Operator
from riskplan.solver.run import Run

_LEAST_BATCH = 4


class Cuts:
    """All that is known of the scenarios. None of it depends on the risk preference."""

    def __init__(self, scenarios: int, assets: int) -> None:
        self.count = scenarios
        # `intercept + slope @ x` is at most the scenario's cost or, for a fence, at most 0.
        self.scenario, self.fence = np.empty(0, np.int64), np.empty(0, bool)
        self.intercept, self.slope = np.empty(0), np.empty((0, assets))

    @property
    def size(self) -> int:
        return self.scenario.size

    def add(self, scenarios: Ints, outcomes: list[Dispatch]) -> None:
        self.scenario = np.append(self.scenario, scenarios)
        self.fence = np.append(self.fence, [outcome.cost == np.inf for outcome in outcomes])
        self.intercept = np.append(self.intercept, [outcome.intercept for outcome in outcomes])
        self.slope = np.vstack([self.slope, *(outcome.slope for outcome in outcomes)])

    def estimate(self, capacities: Floats) -> tuple[Floats, Ints]:
        """A lower estimate of each scenario's cost, and the cut that gives it. Without one: minus infinity and -1."""
        values = np.where(self.fence, -np.inf, self.intercept + self.slope @ capacities)
        costs, best = np.full(self.count, -np.inf), np.full(self.count, -1)
        np.maximum.at(costs, self.scenario, values)
        highest = np.flatnonzero((values == costs[self.scenario]) & ~self.fence)
        best[self.scenario[highest]] = highest
        return costs, best


class Instance:
    """One search: its scenarios, its `run`, and the best plan so far with how it operates.

    `sample` makes a search on fewer scenarios that shares the cuts.
    """

    def __init__(self, operator: Operator, assets: Assets, cuts: Cuts, preference: Preference, run: Run) -> None:
        self.operator, self.assets, self.cuts, self.preference, self.run = operator, assets, cuts, preference, run
        self.scenarios = np.arange(cuts.count)
        self.best: Floats | None = None
        self.outcomes: list[Dispatch] = []
        self.reason: str | None = None
        run.bound = -np.inf
        # By how much each scenario's cost last exceeded its estimate.
        self._surprise = np.ones(cuts.count)

    def sample(self, count: int, gap: float) -> Instance:
        """`count` scenarios spread evenly, each with the probability of those around it."""
        stretch = np.arange(self.cuts.count) * count // self.cuts.count
        chosen = (2 * np.arange(count) + 1) * self.cuts.count // (2 * count)
        probability = np.zeros(self.cuts.count)
        probability[chosen] = np.bincount(stretch, self.preference.probability)
        preference = self.preference._replace(probability=probability)
        smaller = Instance(self.operator, self.assets, self.cuts, preference, Run(gap=gap))
        smaller.scenarios = chosen
        return smaller

    def operate(self, capacities: Floats, ceiling: float = np.inf) -> float:
        """The value of the operating costs, or infinity if a scenario fails. A better plan is kept.

        Once it is clear that the value reaches `ceiling`, the rest is skipped and a lower estimate returned.
        """
        costs = self.cuts.estimate(capacities)[0]
        waiting, size = self.scenarios, max(_LEAST_BATCH, self.scenarios.size // 8)
        if known := bool(np.isfinite(costs[waiting]).all()):
            waiting = waiting[np.argsort(-(self.preference.weights(costs) * self._surprise)[waiting], kind="stable")]
        outcomes: dict[int, Dispatch] = {}
        while waiting.size:
            batch, waiting = np.split(waiting, [size if known and ceiling < np.inf else waiting.size])
            found = self.operator.operate(capacities, batch)
            self.cuts.add(batch, found)
            outcomes.update(zip(batch.tolist(), found, strict=True))
            true = np.array([outcome.cost for outcome in found])
            self._surprise[batch] = np.minimum(true - costs[batch], 1e100) if known else 1.0
            costs[batch], size = true, 2 * size
            if np.isinf(true).any():
                return np.inf
            if (value := self.preference.value(costs)) >= ceiling and waiting.size:
                # Those left out move up, or the same few would answer every time.
                self._surprise[waiting] += np.median(self._surprise[list(outcomes)])
                return value
        if not self.assets.violations(capacities) and self.run.found(self.assets.capital(capacities) + value):
            self.best, self.outcomes = capacities, [outcomes[scenario] for scenario in sorted(outcomes)]
        return value
