"""Scenarios of wind power and demand, from distributions or from history."""

from riskplan.scenarios.distributions import MixedNormalDemand, NormalDemand, NormalWind, WeibullWind
from riskplan.scenarios.geography import great_circle_distances
from riskplan.scenarios.history import History, from_history
from riskplan.scenarios.model import ScenarioModel
from riskplan.scenarios.power import CubicLaw, PowerTable, RatedCurve, scale_to_height
from riskplan.scenarios.records import read_load, read_wind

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
    "read_wind",
    "scale_to_height",
]
