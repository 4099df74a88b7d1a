"""MODFLOW's grids and results, and what is worked out from them.

Start with `grids.ModelGrid`, which the readers in `grid_files` return. `records` states the layout
of result files, `result_file` reads their values, and `results` puts those on the grid. Values at
bores (`sampling`, `residuals`), zone budgets (`budgets`) and flows between cells (`faces`) are
worked out from there.

Nodes and layers count from 0, except in the header fields of a record, which are kept as stored.
"""
