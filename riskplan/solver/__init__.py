"""One solve: its result, limits and progress, the driver, compiling, and one wrapper for each solver."""

from riskplan.solver.result import Check, Interrupted, Progress, Result, Status

__all__ = ["Check", "Interrupted", "Progress", "Result", "Status"]
