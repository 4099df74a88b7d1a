"""The algorithms of the Variograms group: `fit_variogram` fits a model, `cross_validate` checks it.

Both read their inputs through `parameters.water_levels.surface`, as water-level kriging does.
"""

GROUP = "Variograms"
