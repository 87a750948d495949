"""The cost of survival: one solve for each number of failures and of protected cables."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

from riskplan.errors import InputError, require_count
from riskplan.network.plan import Plan, Result
from riskplan.network.problem import Problem, require_problem
from riskplan.network.records import records
from riskplan.network.rules import Rules, checked_rules
from riskplan.network.score import check
from riskplan.network.site import Site
from riskplan.network.solve import solve
from riskplan.solver import Status
from riskplan.solver.interrupts import Interruption, delivered, until_interrupted
from riskplan.studies.checkpoints import Checkpoint, deserves_more_time
from riskplan.studies.progress import ProgressChoice, reporting
from riskplan.studies.tasks import Tasks
from riskplan.tables.options import PathLike

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("failures", "protected", "status", "objective", "bound", "gap", "seconds")
MAX_CELLS = 1_000
_KIND, _VERSION = "network table store", 2


class _Task(NamedTuple):
    cell: tuple[int, int]
    start: Plan | None
    settings: dict[str, Any]


def cost_table(
    problem: Problem,
    failures: Iterable[int],
    protected: Iterable[int] = (0,),
    *,
    method: str = "auto",
    gap: float = 0.0,
    time_limit: float | None = None,
    on_row: Callable[[pd.DataFrame], object] | None = None,
    store: PathLike | None = None,
    executor: Executor | None = None,
    progress: ProgressChoice = None,
    topology: str = "mesh",
    max_feeders: int | Mapping[str, int] | None = None,
    max_cables: int | None = None,
) -> pd.DataFrame:
    """Solve for each pair of a number of failures and a number of protected cables.

    Args:
        problem: The case or layout.
        failures: The numbers of cables that may fail together (k).
        protected: The numbers of cables that may be protected (k'). By default only 0.
        method: As for `solve`. By default `auto`.
        gap: The relative gap at which each solve stops. By default 0.
        time_limit: Seconds for each solve. By default there is no limit.
        on_row: Called with the table so far after each solve.
        store: A JSON file to which each finished solve is saved, and from which a later call resumes.
        executor: Shares the numbers of failures among workers. By default all are solved in this process.
        progress: True for a bar, or a function of the cells done and their total. By default nothing is shown.
        topology: As for `solve`. By default `mesh`.
        max_feeders: As for `solve`. By default there is no limit.
        max_cables: As for `solve`. By default there is no limit.

    Returns:
        A row for each pair, with the columns failures, protected, status, objective, bound, gap, seconds and plan.

    Raises:
        Interrupted: After Ctrl-C. It holds the table so far.
    """
    rows, budgets = _counts("failures", failures), _counts("protected", protected)
    if not 0 < (cells := len(rows) * len(budgets)) <= MAX_CELLS:
        raise InputError(f"The table has {cells:,} cells. Ask for between 1 and {MAX_CELLS:,}.")
    hardest = Rules(rows[-1], budgets[-1], topology, max_feeders, max_cables)
    rules = checked_rules(require_problem(problem), hardest).options()

    def inputs() -> dict[str, Any]:
        return {"problem": _fingerprint(problem), "method": method, "gap": gap, "rules": rules or None}

    file = Checkpoint(store, _KIND, _VERSION, inputs, _upgraded)
    restored = (_restored(problem, record, rules, file) for record in file.saved)
    saved = {(old.failures, old.protected): old for old in restored if not deserves_more_time(old, time_limit)}
    results = {cell: saved[cell] for cell in product(rows, budgets) if cell in saved}

    def start_next(k: int) -> None:
        # A design stays valid with more protection, so costs never rise along a row.
        start = None
        for budget in budgets:
            if (k, budget) not in results:
                settings = {"method": method, "gap": gap, "time_limit": time_limit, **rules}
                return tasks.submit(_solve_cell, _Task((k, budget), start, settings))
            start = results[k, budget].plan

    with Interruption() as interruption, reporting(progress, "Table") as report, Tasks(executor, problem) as tasks:
        for k in rows:
            start_next(k)
        for task, future in tasks.finished():
            results[task.cell], interrupted = future.result()
            if not interrupted:
                file.add({"point": task.cell, **_record(results[task.cell])})
            if on_row:
                on_row(_table(results))
            if interrupted:
                raise KeyboardInterrupt
            report(len(results), cells)
            start_next(task.cell[0])
    return delivered(_table(results), interruption.happened)


def _solve_cell(problem: Problem, task: _Task) -> tuple[Result, bool]:
    return until_interrupted(solve, problem, *task.cell, start=task.start, **task.settings)


def _table(results: dict[tuple[int, int], Result]) -> pd.DataFrame:
    import pandas as pd

    rows = [[*map(result.to_dict().get, COLUMNS), result.plan] for _, result in sorted(results.items())]
    return pd.DataFrame(rows, columns=[*COLUMNS, "plan"]).astype(dict.fromkeys(COLUMNS[3:], float))


def _record(result: Result) -> dict[str, Any]:
    kept = {name: getattr(result, name) for name in ("status", "bound", "seconds", "settings")}
    if result.plan is None:
        return {**kept, "arcs": None}
    arcs = [(*cable, cable.path, cable.closed) for cable in result.plan.arcs]
    return {**kept, "arcs": arcs, "switching": result.plan.switching}


def _upgraded(document: Any) -> Any:
    """Version 1 lacks only the rules, and the paths and switches of its cables."""
    return {**document, "format_version": _VERSION} if document["format_version"] == 1 else document


def _restored(problem: Problem, record: dict[str, Any], rules: dict[str, Any], file: Checkpoint) -> Result:
    """Costs are never read from the file: each design is scored and checked again."""
    try:
        (k, budget), topology = record["point"], rules.get("topology", "mesh")
        plan = None if record["arcs"] is None else Plan(record["arcs"], record.get("switching"))
        scored = None if plan is None else check(problem, plan, k, budget, **{**rules, "topology": topology})
        kept = {"bound": record["bound"], "seconds": float(record["seconds"]), "settings": dict(record["settings"])}
        kept |= {"topology": topology, "crs": problem.site.crs}
        objective = None if scored is None else scored.objective
        result = Result(
            status=Status(record["status"]), plan=plan, objective=objective, failures=k, protected=budget, **kept
        )
        widest = result.settings["gap"] + 2e-9 if result.status is Status.OPTIMAL else 1.0
        if scored is None or (scored.feasible and result.gap is not None and -1e-9 <= result.gap <= widest):
            return result
    except (KeyError, TypeError, ValueError):
        pass
    raise file.misfit(record["point"])


def _fingerprint(problem: Problem) -> str:
    """What a problem does not use adds nothing, so that a store outlives the growth of `Problem`."""
    parts = [problem.nodes, problem.arcs, problem.directed, problem.allow_crossings, problem.one_per_route]
    site, border = problem.site, problem.site.border
    further = [] if site == Site() else [site, border and (border.boundaries, border.obstacles)]
    return hashlib.sha256(repr([*parts, problem.proposed, *further]).encode()).hexdigest()


def _counts(name: str, values: Iterable[int]) -> list[int]:
    return sorted({require_count(name, value) for value in records(values, name)})
