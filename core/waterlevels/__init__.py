"""Water-level maps by universal kriging, with the effects of wells, lines and ponds as drift.

A water level is a drift plus a spatially correlated residual. `drift` lists the drift's terms,
`elements` gives their shapes, and `design` evaluates them at the measurements. Start reading at
`surface`, the fitted model that `mapping`, `validation`, `realisations` and `physics` all use.
"""
