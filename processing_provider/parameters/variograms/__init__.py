"""Parameters that describe a variogram.

Start with `variogram`, which reads one from the dialog or from a PEST structure file. `prior`
builds on it for covariance matrices and random fields.
"""
