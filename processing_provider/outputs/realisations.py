"""Writing realisations, as the bands of a raster or as repeated features."""

from __future__ import annotations

import numpy as np

from ...core.tables.units import Unit
from .. import styles
from ..adapters.staging.destinations import name_and_style
from ..adapters.targets import FeatureTargets, RasterTargets, Targets
from ..job import Job


def write_realisations(
    job: Job,
    targets: Targets,
    realisations: np.ndarray,
    title: str,
    log: bool,
    raster_output: str,
    feature_output: str,
    unit: Unit | None = None,
) -> None:
    """Write a (realisations, targets) array to the output that suits the targets, if it is set."""
    values = targets.blank_inactive(realisations).ravel()
    if isinstance(targets, RasterTargets) and job.given(raster_output):
        band_names = [f"realisation {number + 1}" for number in range(len(realisations))]
        targets.write(job, raster_output, values, title, band_names, unit)
        name_and_style(job, raster_output, title, styles.surface(values, log, unit=unit))
    elif isinstance(targets, FeatureTargets) and job.given(feature_output):
        targets.write(job, feature_output, {"value": values}, len(realisations))
        name_and_style(job, feature_output, title, styles.graduated("value", values, log, unit))
