"""The finished points of a sweep, in a JSON file that is replaced atomically as each one comes."""

import hashlib
import json
import math
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from riskplan.errors import InputError
from riskplan.siting.analysis.grid import Grid, Point
from riskplan.siting.plan import Plan, Result
from riskplan.siting.problem import Problem
from riskplan.siting.score import check
from riskplan.siting.settings import checked_gamma
from riskplan.solver import Status
from riskplan.solver.result import relative_gap
from riskplan.tables import Schema, read_json, require_writable, validate, write_text
from riskplan.tables.netcdf import require_version

KIND, VERSION = "siting sweep store", 1
_REMEDY = "Choose another file for the store, or delete this one to start afresh."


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


class _SavedSweep(Schema):
    riskplan_format: str
    format_version: int
    inputs: dict[str, Any]
    points: list[_SavedPoint]


class Store:
    """`results` holds the points that need no solving again. With no path, nothing is written."""

    def __init__(self, path: str | PathLike[str] | None, grid: Grid) -> None:
        self.path, self.grid = None if path is None else Path(path), grid
        self.results: dict[Point, Result] = {}
        self._lines: dict[Point, str] = {}
        if self.path is None:
            return
        require_writable(self.path)
        self._inputs = _inputs(grid)
        if self.path.is_file() and self.path.stat().st_size:
            for saved in self._read(self.path).points:
                point, result = Point(*saved.point), self._rescored(saved)
                self._lines[point] = saved.model_dump_json()
                if not _deserves_more_time(result, grid.solving.time_limit):
                    self.results[point] = result

    def add(self, point: Point, result: Result) -> None:
        self.results[point] = result
        if self.path is None:
            return
        kept = ("status", "bound", "seconds", "shortage_risk", "settings", "warnings", "reason")
        self._lines[point] = _SavedPoint(
            point=point,
            sites=None if result.plan is None else list(result.plan.sites),
            links=[] if result.plan is None else list(result.plan.links),
            **{name: getattr(result, name) for name in kept},
        ).model_dump_json()
        head = json.dumps({"riskplan_format": KIND, "format_version": VERSION, "inputs": self._inputs})
        lines = ",\n".join(self._lines.values())
        write_text(self.path, f'{head[:-1]}, "points": [\n{lines}\n]}}\n')

    def _read(self, path: Path) -> _SavedSweep:
        try:
            document = read_json(path)
        except InputError:
            document = None
        if not isinstance(document, dict) or document.get("riskplan_format") != KIND:
            raise InputError(f"{path} is not the store of a sweep, or is damaged. Choose another file for the store.")
        require_version(path, document.get("format_version"), VERSION)
        saved = validate(_SavedSweep, document, path)
        if changed := [name for name, value in self._inputs.items() if saved.inputs.get(name) != value]:
            raise InputError(f"{path} was made for other inputs: {', '.join(changed)} changed. {_REMEDY}")
        return saved

    def _rescored(self, saved: _SavedPoint) -> Result:
        """Costs are never read from the file: each plan is scored and checked again."""
        grid, (row, column) = self.grid, saved.point
        misfit = InputError(f"{self.path}: the point {list(saved.point)} does not fit this sweep's inputs. {_REMEDY}")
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


def _deserves_more_time(result: Result, time_limit: float | None) -> bool:
    earlier = result.settings.get("time_limit")
    timed_out = result.status in (Status.FEASIBLE, Status.UNKNOWN) and isinstance(earlier, int | float)
    return timed_out and (time_limit is None or time_limit > result.settings["time_limit"])


def _plan(problem: Problem, sites: list[str], links: list[tuple[str, str, int]]) -> Plan:
    turbines = np.zeros(problem.distances.shape)
    rows, columns = (problem.distances.indexes[dim] for dim in ("node", "site"))
    for node, site, count in links:
        turbines[rows.get_loc(node), columns.get_loc(site)] = count
    return Plan(problem.distances.copy(data=turbines), sites)


def _inputs(grid: Grid) -> dict[str, Any]:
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
