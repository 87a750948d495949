"""Good plans from relaxed ones."""
