"""The tables of docs/self-calibration.md: the thesis's cases, and the error at wells left out."""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "tests"))

from aquifers import avra_valley, calibrate

for interval in 0, 3, 7:
    for boundaries in False, True:
        settings = {
            "constraint_interval": interval,
            "calibrate_boundaries": boundaries,
            "head_limit": 50,
        }
        fit = calibrate(*avra_valley(), **settings)
        print(
            f"interval {interval}, boundaries {boundaries}: SSR {fit.ssr:.0f}, sd {fit.log_deviation:.2f}"
        )

measured = avra_valley()[1].values
print(
    f"default head error {fit.calibration.head_error:.2f}; rms before {(fit.ssr_before / 33) ** 0.5:.1f}"
)
for error in 0.3, None, 3, 5, 10, 20:
    whole = calibrate(*avra_valley(), **settings, head_error=error)
    left_out = [
        calibrate(*avra_valley(weights), **settings, head_error=error).computed_after.mean[well]
        for well, weights in enumerate(1 - np.eye(len(measured)))
    ]
    print(
        f"head error {whole.calibration.head_error:.2g}: "
        f"rms fitted {(whole.ssr / len(measured)) ** 0.5:.1f}, "
        f"left out {np.square(measured - left_out).mean() ** 0.5:.1f}, sd {whole.log_deviation:.2f}"
    )
