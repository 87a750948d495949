"""What the three problems share: results, limits, progress, and the wrappers of the solvers."""

from riskplan.solver.result import Interrupted, Progress, Result, Status

__all__ = ["Interrupted", "Progress", "Result", "Status"]
