"""The shortage that a plan leaves in each scenario, and its risk."""
