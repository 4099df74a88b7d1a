"""The parameters that the algorithms with structural overlays share.

Start with `structures`, which reads lines and polygons with their values, widths and decay
distances. `background` reads the values that they are laid over.
"""
