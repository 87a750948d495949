"""PyPSA's own model of all scenarios, handed to HiGHS whole."""

import numpy as np
from scipy import sparse

from riskplan.expansion.highs import typical
from riskplan.expansion.instance import Instance
from riskplan.expansion.library import create_model, quiet_pypsa
from riskplan.expansion.methods.auto import decompose
from riskplan.expansion.methods.one_program import Program, joined, solve_program
from riskplan.expansion.model import capacity_columns, named, prepared_network, row_limits
from riskplan.risk import CVaR, Expectation


def search(instance: Instance) -> None:
    problem, risk = instance.operator.problem, instance.preference.risk
    # PyPSA cannot state periods as scenarios, or other measures. Its matrices are then joined here.
    is_pypsas = problem.split is None and type(risk) in (CVaR, Expectation)
    solve_program(instance, _pypsas_program(instance) if is_pypsas else joined(instance))
    if not instance.run.closed:
        # The decomposition tells which scenario is infeasible, or which asset unbounded.
        decompose(instance)


def _pypsas_program(instance: Instance) -> Program:
    problem, (probability, risk, omega) = instance.operator.problem, instance.preference
    with quiet_pypsa():
        network = prepared_network(problem)
        network._risk_preference = None
        if network.has_scenarios:
            network.scenario_weightings["weight"] = probability
            if isinstance(risk, CVaR):
                network.set_risk_preference(alpha=risk.alpha, omega=omega)
        model = create_model(network, problem.losses)
        matrices, capacities = model.matrices, capacity_columns(problem, model)
    # The variables and rows of CVaR hold money too.
    program = Program(unit := typical(instance.operator.blocks()[0].cost))
    column_scale = np.where(named(model.variables, matrices.vlabels, "^CVaR"), unit, 1.0)
    row_scale = np.where(named(model.constraints, matrices.clabels, "^CVaR"), 1 / unit, 1.0)
    columns = program.columns(matrices.c * column_scale / unit, matrices.lb, matrices.ub, matrices.vtypes != "C")
    lower, upper = row_limits(matrices)
    matrix = sparse.diags_array(row_scale) @ matrices.A @ sparse.diags_array(column_scale)
    program.rows(lower * row_scale, upper * row_scale, (matrix, columns))
    program.capacities = capacities
    return program
