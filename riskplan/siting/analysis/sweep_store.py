"""The finished points of a sweep: what is saved of each, and how it is checked when read."""

import hashlib
import json
import math
from os import PathLike
from typing import Any

import numpy as np

from riskplan.errors import InputError
from riskplan.siting.analysis.sweep_grid import SweepGrid, SweepPoint
from riskplan.siting.plan import Plan, Result
from riskplan.siting.problem import Problem
from riskplan.siting.score import check
from riskplan.siting.settings import checked_gamma
from riskplan.solver import Status
from riskplan.solver.result import relative_gap
from riskplan.studies.checkpoints import Checkpoint, deserves_more_time
from riskplan.tables import Schema, validate

KIND, VERSION = "siting sweep store", 1


class _SavedPoint(Schema):
    point: tuple[int, int]
    status: Status
    bound: float | None
    seconds: float
    sites: list[str] | None
    links: list[tuple[str, str, int]]
    shortage_risk: float | None
    settings: dict[str, str | bool | int | float | None]
    warnings: tuple[str, ...]
    reason: str | None


class SweepStore:
    """`results` holds the points that need no solving again. With no path, nothing is written."""

    def __init__(self, path: str | PathLike[str] | None, grid: SweepGrid) -> None:
        self.grid, self._file = grid, Checkpoint(path, KIND, VERSION, lambda: _inputs(grid))
        self.results: dict[SweepPoint, Result] = {}
        for record in self._file.saved:
            saved = validate(_SavedPoint, record, path)
            if not deserves_more_time(result := self._rescored(saved), grid.solving.time_limit):
                self.results[SweepPoint(*saved.point)] = result

    def add(self, point: SweepPoint, result: Result) -> None:
        self.results[point] = result
        if self._file.path is not None:
            kept = ("status", "bound", "seconds", "shortage_risk", "settings", "warnings", "reason")
            sites, links = (None, ()) if result.plan is None else (result.plan.sites, result.plan.links)
            self._file.add(
                {"point": point, "sites": sites, "links": links, **{key: getattr(result, key) for key in kept}}
            )

    def _rescored(self, saved: _SavedPoint) -> Result:
        """Costs are never read from the file: each plan is scored and checked again."""
        grid, (row, column) = self.grid, saved.point
        misfit = self._file.misfit(list(saved.point))
        if not (0 <= row < len(grid.risks) and 0 <= column < len(grid.gammas)):
            raise misfit
        risk = grid.risks[row]
        gamma = checked_gamma(risk, grid.gammas[column])
        fields = saved.model_dump(include={"status", "bound", "seconds", "settings", "warnings", "reason"})
        if (saved.sites is None) != (saved.status in (Status.INFEASIBLE, Status.UNKNOWN)):
            raise misfit
        if saved.sites is None:
            return Result(plan=None, objective=None, gamma=gamma, **fields)
        try:
            plan = _plan(grid.problem, saved.sites, saved.links)
        except (KeyError, OverflowError, InputError):
            raise misfit from None
        scored = check(grid.problem, plan, risk=risk, gamma=gamma)
        # The saved risk also tells apart two measures of a user's own that print alike.
        same_risk = math.isclose(scored.shortage_risk or 0, saved.shortage_risk or 0, rel_tol=1e-7, abs_tol=1e-9)
        gap = relative_gap(scored.objective, saved.bound)
        widest = grid.solving.gap + 2e-9 if saved.status is Status.OPTIMAL else 1.0
        if scored.violations or not same_risk or gap is None or not -1e-9 <= gap <= widest:
            raise misfit
        return Result(
            plan=plan,
            objective=scored.objective,
            costs=scored.costs,
            shortage_risk=scored.shortage_risk,
            mean_shortage=scored.mean_shortage,
            gamma=gamma,
            **{**fields, "bound": min(fields["bound"], scored.objective)},
        )


def _plan(problem: Problem, sites: list[str], links: list[tuple[str, str, int]]) -> Plan:
    turbines = np.zeros(problem.distances.shape)
    rows, columns = (problem.distances.indexes[dim] for dim in ("node", "site"))
    for node, site, count in links:
        turbines[rows.get_loc(node), columns.get_loc(site)] = count
    return Plan(problem.distances.copy(data=turbines), sites)


def _inputs(grid: SweepGrid) -> dict[str, Any]:
    """All that the points depend on. A start and a time limit change only how soon they are reached."""
    settings = {name: value for name, value in grid.settings().items() if name != "time_limit"}
    return {"problem": _fingerprint(grid.problem), **settings}


def _fingerprint(problem: Problem) -> str:
    counts = [problem.farms, problem.max_turbines_per_link, problem.line_cost, problem.at_most]
    labels = [problem.nodes, problem.sites, problem.forced_in, problem.forced_out]
    digest = hashlib.sha256(json.dumps([counts, labels]).encode("utf-8"))
    costs = (problem.fixed_cost, problem.turbine_cost, problem.distances, problem.max_turbines_per_site)
    for table in (*costs, problem.output, problem.demand, problem.probability):
        if table is not None:
            # NaN has many bit patterns, and no value here is negative.
            digest.update(np.where(np.isfinite(table.values), table.values, -1.0).astype("<f8").tobytes())
    return digest.hexdigest()
