"""Survivable collection networks: the cheapest cables that carry every turbine's power after any k failures."""

from riskplan.network.files import read, read_plan, write, write_plan
from riskplan.network.generate import generate
from riskplan.network.graphs import from_networkx, to_networkx
from riskplan.network.layout import from_layout
from riskplan.network.plan import Cable, Plan, Result
from riskplan.network.problem import Arc, Node, Problem
from riskplan.network.score import Check, check
from riskplan.network.solve import solve
from riskplan.network.table import cost_table

__all__ = [
    "Arc",
    "Cable",
    "Check",
    "Node",
    "Plan",
    "Problem",
    "Result",
    "check",
    "cost_table",
    "from_layout",
    "from_networkx",
    "generate",
    "read",
    "read_plan",
    "solve",
    "to_networkx",
    "write",
    "write_plan",
]
