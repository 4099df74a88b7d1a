"""Geometry in plan: raster grids, the cells of model layers, lines and polygons.

Throughout the core, `places` is an array of coordinates with a row for each point. Start with
`locations`, which says how a grid stands in for such an array. `raster_grid` holds the grids of
rasters, and `planes` those of groundwater models.
"""
