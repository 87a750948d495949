"""A small problem of each kind with awkward names, and its result."""

from dataclasses import replace
from functools import cache

import pandas as pd

import riskplan as rp
from tests.siting.cases import random_problem

MARKUP = "<img src=x>$a"
NAMES = [MARKUP, "$a$", "風力発電所", '_ id="x" \\frac{']
CVAR = rp.CVaR(alpha=0.8)
KINDS = ["siting", "sweep", "offshore", "network"]


def siting_problem(**options):
    plain = random_problem(3, nodes=4, sites=4, scenarios=40)
    return replace(
        plain,
        fixed_cost=plain.fixed_cost.values,
        turbine_cost=plain.turbine_cost.values,
        distances=pd.DataFrame(plain.distances.values, NAMES, NAMES),
        output=plain.output.values,
        demand=plain.demand.values,
        **{"farms": 4, **options},
    )


def _siting():
    problem = siting_problem()
    return problem, rp.siting.solve(problem, CVAR, 0.5, method="extensive")


def _sweep():
    problem = siting_problem()
    return problem, rp.siting.sweep(problem, [None, CVAR], [2.0, 0.0, 0.5], method="extensive", gap=0.01)


def _offshore():
    plain = rp.offshore.generate(turbines=6, sites=1, scenarios=4)
    problem = replace(plain, substation_locations=(replace(plain.substation_locations[0], id=MARKUP),))
    return problem, rp.offshore.solve(problem, method="extensive")


def network_problem():
    nodes = [("S", "substation"), *((name, "turbine") for name in NAMES)]
    ring = zip(["S", *NAMES], [*NAMES, "S"], strict=True)
    return rp.network.Problem(nodes, [(tail, head, 4 + index, 2.0 + index) for index, (tail, head) in enumerate(ring)])


def _network():
    problem = network_problem()
    return problem, rp.network.solve(problem, failures=1, method="flow")


def _infeasible():
    problem = siting_problem(max_turbines_per_link=1)
    return problem, rp.siting.solve(problem, method="extensive")


@cache
def solved(kind):
    makers = {"siting": _siting, "sweep": _sweep, "offshore": _offshore, "network": _network, "infeasible": _infeasible}
    return makers[kind]()
