"""Pilot-point jobs through the drop-in class, against the Fortran of pypestutils."""

from __future__ import annotations

import logging
import os
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pypestutils.pestutilslib import PestUtilsLib as Fortran

from aquikrig.core.pestutils import PestUtilsLib

from timing import best_time, report_ratio

SIDE = 10_000.0


def centres(*counts: int) -> list[np.ndarray]:
    """The cell centres of a square or a slab, with x varying fastest."""
    axes = [(np.arange(n) + 0.5) * side / n for n, side in zip(counts, (SIDE, SIDE, SIDE / 10))]
    return [axis.ravel() for axis in np.meshgrid(*axes[::-1], indexing="ij")[::-1]]


def jobs(file: Path) -> list[tuple[str, float, Callable[[Any], object]]]:
    x, y, z, values = np.random.default_rng(0).uniform(0, SIDE, (4, 1000))
    large, small, slab = centres(500, 500), centres(200, 200), centres(50, 50, 16)
    ranges, bearings = 800 + small[0] / 20, small[1] / SIDE * 90

    def krige(cells: Any, length: Any, bearing: Any, most: int, library: Any) -> object:
        return library.calc_kriging_factors_2d(
            x, y, 1, *cells, 1, "exp", "ordinary", length, 2.0, bearing, 1e10, most, 1, file, 0
        )

    def automatic(library: Any) -> object:
        return library.calc_kriging_factors_auto_2d(x, y, 1, *small, 1, 1, 1.0, 0.0, file, 0)

    def in_space(library: Any) -> object:
        shape = (1000.0, 700.0, 200.0, 30.0, 0.0, 0.0, 1e6, 7e5, 2e5)
        return library.calc_kriging_factors_3d(
            x, y, z / 10, 1, *slab, 1, 1, "ordinary", 2, *shape, 20, 1, file, 0
        )

    def inverse_distance(library: Any) -> object:
        # The Fortran raises distance to the power 2 sqrt(invpow).
        power = 1.0 if isinstance(library, Fortran) else 2.0
        return library.ipd_interpolate_2d(x, y, 1, values, *small, 1, "none", 1.0, 0.0, power)

    return [
        ("250,000 cells, 12 neighbours", 10, partial(krige, large, 1000.0, 30.0, 12)),
        ("40,000 cells, 50 neighbours", 10, partial(krige, small, 1000.0, 30.0, 50)),
        (
            "40,000 cells, varying range and bearing, 25 neighbours",
            4,
            partial(krige, small, ranges, bearings, 25),
        ),
        ("40,000 cells, automatic range", 4, automatic),
        ("40,000 targets in 3-D, 20 neighbours", 10, in_space),
        ("inverse distance, power 2, 40,000 cells", 40, inverse_distance),
    ]


def main() -> int:
    fortran, ours = Fortran(logger_level=logging.ERROR), PestUtilsLib(logger_level=logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        table = jobs(Path(folder) / "factors.bin")
        peers = [best_time(partial(job, fortran), 2) for _, _, job in table]
        met = [
            report_ratio(name, peer, best_time(partial(job, ours), 7), floor)
            for (name, floor, job), peer in zip(table, peers)
        ]
        os.environ["AQUIKRIG_NO_NUMBA"] = "1"
        plain = best_time(partial(table[0][2], ours), 2)
        met.append(report_ratio(f"{table[0][0]}, without Numba", peers[0], plain, 0.7))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
