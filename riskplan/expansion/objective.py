"""What a plan is judged by: the rules and costs of building, and the weights on the costs of operating."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from riskplan.arrays import Floats
from riskplan.errors import InputError, require_number
from riskplan.expansion.model import Investments
from riskplan.expansion.problem import Problem
from riskplan.risk import CVaR, Expectation, RiskMeasure
from riskplan.risk.measure import checked_weights, require_measure

_TOLERANCE = 1e-6
DEFAULT_OMEGA = 0.5


class Preference(NamedTuple):
    """`(1 - omega) * mean + omega * risk` of the scenarios' operating costs."""

    probability: Floats
    risk: RiskMeasure
    omega: float

    @classmethod
    def of(cls, problem: Problem, risk: RiskMeasure | None, omega: float | None) -> Preference:
        """Without `risk`, the network's own preference applies, if it has one."""
        if omega is not None and require_number("omega", omega) > 1:
            raise InputError(f"omega is {omega!r}. Give a weight from 0 to 1.")
        usual = DEFAULT_OMEGA
        if risk is None and (stored := problem.network.risk_preference):
            risk, usual = CVaR(float(stored["alpha"])), stored["omega"]
        measure = Expectation() if risk is None else require_measure(risk)
        return cls(problem.probability.to_numpy(), measure, float(usual if omega is None else omega))

    def weights(self, costs: Floats) -> Floats:
        """The weights that give the value at `costs`, and no more than the value at any other costs."""
        possible, weights = self.probability > 0, (1 - self.omega) * self.probability
        weights[possible] += self.omega * checked_weights(self.risk, costs[possible], self.probability[possible])
        return weights

    def value(self, costs: Floats) -> float:
        possible = self.probability > 0
        return float(self.weights(costs)[possible] @ costs[possible])


class Assets:
    """What can be built, in the order of `problem.assets`."""

    def __init__(self, problem: Problem, investments: Investments) -> None:
        self.investments, self.farms = investments, np.inf if problem.farms is None else problem.farms
        self.names = [f"{component} {name!r}" for component, name in problem.assets.index]
        self.module: Floats = problem.assets.module.to_numpy()
        self.site_cost: Floats = problem.assets.site_cost.to_numpy()
        self.sites, self.modular = np.flatnonzero(self.site_cost), np.flatnonzero(self.module)
        self.is_integer = bool(self.sites.size or self.modular.size)
        # The limits as the rules on whole units and on farms tighten them.
        self.lower, self.upper = investments.lower.copy(), investments.upper.copy()
        unit = self.module[self.modular]
        self.lower[self.modular] = np.ceil(np.maximum(self.lower[self.modular], 0) / unit - 1e-9) * unit
        self.upper[self.modular] = np.floor(self.upper[self.modular] / unit + 1e-9) * unit
        if self.farms == 0:
            self.upper[self.sites] = np.minimum(self.upper[self.sites], 0)
        size = np.minimum(self.upper - self.lower, np.maximum(problem._peak_load, 4 * self.module))
        self.size: Floats = np.where(size > 0, size, 1.0)
        """A capacity of the right order, by which steps are measured."""

    def capital(self, capacities: Floats) -> float:
        return float(self.investments.cost @ capacities + self.site_cost @ (capacities > 0))

    def cleaned(self, capacities: Floats) -> Floats:
        """A solver's capacities without its rounding errors."""
        clean = np.where(np.abs(capacities) < 1e-12 * self.size, 0.0, capacities)
        return np.asarray(np.clip(clean, self.lower, self.upper) + 0.0)

    def violations(self, capacities: Floats) -> tuple[str, ...]:
        return tuple(self._violations(capacities))

    def _violations(self, capacities: Floats) -> Iterator[str]:
        rules = self.investments
        for name, amount, least, most, unit in zip(
            self.names, capacities, rules.lower, rules.upper, self.module, strict=True
        ):
            slack = _TOLERANCE * max(1.0, abs(amount))
            if not least - slack <= amount <= most + slack:
                yield f"{name} has a capacity of {amount:g}, outside its limits of {least:g} and {most:g}."
            if unit and abs(amount / unit - round(amount / unit)) > _TOLERANCE:
                yield f"{name} has a capacity of {amount:g}, which is no whole number of units of {unit:g}."
        for name, row, least, most in zip(rules.row_names, rules.rows, rules.row_lower, rules.row_upper, strict=True):
            total, slack = row @ capacities, _TOLERANCE * max(1.0, np.abs(row) @ np.abs(capacities))
            if not least - slack <= total <= most + slack:
                yield f"{name} comes to {total:g}, outside its limits of {least:g} and {most:g}."
        if (built := int((capacities[self.sites] > 0).sum())) > self.farms:
            yield f"{built} generators with a site_cost are built, and farms allows {self.farms}."
