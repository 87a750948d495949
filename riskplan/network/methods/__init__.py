"""One module for each method, and what they share.

A method's `search(instance, run, incumbent)` reports through its last two arguments. Its `prepare(instance)` compiles
what `search` needs for instances of that kind.
"""
