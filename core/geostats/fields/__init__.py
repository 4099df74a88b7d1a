"""Gaussian random fields, prior covariances, and summaries of many realisations.

Start with `simulation`, which draws realisations. It builds on `random_field` (one variogram
everywhere) and `varying_field` (a variogram that changes from place to place), and both of those
add up plane waves with `wave_sums`. `ensemble` seeds and summarises the realisations. `prior` makes
the covariance matrix of pilot points, and `moving_average` serves the PyPestUtils drop-in.
"""
