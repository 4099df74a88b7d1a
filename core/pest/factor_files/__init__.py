"""PEST's factor files, which store interpolation weights so that they can be applied many times.

Start with `header`, which gives the layout of the files of kriging and of overlays. `reader` reads
both kinds, `writer` writes kriging factors, and `overlay_factors` writes those of overlays.
`mf6_factors` is a separate format, for sampling a MODFLOW 6 grid at points.
"""
