"""Scenario weights under which the weighted operating cost is at most the measured one."""

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.offshore.curtailment import grid_outcomes
from riskplan.offshore.instance import Instance
from riskplan.offshore.methods.kernels import Model
from riskplan.risk.measure import parts_of
from riskplan.risk.terms import decompose


def weighted_model(instance: Instance, overall: Floats, failed: Floats) -> Model:
    problem = instance.problem
    return Model(
        instance.power,
        overall,
        failed,
        instance.equipment.rating,
        instance.equipment.failure,
        instance.link_rating,
        problem.curtailing_cost,
        problem.curtailing_penalty,
        problem.maximum_curtailing,
        float(instance.rule == "statement"),
    )


def minorant(instance: Instance, most_failure: float, reference: Ints) -> Model:
    """Weights that hold for every design whose failure probabilities add up to at most `most_failure`.

    They are the measure's own on a stand-in for the `reference` configuration, in which one failure has that
    probability. Without a measure they are the scenarios' probabilities, and the weighted cost is exact.
    """
    if instance.risk is None:
        return weighted_model(instance, instance.probability, instance.probability)
    grid = instance.grid(reference)
    cost = grid_outcomes(instance.problem, grid, instance.rule, instance.power, instance.probability).cost
    losses = np.stack([cost[0], cost[1:].mean(axis=0)])
    # Ties, above all at no loss, go to failures and strong winds, where other designs lose most.
    losses += 1e-6 * (losses.max() or 1.0) * np.linspace(0, 1, losses.size).reshape(losses.shape)
    mass = float(instance.probability.sum())
    chances = np.outer([1 - most_failure, most_failure], instance.probability / mass)
    possible, weights = chances > 0, np.zeros(chances.shape)
    for share, measure in parts_of(instance.risk):
        # The argument needs a measure that depends on the distribution of the loss alone. Any other gets no weight.
        if decompose(measure) is not None:
            weights[possible] += share * mass * measure.adjusted_probabilities(losses[possible], chances[possible])
    return weighted_model(instance, weights.sum(axis=0), weights[1] / (most_failure or 1.0))
