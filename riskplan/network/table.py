"""The cost of survival: one solve for each number of failures and of protected cables."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import product
from typing import TYPE_CHECKING

from riskplan.errors import InputError, require_count
from riskplan.network.plan import Plan
from riskplan.network.problem import Problem, records
from riskplan.network.solve import solve
from riskplan.solver import Interrupted

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("failures", "protected", "status", "objective", "bound", "gap", "seconds")
MAX_CELLS = 1_000


def cost_table(
    problem: Problem,
    failures: Iterable[int],
    protected: Iterable[int] = (0,),
    *,
    method: str = "auto",
    gap: float = 0.0,
    time_limit: float | None = None,
    on_row: Callable[[pd.DataFrame], object] | None = None,
) -> pd.DataFrame:
    """A row for each pair of `failures` and `protected`, with the fields of its result and its `plan`.

    `time_limit` is for each solve. `on_row` gets the table so far after each. Ctrl-C raises `Interrupted`, which holds
    that table.
    """
    import pandas as pd

    rows = []
    start: Plan | None = None
    settings = list(product(_counts("failures", failures), _counts("protected", protected)))
    if not 0 < len(settings) <= MAX_CELLS:
        raise InputError(f"The table has {len(settings):,} cells. Ask for between 1 and {MAX_CELLS:,}.")
    for k, budget in settings:
        # A design stays valid with more protection, so costs never rise along a row.
        start = start if budget > settings[0][1] else None
        try:
            result, interrupted = (
                solve(problem, k, budget, method=method, gap=gap, time_limit=time_limit, start=start),
                False,
            )
        except Interrupted as interruption:
            result, interrupted = interruption.result, True
        fields, start = result.to_dict(), result.plan
        rows.append([*(fields[column] for column in COLUMNS), result.plan])
        table = pd.DataFrame(rows, columns=[*COLUMNS, "plan"]).astype(dict.fromkeys(COLUMNS[3:], float))
        if on_row:
            on_row(table)
        if interrupted:
            raise Interrupted(table)
    return table


def _counts(name: str, values: Iterable[int]) -> list[int]:
    return sorted({require_count(name, value) for value in records(values, name)})
