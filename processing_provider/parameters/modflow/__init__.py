"""Parameters that the MODFLOW algorithms share.

Start with `model`, which opens the grid and the result files and reads the chosen layers and
times. `sampling` reads the bores and measurements that results are compared with.
"""
