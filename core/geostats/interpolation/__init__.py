"""Interpolation from points to targets, by kriging or by inverse distance.

Start with `estimation.interpolate`, which splits a job into zones and blocks of targets, and gives
each block to a method: `kriging` or `inverse_distance`, through the protocol in `estimator`.
`neighbours` chooses each target's sources. A method's weights are `factors`, which can be stored
and then applied to new values by `reapplying`. `limits` bounds the results and fills the gaps.
"""
