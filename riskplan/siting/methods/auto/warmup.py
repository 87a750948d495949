"""Load the compiled loops, or compile them on the first run, before any solve starts its clock."""

import numpy as np

from riskplan.risk import CVaR
from riskplan.siting.instance import Instance
from riskplan.siting.methods.auto.bounds.pooled import Pooling
from riskplan.siting.methods.auto.bounds.relaxation import Relaxation
from riskplan.siting.methods.auto.effort import Effort
from riskplan.siting.methods.auto.model import Domain, Terms
from riskplan.siting.methods.auto.plans.rounding import Rounding
from riskplan.siting.methods.auto.shortages.scenarios import Scenarios
from riskplan.siting.problem import Problem
from riskplan.solver.run import Run


def warm_up() -> None:
    """Take a toy problem through each stage."""
    toy = Problem(
        fixed_cost=[1],
        turbine_cost=[1],
        distances=[[1]],
        output=[[1], [2]],
        demand=[[3], [5]],
        farms=1,
        max_turbines_per_link=9,
        line_cost=1,
    )
    instance, effort = Instance.of(toy, CVaR(alpha=0.5), gamma=1.0), Effort(Run(gap=0))
    terms, scenarios = Terms.of(instance), Scenarios.of(instance)
    relaxation, domain = Relaxation(terms, scenarios, effort), Domain.of(instance, terms)
    point = relaxation.first_point(domain)
    Pooling(terms, scenarios, effort).solve(domain, None, np.inf)
    Rounding(relaxation, point, np.ones(1, dtype=bool)).walk(None, 1, np.random.default_rng(0), heat=False)
