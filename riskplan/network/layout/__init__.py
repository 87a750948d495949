"""From a layout of turbines and substations to candidate cables."""

from riskplan.network.layout.propose import from_layout

__all__ = ["from_layout"]
