"""The algorithms that turn values at pilot points into a map of an aquifer property.

Start with `interpolator`, which runs the two kriging algorithms and inverse distance; their own
files only declare parameters and build a method. `apply_factors` reuses stored weights,
`place_pilot_points` lays out the points, and `structural_overlay` adds faults and channels.
"""

GROUP = "Pilot points"
