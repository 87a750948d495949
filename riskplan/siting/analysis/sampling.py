"""Fresh scenarios for a study. Each draw has a seed of its own, which the study's seed and its purpose fix."""

from enum import IntEnum

import numpy as np
import xarray as xr

from riskplan.errors import InputError, require_count
from riskplan.siting.problem import Problem
from riskplan.studies.tasks import task_seed

MAX_RESAMPLED_CELLS = 10**8
RESAMPLING_WARNING = (
    "The case has no generator, so samples are drawn from its own scenarios. "
    "The figures treat those scenarios as the whole truth."
)


class Purpose(IntEnum):
    EVALUATION = 0
    PILOT = 1
    REPLICATION = 2
    MEANS = 3
    STABILITY = 4


def draw(problem: Problem, count: int, seed: int, purpose: Purpose, *place: int) -> Problem:
    """`problem` under `count` independent scenarios from its generator, or else from its own scenarios."""
    count, own_seed = require_count("The number of scenarios", count, minimum=1), task_seed(seed, purpose, *place)
    if problem.generator is not None:
        return problem.with_scenarios(problem.generator.sample(count, own_seed))
    if count > (most := MAX_RESAMPLED_CELLS // (len(problem.nodes) + len(problem.sites))):
        raise InputError(f"{count:,} scenarios are too many for a case of this size. Ask for at most {most:,}.")
    picks = np.random.default_rng(own_seed).choice(problem.probability.size, count, p=problem.probability.values)
    tables = {"output": problem.output, "demand": problem.demand}
    return problem.with_scenarios(
        xr.Dataset({name: (table.dims, table.values[picks]) for name, table in tables.items()})
    )


def sampling_warnings(problem: Problem) -> list[str]:
    return [RESAMPLING_WARNING] if problem.generator is None else []
