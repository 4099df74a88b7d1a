"""A target area, such as a plume, whose captured share is wanted."""

from __future__ import annotations

import numpy as np

from ....core.errors import InputError
from ....core.tracking.aquifer import Frame
from ....core.tracking.starts import within_polygons
from ...adapters.projection import Projection
from ...adapters.reading.shapes import polygon_parts
from ...adapters.reading.tables import Table
from ...form import POLYGON_LAYER, Form
from ...job import Job


def declare_plume(form: Form) -> None:
    tip = "Polygons, such as a plume. The share of their area that is captured is returned."
    form.layer("PLUME", "Target area", tip, POLYGON_LAYER)
    form.figure("SHARE_CAPTURED", "Mean share of the target area that is captured")


def plume_starts(job: Job, frame: Frame, projection: Projection, count: int) -> np.ndarray:
    """Its own even pattern, so that the share does not depend on the size of the cells."""
    if not job.given("PLUME"):
        return np.empty((0, 2))
    parts = polygon_parts(Table(job, "PLUME"), projection)
    starts = within_polygons([part.rings for part in parts], count)
    if not len(starts):
        raise InputError(f"{job.label('PLUME')} is too thin to sample. Buffer it.")
    cells = zip(frame.cells(frame.from_map(starts)), frame.shape)
    outside = np.logical_or(*((cell < 0) | (cell >= size) for cell, size in cells)).mean()
    if outside:
        job.monitor.warn(
            f"{outside:.1%} of the target area lies off the raster, and counts as not captured."
        )
    return starts
