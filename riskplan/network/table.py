"""The cost of survival: one solve for each number of failures and of protected cables."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import fields
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

from riskplan.errors import InputError, require_count
from riskplan.network.plan import Plan, Result
from riskplan.network.problem import Problem, records, require_problem
from riskplan.network.score import check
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
_KIND, _VERSION = "network table store", 1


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
) -> pd.DataFrame:
    """A row for each pair of `failures` and `protected`, with the fields of its result and its `plan`.

    `method`, `gap` and `time_limit` are for each solve. `on_row` gets the table so far after each. Each is also saved
    to the file `store`, from which a later call resumes. `executor` shares the numbers of failures among workers, and
    `progress` is True for a bar, or a function of the cells done and their total. Ctrl-C raises `Interrupted`, which
    holds the table so far.
    """
    rows, budgets = _counts("failures", failures), _counts("protected", protected)
    if not 0 < (cells := len(rows) * len(budgets)) <= MAX_CELLS:
        raise InputError(f"The table has {cells:,} cells. Ask for between 1 and {MAX_CELLS:,}.")
    require_problem(problem)
    file = Checkpoint(store, _KIND, _VERSION, lambda: {"problem": _fingerprint(problem), "method": method, "gap": gap})
    restored = (_restored(problem, record, file) for record in file.saved)
    saved = {(old.failures, old.protected): old for old in restored if not deserves_more_time(old, time_limit)}
    results = {cell: saved[cell] for cell in product(rows, budgets) if cell in saved}

    def start_next(k: int) -> None:
        # A design stays valid with more protection, so costs never rise along a row.
        start = None
        for budget in budgets:
            if (k, budget) not in results:
                settings = {"method": method, "gap": gap, "time_limit": time_limit}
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
    return {**kept, "arcs": None if result.plan is None else result.plan.arcs}


def _restored(problem: Problem, record: dict[str, Any], file: Checkpoint) -> Result:
    """Costs are never read from the file: each design is scored and checked again."""
    try:
        (k, budget), plan = record["point"], None if record["arcs"] is None else Plan(record["arcs"])
        scored = None if plan is None else check(problem, plan, k, budget)
        kept = {"bound": record["bound"], "seconds": float(record["seconds"]), "settings": dict(record["settings"])}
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
    return hashlib.sha256(repr([getattr(problem, entry.name) for entry in fields(problem)]).encode()).hexdigest()


def _counts(name: str, values: Iterable[int]) -> list[int]:
    return sorted({require_count(name, value) for value in records(values, name)})
