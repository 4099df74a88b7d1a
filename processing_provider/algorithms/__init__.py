"""The algorithms: one folder for each toolbox group, and one file for each algorithm.

An algorithm declares its parameters, reads them, calls the core and writes its outputs. It holds no
numerics. Start with `pilot_points.pilot_point_kriging` and its base in `pilot_points.interpolator`.
A new algorithm must also be listed in `provider.ALGORITHMS`.
"""
