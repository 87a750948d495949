"""One module for each method, and what they share. `search(instance, run, incumbent)` reports to the last two."""
