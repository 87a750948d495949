"""A result as one self-contained HTML page, or as that page's matplotlib figures."""

from __future__ import annotations

import warnings
from os import PathLike
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

    from riskplan import expansion, network, offshore, siting
    from riskplan.solver import Result

    Problem = siting.Problem | offshore.Problem | network.Problem | expansion.Problem

__all__ = ["figures", "write"]


def write(
    problem: Problem, result: Result[Any] | xr.Dataset, path: str | PathLike[str], *, title: str | None = None
) -> None:
    """Write a report as one HTML file that needs nothing else to open.

    Args:
        problem: The problem that was solved, with the same scenarios. The plan is scored on it again.
        result: What `solve` returned for it, or the Dataset of a siting `sweep`.
        path: The file to write. One that exists is replaced.
        title: A name for the case, shown at the top of the page. By default none.
    """
    from riskplan.report.html import render
    from riskplan.report.pages import page_of
    from riskplan.tables import require_writable, write_text

    require_writable(path)
    write_text(path, render(page_of(problem, result), title))


def figures(problem: Problem, result: Result[Any] | xr.Dataset) -> dict[str, Figure]:
    """Draw the figures of a report, to change or save them yourself.

    Args:
        problem: The problem that was solved, with the same scenarios. The plan is scored on it again.
        result: What `solve` returned for it, or the Dataset of a siting `sweep`.

    Returns:
        matplotlib figures by name, in the report's order. A figure with nothing to show is left out.
    """
    from riskplan.report.fonts import cover_text
    from riskplan.report.pages import page_of
    from riskplan.report.style import show_in_notebooks

    drawn = {chart.name: show_in_notebooks(chart.figure) for chart in page_of(problem, result).charts}
    if missing := cover_text(drawn.values()):
        warnings.warn(
            f"No installed font has the characters {missing[:20]!r}, so the figures show boxes for them. "
            "Install one that has, such as a Noto font.",
            stacklevel=2,
        )
    return drawn
