"""Realisations as bands, or as repeated features."""

from __future__ import annotations

import numpy as np

from .. import styles
from ..adapters.staging.destinations import present
from ..adapters.targets import FeatureTargets, RasterTargets, Targets
from ..job import Job


def write_members(
    job: Job, targets: Targets, members: np.ndarray, title: str, log: bool, outputs: tuple[str, str]
) -> None:
    """`members` has a row for each realisation. `outputs` name the raster and the features."""
    values = targets.masked(members).ravel()
    raster, features = outputs
    if isinstance(targets, RasterTargets) and job.given(raster):
        names = [f"realisation {number + 1}" for number in range(len(members))]
        targets.write(job, raster, values, title, names)
        present(job, raster, title, styles.surface(values, log))
    elif isinstance(targets, FeatureTargets) and job.given(features):
        targets.write(job, features, {"value": values}, len(members))
        present(job, features, title, styles.graduated("value", values, log))
