"""The options that commands of several problems take."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskplan.cli.runner import Group, warn
from riskplan.errors import InputError
from riskplan.tables import require_writable

if TYPE_CHECKING:
    from riskplan.risk import RiskMeasure

_MAX_RANGE = 100_000


class RiskName(StrEnum):
    NEUTRAL = "neutral"
    CVAR = "cvar"
    HMCR = "hmcr"
    WORST = "worst"


GapOption = Annotated[float, typer.Option("--gap", help="Stop at this proven relative gap.")]
TimeLimitOption = Annotated[float | None, typer.Option("--time-limit", help="Stop after this many seconds.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
ReportOption = Annotated[Path | None, typer.Option("--report", help="Write a self-contained HTML report.")]
FigureOption = Annotated[Path | None, typer.Option("--figure", help="Draw the plan in a .png, .svg or .pdf file.")]
StartOption = Annotated[Path | None, typer.Option("--start", help="A plan to improve on.")]
StoreOption = Annotated[
    Path | None, typer.Option("--store", help="Save each finished solve to this JSON file, and resume from it.")
]
ForceOption = Annotated[bool, typer.Option("--force", help="Replace a case that is there.")]
RiskOption = Annotated[RiskName, typer.Option("--risk", help="The risk measure.")]
AlphaOption = Annotated[
    float | None, typer.Option("--alpha", help="Confidence level. By default 0.95 for cvar, 0.9 for hmcr.")
]
OrderOption = Annotated[float | None, typer.Option("--p", help="The moment of hmcr. By default 3.")]


def risk_measure(name: RiskName, alpha: float | None, p: float | None) -> "RiskMeasure | None":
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


@dataclass(frozen=True)
class Risk(Group):
    risk: RiskOption = RiskName.NEUTRAL
    alpha: AlphaOption = None
    p: OrderOption = None

    def measure(self) -> "RiskMeasure | None":
        return risk_measure(self.risk, self.alpha, self.p)


@dataclass(frozen=True)
class Limits(Group):
    gap: GapOption = 1e-4
    time_limit: TimeLimitOption = None


@dataclass(frozen=True)
class Workers(Group):
    jobs: Annotated[int, typer.Option("--jobs", help="How many local processes share the work.")] = 1
    scheduler: Annotated[
        str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Use the Dask cluster at this address.")
    ] = None

    @contextmanager
    def open(self, *preload: str) -> Iterator[dict[str, Any]]:
        """The `executor` and `progress` of a study. Enter this first, so that workers import `preload` meanwhile."""
        from riskplan.studies.workers import open_executor

        with open_executor(self.jobs, self.scheduler, preload=preload) as executor:
            yield {"executor": executor, "progress": sys.stderr.isatty()}


def require_free(taken: list[Path], force: bool) -> None:
    """Refuse to replace someone's work without `--force`, and what the command has read even with it."""
    for path in sorted(filter(Path.is_file, taken)):
        require_writable(path)
        if not force:
            raise InputError(f"{path} already exists. Choose another name, or pass --force.")


def numbers(flag: str, text: str) -> list[float]:
    """`START:STOP:STEP` with STOP included, or a list with commas. Decimal steps keep 0.15 from being 0.15000002."""
    remedy = "Give START:STOP:STEP, such as 0:0.95:0.05, or numbers with commas between them."
    try:
        parts = [Decimal(part) for part in text.split(":" if ":" in text else ",")]
        if ":" not in text:
            return [float(part) for part in parts]
        start, stop, step = parts
        if not (step > 0 and step.is_finite() and stop >= start):
            raise InputError(f"{flag} is {text!r}, which does not rise. {remedy}")
        if (steps := (stop - start) / step) > _MAX_RANGE:
            raise InputError(f"{flag} is {text!r}, which has too many steps. Give a larger step.")
        # A step such as 0.3333333 is meant to end on STOP, and not a hair before it.
        inner = [start + index * step for index in range(int(steps) + 1) if index == 0 or steps - index > 1e-3]
        return list(dict.fromkeys(float(number) for number in (*inner, stop)))
    except InputError:
        raise
    except (ArithmeticError, ValueError):
        raise InputError(f"{flag} is {text!r}. {remedy}") from None
