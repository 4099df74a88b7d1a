"""Parameters that say where the data are, and where the results go.

Start with `points`, the data, and `targets`, the raster, layer or model grid to fill. `zones`
divides both into groups, and `per_target` reads settings that vary from target to target.
"""
