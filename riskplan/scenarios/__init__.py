"""Scenarios of wind power and demand, from distributions or from history."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from riskplan.scenarios.distributions import MixedNormalDemand, NormalDemand, NormalWind, WeibullWind
from riskplan.scenarios.geography import great_circle_distances
from riskplan.scenarios.model import ScenarioModel
from riskplan.scenarios.power import CubicLaw, PowerTable, RatedCurve, scale_to_height

if TYPE_CHECKING:
    from riskplan.scenarios.history import History
    from riskplan.scenarios.pairing import from_history
    from riskplan.scenarios.records.curves import read_power_curve
    from riskplan.scenarios.records.reading import read_load, read_wind

__all__ = [
    "CubicLaw",
    "History",
    "MixedNormalDemand",
    "NormalDemand",
    "NormalWind",
    "PowerTable",
    "RatedCurve",
    "ScenarioModel",
    "WeibullWind",
    "from_history",
    "great_circle_distances",
    "read_load",
    "read_power_curve",
    "read_wind",
    "scale_to_height",
]

_HOMES = {
    "History": "history",
    "from_history": "pairing",
    "read_power_curve": "records.curves",
    **dict.fromkeys(("read_load", "read_wind"), "records.reading"),
}

if not TYPE_CHECKING:
    # A case without records should not wait for their readers.
    def __getattr__(name: str) -> Any:
        if name in _HOMES:
            return getattr(import_module(f"riskplan.scenarios.{_HOMES[name]}"), name)
        raise AttributeError(f"module 'riskplan.scenarios' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
