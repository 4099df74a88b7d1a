"""Readers of the files that describe a model's grid, with one module for each format.

Start with `any_grid.read_grid`, which recognises the format and returns a `ModelGrid`.
"""
