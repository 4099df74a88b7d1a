"""Sets of outputs that algorithms share, such as estimates, pathlines and capture zones.

A module's `declare_` functions add a set to a `Form`, and its `write_` functions write the core's
results to the outputs that a `Job` asks for. Start with `estimates`, which the interpolators use.
"""
