"""The algorithms for prior covariances, random fields and conditional simulation.

Each file holds one algorithm; `random_fields` is the simplest to start with. Their numerics are in
`core.geostats.fields` and `core.waterlevels.realisations`.
"""

GROUP = "Uncertainty"
