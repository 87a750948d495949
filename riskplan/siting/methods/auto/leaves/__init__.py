"""Benders branch-and-cut on the few options that remain at a leaf of the tree."""
