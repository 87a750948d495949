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
    """Write the report on a result of `problem`, or on a siting sweep of it. `title` names the case."""
    from riskplan.report.html import render
    from riskplan.report.pages import page_of
    from riskplan.tables import require_writable, write_text

    require_writable(path)
    write_text(path, render(page_of(problem, result), title))


def figures(problem: Problem, result: Result[Any] | xr.Dataset) -> dict[str, Figure]:
    """The figures of the report by name, in its order. A figure with nothing to show is left out."""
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
