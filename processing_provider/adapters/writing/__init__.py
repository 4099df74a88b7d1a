"""Results written as vector layers and rasters, and read back to check that they are whole.

Start with `feature_output.write_features` and `raster_output.write_raster`.
"""
