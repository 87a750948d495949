"""Many solves: workers, Dask, checkpoints and progress."""
