"""The branch-and-bound tree over sites and lines."""
