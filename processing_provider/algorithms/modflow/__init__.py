"""Algorithms that show a MODFLOW model's grid and results.

Start with `modflow_grid`, the simplest. They read the model through `parameters.modflow`, and the
work is done in `core.modflow`.
"""

GROUP = "MODFLOW"
