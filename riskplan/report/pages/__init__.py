"""What each kind of report says. A module for each has the function `page(problem, result)`."""

from importlib import import_module
from typing import Any

import xarray as xr

from riskplan import expansion, network, offshore, siting
from riskplan.errors import InputError
from riskplan.report.content import Page
from riskplan.report.style import house_style

_KINDS = {
    "siting": (siting.Problem, siting.Result),
    "sweep": (siting.Problem, xr.Dataset),
    "offshore": (offshore.Problem, offshore.Result),
    "network": (network.Problem, network.Result),
    "expansion": (expansion.Problem, expansion.Result),
}


def page_of(problem: Any, result: Any) -> Page:
    for kind, (problem_type, result_type) in _KINDS.items():
        if isinstance(problem, problem_type) and isinstance(result, result_type):
            with house_style():
                page: Page = import_module(f"{__name__}.{kind}").page(problem, result)
            return page
    given = " and ".join(f"{type(value).__module__}.{type(value).__name__}" for value in (problem, result))
    raise InputError(f"There is no report on {given}. Give a problem, then what solve or sweep returned for it.")
