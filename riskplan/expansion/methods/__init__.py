"""The methods. Each module named in `solve.METHODS` has a function `search`."""
