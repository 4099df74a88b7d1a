"""Structural overlays: faults, channels and lenses whose values are blended into a background.

Start with `overlay`, which holds a structure and applies it. `weights` has the formula of the blend,
`shapes` turns drawn lines and polygons into a structure's vertices, and `continuity` finds where a
structure is too thin for the cells.
"""
