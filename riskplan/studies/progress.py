"""How far a study has come."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Report: TypeAlias = Callable[[int, int], None]
ProgressChoice: TypeAlias = bool | Report | None
"""True for a bar on standard error, or a function of the solves done and their total."""


@contextmanager
def reporting(choice: ProgressChoice, label: str) -> Iterator[Report]:
    if callable(choice):
        yield choice
    elif not choice:
        yield lambda done, total: None
    else:
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

        columns = (label, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            row = bar.add_task(label, total=None)
            yield lambda done, total: bar.update(row, completed=done, total=total)
