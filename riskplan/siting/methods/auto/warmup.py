"""Load the compiled loops, or compile them on the first run, before any solve starts its clock."""

import numpy as np

from riskplan.risk import CVaR
from riskplan.siting.instance import Incumbent, Instance
from riskplan.siting.methods.auto.bounds.relaxation import Relaxation
from riskplan.siting.methods.auto.leaves.closing import close_small
from riskplan.siting.methods.auto.leaves.cuts import risk_cut
from riskplan.siting.methods.auto.leaves.menu import draw_up
from riskplan.siting.methods.auto.model import FREE, Domain, Terms
from riskplan.siting.methods.auto.plans.planner import Planner
from riskplan.siting.methods.auto.shortages.scenarios import Scenarios, gathered, rough_losses
from riskplan.siting.methods.auto.shortages.shortage import tangents
from riskplan.siting.problem import Problem
from riskplan.solver.run import Run


def warm_up() -> None:
    """Take a toy problem through each stage."""
    toy = Problem(
        fixed_cost=[1, 2],
        turbine_cost=[1, 1],
        distances=[[1, 2], [2, 1]],
        output=[[1, 2], [2, 1]],
        demand=[[3, 4], [5, 2]],
        farms=2,
        max_turbines_per_link=9,
        line_cost=1,
    )
    instance, run = Instance.of(toy, CVaR(alpha=0.5), gamma=1.0), Run(gap=0)
    terms = Terms.of(instance)
    relaxation, domain = Relaxation(terms, Scenarios(instance)), Domain.of(instance, terms)
    point = relaxation.first_point(domain)
    relaxation.certify(point.copy(), domain._replace(sites=FREE * domain.sites))
    incumbent = Incumbent(instance, run)
    Planner(relaxation, incumbent).round(point, domain)
    menu = draw_up(relaxation, domain, relaxation.certify(point, domain), 2 * run.objective)
    tangents(menu.anchor, menu.options)
    rough = relaxation.scenarios.sample(point.support, domain.sites, point.weights, rough=True)
    gathered(rough, point.support[:0], domain.sites, point.weights, np.float64)
    rough_losses(menu.options, rough)
    close_small(menu, relaxation, relaxation.pool(point, domain.sites), incumbent)
    risk_cut(relaxation.scenarios, menu.options, relaxation.scenarios.all)
