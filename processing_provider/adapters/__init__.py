"""The conversions between QGIS layers and the arrays of the core.

`reading` turns inputs into arrays, in the working CRS that `projection` chooses. `targets` holds the
places where values are wanted. `writing` turns results into layers, which `staging` puts in place.
"""
