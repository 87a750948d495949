"""Coherent risk measures, in NumPy alone."""

from riskplan.risk.hmcr import HMCR
from riskplan.risk.measure import Mixture, RiskMeasure
from riskplan.risk.tail import CVaR, Expectation, WorstCase

__all__ = ["HMCR", "CVaR", "Expectation", "Mixture", "RiskMeasure", "WorstCase"]
