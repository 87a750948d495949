"""`riskplan siting`."""

from riskplan.cli.siting import plans, studies
from riskplan.cli.siting.options import app

__all__ = ["app", "plans", "studies"]
