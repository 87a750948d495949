"""An instance in the form that the kernels take."""

import math

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.offshore.instance import Instance
from riskplan.offshore.methods.kernels.operation import Model, Work, operating_cost
from riskplan.offshore.methods.wind import Wind
from riskplan.risk.measure import parts_of
from riskplan.risk.terms import Term, decompose

_FINE_LEVELS, _COARSE_LEVELS = 2048, 48


class Relaxed:
    """The operating cost, never overstated: with less curtailment than rounding could add, and merged levels of wind.

    Capacities are rounded up to multiples of `quantum`, a power of two, so that their sums are exact.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance, problem = instance, instance.problem
        self.fine = Wind.merged(instance.power, instance.probability, _FINE_LEVELS)
        self.coarse = Wind.merged(instance.power, instance.probability, _COARSE_LEVELS)
        self.quantum = 2.0 ** (math.frexp(instance.peak)[1] - 42)
        capacity = np.ceil(np.minimum(instance.equipment.rating, instance.peak) / self.quantum) * self.quantum
        # A group is the equipment of one capacity.
        self.capacities, first, self.group = np.unique(capacity, return_index=True, return_inverse=True)
        self.group_start = np.append(first, capacity.size)

        # The scenarios' probabilities miss 1 by rounding, and the scorer keeps that.
        mass, terms = float(instance.probability.sum()), _known_terms(instance)
        self.unknown_share = mass * max(1 - sum(term.share for term in terms), 0.0)
        self.model = Model(
            capacity,
            instance.equipment.failure,
            instance.link_rating,
            mass * sum(term.share for term in terms if term.tail == 1),
            np.array([(mass * share, tail, p) for share, tail, p in terms if tail < 1]).reshape(-1, 3),
            problem.curtailing_cost,
            problem.curtailing_penalty,
            problem.maximum_curtailing,
            instance.curtailment_limit,
            instance.rounding,
            instance.dearest,
            float(instance.rule == "statement"),
        )
        free = instance.connection_cost[:, instance.tied_to < 0]
        # How much it matters to which site a turbine goes, and what a substation costs: the scales of the multipliers.
        self.connection_spread = 0.3 * float(np.linalg.norm(np.std(free - free[:, :1], axis=0))) if free.size else 0.0
        self.typical_construction = instance.least_connections + 3 * float(np.median(instance.station_cost.min(axis=1)))
        levels = self.fine.power.size
        losses, weights = np.empty((2, (instance.site_count + 1) * levels))
        self.work = Work(np.empty(levels), losses, weights, np.zeros((len(self.model.terms), 2)))

    def position(self, configuration: Ints) -> Floats:
        """Where a configuration lies on the axes of a region."""
        operating_cost(self.model, self.fine, configuration, len(configuration), np.inf, 1e-6, self.work)
        equipment = configuration[:, 0]
        return np.append([self.model.capacity[equipment].sum(), self.model.failure[equipment].sum()], self.work.optima)


def _known_terms(instance: Instance) -> list[Term]:
    """The measure, without the parts that the user wrote: of those only that they are not negative is known."""
    if instance.risk is None:
        return [Term(1.0, 1.0)]
    parts = ((share, decompose(measure) or []) for share, measure in parts_of(instance.risk) if share > 0)
    return [term._replace(share=share * term.share) for share, terms in parts for term in terms]
