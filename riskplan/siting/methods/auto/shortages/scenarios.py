"""The scenarios of an instance under its risk measure: shortages, adjusted probabilities and tails."""

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.risk.measure import checked_weights
from riskplan.siting.instance import Instance
from riskplan.siting.methods.auto.model import CLOSED, OptionTable, Reals, Sample
from riskplan.siting.methods.auto.shortages import tail
from riskplan.siting.methods.auto.shortages.shortage import fill_shortage, gather

# A pool holds this many times the scenarios that have weight, and some more.
_POOL_WIDTH, _POOL_EXTRA = 1.46, 96
LARGE_SAMPLE = 20_000
_THINNED_SIZE = 2500
_LEAST_SHARE = 0.08
# Samples are padded with scenarios of weight 0 to a multiple of this, so that SIMD loops have no remainder.
_PADDING = 32


class Scenarios:
    """Without a measure there are none. A user's own measure always sees all of them."""

    def __init__(self, instance: Instance) -> None:
        self.risk = instance.risk
        self.count = 0 if instance.risk is None else instance.probability.size
        tables = (instance.output, instance.demand, instance.probability)
        output, demand, self.probability = (np.require(table[..., : self.count], float, ["C", "W"]) for table in tables)
        self.all = Sample(output, demand, self.probability)
        self.measure = np.zeros((0, 3)) if self.risk is None else tail.describe(self.risk, self.probability)
        self._rough = Sample(_single(output, 1 + 2**-23), _single(demand, 1 - 2**-23), self.probability)
        """Output is rounded up and demand down, so shortage is never overstated."""

    def adjust(self, losses: Floats, probability: Floats, *, softness: float = 0.0, rough: bool = False) -> Floats:
        """Adjusted probabilities. They give a valid bound whatever the options, and by default the exact risk."""
        weights = np.zeros(losses.size)
        if self.measure is not None:
            tolerance = 1e-6 if rough or softness else 1e-13
            tail.adjust(self.measure, losses, probability, softness, tolerance, weights, np.empty((3, losses.size)))
        elif self.risk is not None:
            adjusted = checked_weights(self.risk, losses[: self.count].copy(), self.probability.copy())
            weights[: self.count] = np.maximum(adjusted, 0.0)
        return weights

    def assess(self, options: OptionTable, pool: Sample) -> tuple[float, Floats]:
        """The risk of a relaxed plan and its adjusted probabilities. From part of the scenarios, a lower bound."""
        losses = np.empty(pool.weights.size)
        fill_shortage(pool.output, pool.demand, options, losses)
        adjusted = self.adjust(losses, pool.weights)
        return float(np.einsum("k,k", adjusted, losses)), adjusted

    def risk_of(self, turbines: Ints) -> float:
        """The risk of a plan over all scenarios."""
        return self.assess(OptionTable.of_plan(turbines), self.all)[0]

    def tail(self, options: OptionTable, support: Ints) -> Ints:
        """The scenarios in `support`, and somewhat more than as many of those with the largest shortages."""
        wanted = int(_POOL_WIDTH * support.size) + _POOL_EXTRA
        if self.measure is None or wanted > 0.7 * self.count:
            return np.arange(self.count)
        # Small shares blur which scenarios hurt the plans that will be rounded from these options.
        leading = options._replace(share=np.where(options.share < _LEAST_SHARE, 0.0, options.share))
        losses, stride = rough_losses(leading, self._rough), max(wanted // 256, 1)
        place = (self.count - wanted) // stride
        chosen = losses >= np.partition(losses[::stride], place)[place]
        chosen[support] = True
        return np.flatnonzero(chosen)

    def thinned_tail(self, columns: Ints, probability: Floats) -> tuple[Ints, Floats]:
        """Fewer of the scenarios, with probabilities raised to stand for all. No bound may rest on these."""
        return (columns, probability) if self.measure is None else thinned(columns, probability)

    def pool(self, columns: Ints, status: Ints) -> Sample:
        """The given scenarios, at their true probabilities."""
        return self.sample(columns, status, self.probability[columns])

    def sample(self, columns: Ints, status: Ints, weights: Floats, *, rough: bool = False) -> Sample:
        """The given scenarios, in single precision if `rough`. The rows of closed sites are not filled.

        A large sample is always read in single precision, as its time goes to reading memory.
        """
        source = self._rough if rough or self.count > LARGE_SAMPLE else self.all
        return gathered(source, columns, status, weights, np.float32 if rough else np.float64)


def gathered(source: Sample, columns: Ints, status: Ints, weights: Floats, real: type[np.floating]) -> Sample:
    weights = padded(weights)
    output, demand = (
        np.empty((len(source.output), weights.size), real),
        np.empty((len(source.demand), weights.size), real),
    )
    gather(source.output, (status != CLOSED).nonzero()[0], columns, output)
    gather(source.demand, np.arange(len(demand)), columns, demand)
    return Sample(output, demand, weights.astype(real, copy=False))


def rough_losses(options: OptionTable, sample: Sample) -> Reals:
    losses = np.empty(sample.weights.size, np.float32)
    fill_shortage(sample.output, sample.demand, options, losses)
    return losses


def _single(table: Floats, factor: float) -> Reals:
    single = np.empty(table.shape, np.float32)
    np.multiply(table, factor, out=single, casting="same_kind")
    return single


def padded(values: Floats) -> Floats:
    longer = np.zeros(-(-values.size // _PADDING) * _PADDING)
    longer[: values.size] = values
    return longer


def thinned(columns: Ints, weights: Floats, size: int = _THINNED_SIZE) -> tuple[Ints, Floats]:
    """Every so many of a long list of scenarios, with the weight of them all."""
    stride = columns.size // size
    if stride < 2:
        return columns, weights
    return columns[::stride].copy(), weights[::stride] * (weights.sum() / (weights[::stride].sum() or 1.0))
