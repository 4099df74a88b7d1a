"""The inputs of `pest_setup`: the bounds and groups of `parameters`, and the `observations`."""
