"""Solve at many weights of risk. The cuts on the scenarios hold at every weight, so each point starts with them all."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from concurrent.futures import Executor
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from riskplan.errors import InputError, SolverError
from riskplan.expansion.instance import Cuts, Instance
from riskplan.expansion.objective import Assets, Preference
from riskplan.expansion.operation import Operator, operating
from riskplan.expansion.plan import Plan, Result
from riskplan.expansion.problem import Problem, require_problem
from riskplan.expansion.score import scored
from riskplan.expansion.solve import DRIVER, settings_of, solve_with
from riskplan.risk import Expectation, RiskMeasure
from riskplan.solver.interrupts import Interruption, delivered
from riskplan.solver.run import Run
from riskplan.studies.checkpoints import Checkpoint, deserves_more_time
from riskplan.studies.progress import ProgressChoice, reporting
from riskplan.tables import Schema, validate

if TYPE_CHECKING:
    from pypsa import Network

KIND, VERSION = "expansion sweep store", 1


class _SavedPoint(Schema):
    point: float
    capacities: list[float]
    objective: float
    bound: float | None
    seconds: float
    time_limit: float | None


def sweep(
    problem: Problem | Network,
    risk: RiskMeasure | None,
    omegas: Iterable[float],
    *,
    method: str = "auto",
    gap: float = 1e-4,
    time_limit: float | None = None,
    start: Plan | Result | None = None,
    store: str | PathLike[str] | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: ProgressChoice = None,
) -> dict[float, Result]:
    """Solve for each weight of risk, from the lowest up.

    Args:
        problem: The problem, or a network.
        risk: The measure of operating cost, or None for the network's own risk preference.
        omegas: The weights of `risk`, each from 0 to 1.
        method: As in `solve`.
        gap: The proven relative gap at which each point stops. By default 1e-4.
        time_limit: The seconds that each point may take. No limit by default.
        start: A plan for the first point to improve on.
        store: A JSON file that keeps each finished point. With it a second call solves only what is missing.
        jobs: How many threads operate the scenarios. By default one a core, and at most 4.
        executor: A Dask client, or another executor, whose workers do so instead.
        progress: True for a bar, or a function of the points done and their total. Nothing by default.

    Returns:
        The result for each weight. After Ctrl-C, `Interrupted` holds those so far.
    """
    problem, method, gap = require_problem(problem), DRIVER.require(method), Run(gap=gap, time_limit=time_limit).gap
    if not isinstance(omegas, Iterable) or not (weights := list(omegas)) or None in weights:
        raise InputError(f"omegas is {omegas!r}. Give a list of weights from 0 to 1.")
    preferences = {each.omega: each for each in (Preference.of(problem, risk, omega) for omega in weights)}
    if type(measure := next(iter(preferences.values())).risk) is Expectation:
        raise InputError("Without a risk measure, omega changes nothing. Choose one, such as CVaR.")
    file = Checkpoint(
        store, KIND, VERSION, lambda: {"problem": _fingerprint(problem), "risk": repr(measure), "gap": gap}
    )
    saved = {point.point: point for point in (validate(_SavedPoint, record, store) for record in file.saved)}
    results: dict[float, Result] = {}
    cuts = Cuts(len(problem.probability), len(problem.assets))
    with (
        Interruption() as stop,
        reporting(progress, "Weights") as report,
        operating(problem, jobs, executor) as operator,
    ):
        for omega, preference in sorted(preferences.items()):
            report(len(results), len(preferences))
            if omega in saved:
                start = results[omega] = _restored(operator, cuts, preference, method, gap, saved[omega], file)
                if not deserves_more_time(start, time_limit):
                    continue
            result = results[omega] = solve_with(
                operator, cuts, preference, method, Run(gap=gap, time_limit=time_limit), start
            )
            if result.plan is not None:
                start, kept = result, {name: getattr(result, name) for name in ("objective", "bound", "seconds")}
                capacities, limit = result.plan.capacities.tolist(), result.settings["time_limit"]
                file.add({"point": omega, "capacities": capacities, **kept, "time_limit": limit})
        report(len(results), len(preferences))
    if stop.result is not None and stop.result.plan is not None:
        results[stop.result.settings["omega"]] = stop.result
    return delivered(results, stop.happened)


def _restored(
    operator: Operator,
    cuts: Cuts,
    preference: Preference,
    method: str,
    gap: float,
    saved: _SavedPoint,
    file: Checkpoint,
) -> Result:
    """Costs are never read from the file: the plan is operated again, which also gives cuts."""
    problem, run = operator.problem, Run(gap=gap, time_limit=saved.time_limit)
    operator.run = None
    instance = Instance(operator, Assets(problem, operator.investments()), cuts, preference, run)
    if len(saved.capacities) == len(problem.assets):
        instance.operate(np.array(saved.capacities))
    if instance.best is None or not np.isclose(run.objective, saved.objective, rtol=1e-6, atol=1e-6):
        raise file.misfit(saved.point)
    verdict = scored(problem, instance.assets, preference, instance.best, instance.outcomes)
    run.prove(-np.inf if saved.bound is None else saved.bound)
    try:
        fields: dict[str, Any] = {**run.conclude(verdict.objective), "seconds": saved.seconds, "history": ()}
    except SolverError:
        raise file.misfit(saved.point) from None
    plan = Plan(dict(zip(problem.assets.index, instance.best, strict=True)))
    settings = {**settings_of(preference), "method": method, **run.limits}
    return Result(
        plan=plan, costs=verdict.costs, scenarios=verdict.scenarios, warnings=problem.notes, settings=settings, **fields
    )


def _fingerprint(problem: Problem) -> str:
    network = problem.network
    tables: dict[Any, Any] = {"snapshots": network.snapshot_weightings, "scenarios": problem.probability.to_frame()}
    for component in network.components:
        tables |= {(component.name, name): frame for name, frame in {"": component.static, **component.dynamic}.items()}
    digest = hashlib.sha256(repr((problem.split, problem.farms, problem.lost_load, problem.losses)).encode())
    for name, frame in tables.items():
        if not frame.empty and name[0] != "Shape":
            digest.update(repr((name, list(frame.columns))).encode())
            digest.update(pd.util.hash_pandas_object(frame).to_numpy().astype("<u8").tobytes())
    return digest.hexdigest()
