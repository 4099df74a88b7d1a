"""The parameters that the tracking algorithms share, and their conversion for `core.tracking`.

Start with `heads.HeadRaster`, which reads the raster together with its `aquifer` and its `sinks`.
"""
