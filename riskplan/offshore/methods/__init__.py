"""The methods. Each has `load()`, which returns `search(instance, run, incumbent)` ready to run."""
