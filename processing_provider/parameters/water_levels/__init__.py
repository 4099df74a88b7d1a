"""The parameters of every algorithm that kriges with a drift.

Start at `survey`, which reads the measurements and settles what they mean. It uses `drift` for the
terms of the drift, and that uses `stresses` for the layers of wells, lines, ponds and rivers.
`surface` adds the variogram and fits the model. `land_surface` compares a map with the ground.
"""
