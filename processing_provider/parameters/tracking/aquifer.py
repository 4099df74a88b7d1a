"""The aquifer's properties, each a number or a raster."""

from __future__ import annotations

from ....core.geometry.raster_grid import RasterGrid
from ....core.settings import Setting
from ....core.tracking.aquifer import Aquifer
from ...adapters.projection import Projection
from ...adapters.reading.rasters import Raster
from ...form import Form
from ...job import Job
from .particles import declare_longest_time, declare_retardation

_STAND_INS = {"CONDUCTIVITY": 1.0, "POROSITY": 0.25}


def declare_aquifer(form: Form) -> None:
    tip = "In the length unit of the coordinates. Its time unit is that of every time in and out."
    form.number("CONDUCTIVITY", "Hydraulic conductivity", tip)
    form.number("POROSITY", "Effective porosity", "A fraction, such as 0.25.")
    declare_longest_time(form)
    tip = "Matters where it varies, or with a transmissivity. With it, cones are checked against the rates."
    form.number("THICKNESS", "Saturated thickness", tip, advanced=True)
    declare_retardation(form)
    for name, label in (
        ("CONDUCTIVITY", "Conductivity"),
        ("POROSITY", "Porosity"),
        ("THICKNESS", "Thickness"),
    ):
        tip = "Replaces the number. Where it has no value, or 0, there is no aquifer."
        form.raster(f"{name}_RASTER", f"{label} from a raster", tip, advanced=True)
    tip = "With a thickness, it replaces the conductivity."
    form.raster("TRANSMISSIVITY_RASTER", "Transmissivity from a raster", tip, advanced=True)


def read_aquifer(job: Job, grid: RasterGrid, projection: Projection, *, timed: bool) -> Aquifer:
    """`timed` says whether any result depends on how fast the water moves."""

    def setting(name: str) -> Setting | None:
        if job.given(f"{name}_RASTER"):
            return Raster(job, f"{name}_RASTER").sample(grid, projection)
        return job.optional_number(name)

    job.only_one_of("CONDUCTIVITY_RASTER", "TRANSMISSIVITY_RASTER")
    transmissivity, values = setting("TRANSMISSIVITY"), []
    for name, stand_in in _STAND_INS.items():
        value = setting(name)
        if value is None and timed and (name == "POROSITY" or transmissivity is None):
            job.monitor.warn(
                f"{job.label(name)} is not set, so {stand_in:g} is used. The times are not real ones."
            )
        values.append(stand_in if value is None else value)
    return Aquifer(
        values[0], values[1], setting("THICKNESS"), job.number("RETARDATION", 1.0), transmissivity
    )
