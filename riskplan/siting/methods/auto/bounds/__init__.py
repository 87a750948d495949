"""Lower bounds on one part of the search."""
