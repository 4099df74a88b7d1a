"""The algorithms of the Calibration group, which fit aquifer properties to measurements.

Each module holds one algorithm. `self_calibration` runs the flow model of `core.calibration`.
"""

GROUP = "Calibration"
