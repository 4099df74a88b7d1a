"""Geostatistics on plain arrays, with no knowledge of groundwater.

Start with `points`, which holds the data, then `variograms` and `interpolation`. `fields` draws
random fields, `overlays` blends faults and channels into a background, and `placement` lays out
pilot points. `nearest` is the nearest-neighbour search under the interpolators.

A *source* is a place with a known value, and a *target* is a place where a value is wanted.
"""
