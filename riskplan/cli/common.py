"""Options, progress and output that the commands share."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from enum import StrEnum
from itertools import combinations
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


def require_destinations(**paths: Path | None) -> None:
    """Refuse, before any work, files that cannot be written or that two options name."""
    from riskplan.tables import require_writable

    given = {flag: path for flag, path in paths.items() if path is not None}
    for (one, path), (other, other_path) in combinations(given.items(), 2):
        if path.resolve() == other_path.resolve():
            raise InputError(f"--{one} and --{other} both name {path}. Give each its own file.")
    for path in given.values():
        require_writable(path)


@dataclass(frozen=True)
class Report:
    """The page that `--report` asks for, if any."""

    path: Path | None
    problem: Any
    case: Path

    def write(self, result: Any) -> None:
        if self.path is not None:
            from riskplan import report

            report.write(self.problem, result, self.path, title=self.case.resolve().name)


def each_regardless(*steps: Callable[[], object]) -> None:
    """Take every step even if one fails, so that neither a full disk nor a closed pipe loses the other outputs."""
    with ExitStack() as stack:
        for step in reversed(steps):
            stack.callback(step)


def run_solve(
    solve: Callable[[Callable[[Progress], None] | None], ResultT],
    *,
    as_json: bool,
    out: Path | None,
    write: Callable[[ResultT, Path], object],
    report: Report,
) -> None:
    """Call `solve(progress)`, print its result, write its files and exit with its code, after Ctrl-C too."""
    require_destinations(out=out, report=report.path)
    try:
        with live_progress() as progress:
            result = solve(progress)
        code = EXIT_NO_PLAN if result.plan is None else 0
    except Interrupted as interruption:
        result, code = interruption.result, EXIT_INTERRUPTED
    each_regardless(
        lambda: None if out is None or result.plan is None else write(result, out),
        lambda: _print_result(result, as_json),
        lambda: report.write(result),
    )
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
