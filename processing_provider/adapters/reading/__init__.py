"""Input layers and workbooks, read into arrays and columns.

Start with `tables` for vector layers and `rasters` for rasters. `shapes` and `cell_input` build on
`tables`. `layer_files` finds the files behind a layer, so that no output replaces them.
"""
