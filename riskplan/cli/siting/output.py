"""Run an analysis, print it, write its files and exit with its code, after Ctrl-C too."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import typer

from riskplan.cli.common import (
    EXIT_INTERRUPTED,
    EXIT_NO_PLAN,
    Report,
    each_regardless,
    print_json,
    require_destinations,
    warn,
)
from riskplan.errors import InputError
from riskplan.solver.result import Interrupted
from riskplan.tables import require_writable

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".gz", ".xlsx", ".nc")


def require_suffix(path: Path | None, suffixes: tuple[str, ...]) -> None:
    """A name without a suffix gets CSV."""
    if path is not None and path.suffix.lower() not in ("", *suffixes):
        raise InputError(f"Cannot write {path}: its format is unknown. End the name in one of {', '.join(suffixes)}.")


def require_case_name(path: Path, force: bool) -> None:
    """Refuse a place that cannot take a case, or that holds someone's work."""
    if path.suffix.lower() in (".csv", ".tsv", ".gz", ".json", ".toml", ".xls") and not path.is_dir():
        raise InputError(f"Cannot write {path}: a case has several tables. Name a folder, a .xlsx or a .nc file.")
    require_writable(path, folder=path.suffix.lower() not in (".xlsx", ".nc"))
    in_folder = ("case", "sites", "distances", "output", "demand", "probability")
    taken = (
        [file for file in path.iterdir() if file.name.partition(".")[0].lower() in in_folder] if path.is_dir() else []
    )
    if not force and (taken or path.is_file()):
        raise InputError(f"{min(taken, default=path)} already exists. Choose another name, or pass --force.")


def show_bar() -> bool:
    return sys.stderr.isatty()


def attempt(analysis: Callable[[], Any]) -> tuple[Any, bool]:
    """What the analysis has found, and whether Ctrl-C ended it."""
    try:
        return analysis(), False
    except Interrupted as interruption:
        return interruption.result, True


def show(fields: dict[str, Any], text: str, as_json: bool) -> None:
    if not as_json:
        print(text)
        return
    for warning in fields.get("warnings", ()):
        warn(warning)
    print_json(fields)


def leave(*, planned: bool, interrupted: bool = False) -> None:
    raise typer.Exit(EXIT_INTERRUPTED if interrupted else 0 if planned else EXIT_NO_PLAN)


def run_points(study: Callable[[], Any], as_json: bool, out: Path | None, report: Report | None = None) -> None:
    """For a study that gives a Dataset of results."""
    from riskplan.siting.analysis.listing import points_fields, points_text, write_dataset

    require_suffix(out, TABLE_SUFFIXES)
    require_destinations(out=out, report=report.path if report else None)
    points, interrupted = attempt(study)

    def show_points() -> None:
        fields = points_fields(points)
        show(fields, points_text(fields), as_json)

    each_regardless(
        lambda: None if out is None else write_dataset(out, points),
        show_points,
        lambda: None if report is None else report.write(points),
    )
    leave(planned=bool(points["objective"].notnull().any()), interrupted=interrupted)
