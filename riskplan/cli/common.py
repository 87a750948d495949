"""Options, progress and output that the commands share."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from riskplan.errors import InputError
from riskplan.solver.result import Interrupted, Progress, Result, format_amount

if TYPE_CHECKING:
    from riskplan.risk import RiskMeasure

ResultT = TypeVar("ResultT", bound=Result[Any])

EXIT_NO_PLAN = 1
EXIT_INTERRUPTED = 130


class RiskName(StrEnum):
    NEUTRAL = "neutral"
    CVAR = "cvar"
    HMCR = "hmcr"
    WORST = "worst"


GapOption = Annotated[float, typer.Option("--gap", help="Stop at this proven relative gap.")]
TimeLimitOption = Annotated[float | None, typer.Option("--time-limit", help="Stop after this many seconds.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
ReportOption = Annotated[Path | None, typer.Option("--report", help="Write a self-contained HTML report.")]
RiskOption = Annotated[RiskName, typer.Option("--risk", help="The risk measure.")]
AlphaOption = Annotated[
    float | None, typer.Option("--alpha", help="Confidence level. By default 0.95 for cvar, 0.9 for hmcr.")
]
OrderOption = Annotated[float | None, typer.Option("--p", help="The moment of hmcr. By default 3.")]


def risk_measure(name: RiskName, alpha: float | None, p: float | None) -> RiskMeasure | None:
    """The measure that `--risk`, `--alpha` and `--p` describe, or None for `neutral`."""
    from riskplan.risk import HMCR, CVaR, WorstCase

    # Built first so that a value out of range is refused whichever measure is chosen.
    higher_moment = HMCR(p=3 if p is None else p, alpha=0.9 if alpha is None else alpha)
    if name is RiskName.HMCR:
        return higher_moment
    if p is not None:
        warn(f"--p has no effect with --risk {name}.")
    if name is RiskName.CVAR:
        return CVaR(alpha=0.95 if alpha is None else alpha)
    if alpha is not None:
        warn(f"--alpha has no effect with --risk {name}.")
    return WorstCase() if name is RiskName.WORST else None


def warn(message: str) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def print_json(fields: Mapping[str, Any]) -> None:
    print(json.dumps(fields, allow_nan=False))


@contextmanager
def live_progress() -> Iterator[Callable[[Progress], None] | None]:
    """A callback that keeps one line of a terminal up to date, or None where there is no terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console

    with Console(stderr=True).status("Loading the solver (its first run compiles it)") as status:

        def show(progress: Progress) -> None:
            best = "-" if progress.objective is None else format_amount(progress.objective)
            bound = "-" if progress.bound is None else format_amount(progress.bound)
            gap = "-" if progress.gap is None else f"{progress.gap:.3%}"
            status.update(f"{progress.seconds:6.1f} s   best {best}   bound {bound}   gap {gap}")

        yield show


def run_solve(
    solve: Callable[[Callable[[Progress], None] | None], ResultT],
    *,
    problem: object,
    as_json: bool,
    out: Path | None,
    write: Callable[[ResultT, Path], object],
    report: Path | None,
) -> None:
    """Call `solve(progress)`, print its result, write its files and exit with its code, after Ctrl-C too."""
    from riskplan.tables import require_writable

    if out is not None and report is not None and out.resolve() == report.resolve():
        raise InputError(f"--out and --report both name {out}. Give each its own file.")
    for destination in (out, report):
        if destination is not None:
            require_writable(destination)
    try:
        with live_progress() as progress:
            result = solve(progress)
        code = EXIT_NO_PLAN if result.plan is None else 0
    except Interrupted as interruption:
        result, code = interruption.result, EXIT_INTERRUPTED
    try:
        if out is not None and result.plan is not None:
            write(result, out)
    finally:
        # Printed even if the disk is full, so that the plan is never lost.
        _print_result(result, as_json)
    if report is not None:
        from riskplan.report import write as write_report

        write_report(problem, result, report)
    raise typer.Exit(code)


def _print_result(result: Result[Any], as_json: bool) -> None:
    if not as_json:
        print(result.summary())
        return
    for warning in result.warnings:
        warn(warning)
    if result.reason:
        print(result.reason, file=sys.stderr)
    print_json(result.to_dict())
