"""Variograms: their models, their evaluation, and their fitting to data.

Start with `variogram` and `anisotropy`, which define the public classes. `semivariance` evaluates
a model, and `covariance` factorises its matrix for a set of points. `variography` computes
experimental variograms, and `fitting` fits a model, with `regression` for the drift and
`subsampling` for large data. `structure_file` reads and writes PEST's variograms, and
`diagnostics` holds the warnings about kriging equations.
"""
