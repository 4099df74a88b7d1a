"""Overlays, covariance matrices and random fields, against pypestutils and GSTools."""

from __future__ import annotations

import logging
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import gstools
import numpy as np
from pypestutils.pestutilslib import PestUtilsLib as Fortran

from aquikrig.core import Component, Monitor, Variogram
from aquikrig.core.geometry.raster_grid import RasterGrid
from aquikrig.core.geostats.fields.simulation import FieldModel, random_fields
from aquikrig.core.pestutils import PestUtilsLib

from pilot_points import SIDE, centres
from timing import best_time, report_ratio


def jobs(file: Path) -> list[tuple[str, float, Callable[[Any], object]]]:
    random = np.random.default_rng(0)
    steps = random.normal(0, SIDE / 40, (10, 20, 2)) + random.normal(0, SIDE / 60, (10, 1, 2))
    vertices = (random.uniform(0.3, 0.7, (10, 1, 2)) * SIDE + steps.cumsum(axis=1)).reshape(-1, 2)
    (x, y), cells, nodes = random.uniform(0, SIDE, (2, 1000)), centres(300, 300), centres(100, 100)

    ranges = random.uniform(3000, 9000, 1000)  # So uneven that the spherical matrix needs repair.

    def overlay(library: Any) -> object:
        structures = *vertices.T, np.repeat(np.arange(10), 20), 100.0, 100.0, "polylinear", 2.0
        return library.calc_structural_overlay_factors(*structures, *cells, 1, file, "binary")

    def matrix(model: str, library: Any) -> object:
        return library.build_covar_matrix_2d(x, y, 1, model, 0.0, ranges, 1.0, 2.0, 30.0, 1000)

    def fields(model: str, library: Any) -> object:
        library.initialize_randgen(1)
        shape = 500 + nodes[0] / 20, 2.0, nodes[1] / SIDE * 90
        return library.fieldgen2d_sva(*nodes, 1e4, 1, 0.0, 1.0, *shape, "none", model, 2.0, 20)

    models = "exp", "spher", "gauss"
    return [
        ("overlay factors, 10 structures, 90,000 cells", 5, overlay),
        *((f"covariance of 1,000 points, {each}", 10, partial(matrix, each)) for each in models),
        *(
            (f"20 moving averages of 10,000 cells, {each}", 5, partial(fields, each))
            for each in models
        ),
    ]


def stationary_field() -> bool:
    model = FieldModel(Variogram((Component(range=150.0),)), 0.0)
    grid, axis = RasterGrid.covering((0, 0, 1000, 1000), 1), np.arange(1000.0)
    peer = gstools.SRF(gstools.Exponential(dim=2, var=1, len_scale=50), seed=1)
    return report_ratio(
        "a stationary field of 1,000 x 1,000 cells, GSTools",
        best_time(lambda: peer.structured([axis, axis]), 1),
        best_time(lambda: random_fields(model, grid, 1400.0, 1, 1, Monitor()), 3),
        10,
    )


def main() -> int:
    fortran, ours = Fortran(logger_level=logging.ERROR), PestUtilsLib(logger_level=logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        met = [
            report_ratio(
                name, best_time(partial(job, fortran), 2), best_time(partial(job, ours), 5), floor
            )
            for name, floor, job in jobs(Path(folder) / "factors.bin")
        ]
    return 0 if all([*met, stationary_field()]) else 1


if __name__ == "__main__":
    sys.exit(main())
