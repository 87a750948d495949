"""How cost and chosen sites change with the number of scenarios."""

from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import xarray as xr

from riskplan.errors import require_count
from riskplan.risk import RiskMeasure
from riskplan.siting.analysis.points import distinct, require_solves, solve_each, to_dataset
from riskplan.siting.analysis.sampling import Purpose, draw, sampling_warnings
from riskplan.siting.analysis.solving import Solving
from riskplan.siting.plan import Result
from riskplan.siting.problem import Problem, require_problem
from riskplan.siting.score import check, plan_arrays
from riskplan.siting.settings import checked_gamma
from riskplan.solver.interrupts import delivered
from riskplan.studies.progress import ProgressChoice


class _Study(NamedTuple):
    problem: Problem
    risk: RiskMeasure | None
    gamma: float
    seed: int
    solving: Solving


def stability(
    problem: Problem,
    risk: RiskMeasure | None = None,
    gamma: float | None = None,
    *,
    sizes: Iterable[int] = (100, 300, 1000, 3000),
    replications: int = 10,
    reference_size: int = 100_000,
    seed: int = 0,
    gap: float = 1e-4,
    time_limit: float | None = None,
    executor: Executor | None = None,
    progress: ProgressChoice = None,
) -> xr.Dataset:
    """Solve on independent samples of each of `sizes`, as a Dataset over `size` and `replication`.

    Each plan is also scored on one common sample of `reference_size`, or on all of the problem's scenarios if it
    has no generator: `reference_objective`, and `reference_supply`, the least share of a node's mean demand met.
    """
    require_problem(problem)
    study = _Study(problem, risk, checked_gamma(risk, gamma), seed, Solving(gap=gap, time_limit=time_limit))
    axes = {
        "size": distinct("sizes", sizes, partial(require_count, minimum=1)),
        "replication": range(require_count("replications", replications, minimum=1)),
    }
    require_solves(len(axes["size"]) * int(replications))
    reference = problem if problem.generator is None else draw(problem, reference_size, seed, Purpose.EVALUATION)
    settings = {
        **study.solving.describe(risk, study.gamma),
        "seed": require_count("seed", seed),
        "reference_size": reference.probability.size,
    }
    results, interrupted = solve_each(_solve_sample, list(product(*axes.values())), study, executor, progress)
    points = to_dataset(problem, results, axes, "stability", settings)
    scores = np.array([_score(reference, study, result) for result in results]).T.reshape(2, *points["gap"].shape)
    points = points.assign(reference_objective=(tuple(axes), scores[0]), reference_supply=(tuple(axes), scores[1]))
    points.attrs["warnings"] = "\n".join(sampling_warnings(problem))
    return delivered(points, interrupted)


def _solve_sample(study: _Study, place: tuple[int, ...]) -> Result:
    sample = draw(study.problem, place[0], study.seed, Purpose.STABILITY, *place)
    return study.solving.solve(sample, study.risk, study.gamma)


def _score(reference: Problem, study: _Study, result: Result) -> tuple[float, float]:
    if result.plan is None:
        return np.nan, np.nan
    probability = reference.probability.values
    _, turbines = plan_arrays(result.plan, reference.nodes, reference.sites)
    supply, demand = turbines @ (probability @ reference.output.values), probability @ reference.demand.values
    met = np.divide(supply, demand, out=np.ones(demand.size), where=demand > supply)
    return check(reference, result.plan, risk=study.risk, gamma=study.gamma).objective, float(met.min())
