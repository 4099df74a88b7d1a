"""The land surface, with which a water-level map is compared."""

from __future__ import annotations

import numpy as np

from ....core.errors import InputError
from ....core.geometry.locations import Locations
from ....core.tables.units import HEAD_UNITS, Dimension
from ....core.waterlevels.land_surface import mistaken_ground_unit
from ...adapters.reading.raster_markers import RasterContent
from ...adapters.reading.rasters import Raster
from ...form import Form
from ...job import Job
from ..units import raster_unit
from .survey import Survey


def declare_land_surface(form: Form) -> None:
    tip = (
        "With this raster of ground levels, a warning says where the map stands above the ground, and "
        "the depth to water can be mapped. It does not change the map of the heads."
    )
    form.raster("LAND_SURFACE", "Land surface", tip, advanced=True)
    tip = "If it is empty, it is the unit that the raster records, or else that of the heads."
    form.named_choice(
        "LAND_SURFACE_UNIT", "Unit of the land surface", tip, HEAD_UNITS, advanced=True
    )


class LandSurface:
    """The raster `LAND_SURFACE`, in the unit of a survey's heads."""

    def __init__(self, job: Job, survey: Survey) -> None:
        self._job = job
        self._projection = survey.data.projection
        self._raster = Raster(job, "LAND_SURFACE", content=RasterContent.LEVELS)
        unit = raster_unit(job, self._raster, "LAND_SURFACE_UNIT", Dimension.LENGTH)
        head_unit = survey.units.taken_head
        self._factor = unit.factor_to(head_unit) if unit and head_unit else 1.0
        points = survey.data.points
        ground = self._factor * self._raster.sample(points.coordinates, self._projection)
        if likely := mistaken_ground_unit(ground, points.values, survey.units.head):
            raise InputError(
                f"At the wells, the {self._raster.name} and the heads differ by the factor between "
                f"feet and metres, so the raster seems to be in {likely}. Set "
                f"{job.label('LAND_SURFACE_UNIT')} and {job.label('HEAD_UNIT')}."
            )
        if unit is None:
            job.monitor.note(
                f"The {self._raster.name} states no unit, so it is taken to be in that of the heads."
            )

    def depths_to_water(self, heads: np.ndarray, targets: Locations) -> np.ndarray:
        """The ground level less each row of `heads`, with NaN where either is unknown."""
        ground = self._factor * self._raster.sample(targets, self._projection)
        if np.isnan(ground).all():
            raise InputError(
                f"The {self._raster.name} has no value anywhere on the map. Check its extent and CRS."
            )
        mapped = ~np.isnan(heads).all(axis=0)
        if uncovered := np.count_nonzero(mapped & np.isnan(ground)):
            self._job.monitor.note(
                f"The {self._raster.name} has no value under {uncovered / mapped.sum():.0%} of the map."
            )
        return ground - heads
