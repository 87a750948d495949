"""Wind farm siting: which farms, lines and turbines serve uncertain demand from uncertain wind."""

from riskplan.siting.plan import Plan, Result
from riskplan.siting.problem import Problem
from riskplan.siting.score import check
from riskplan.siting.solve import solve

__all__ = ["Plan", "Problem", "Result", "check", "solve"]
