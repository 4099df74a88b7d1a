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


def declare_aquifer(form: Form) -> None:
    tip = (
        "Give it in the length unit of the coordinates. Its time unit is also the unit of every "
        "time in the inputs and the outputs."
    )
    form.number("CONDUCTIVITY", "Hydraulic conductivity", tip)
    declare_porosity(form)
    declare_longest_time(form)
    tip = (
        "The thickness changes the velocities only where it varies, or with a transmissivity. If it "
        "is set, each well's cone in the heads is also checked against the well's rate."
    )
    form.number("THICKNESS", "Saturated thickness", tip, advanced=True)
    declare_retardation(form)
    tip = (
        "This raster replaces the single number. Where it has no value, or 0, there is no aquifer."
    )
    for name in "CONDUCTIVITY", "POROSITY", "THICKNESS":
        form.raster(f"{name}_RASTER", f"{name.capitalize()} from a raster", tip, advanced=True)
    tip = "This raster replaces the conductivity. It needs a thickness too."
    form.raster("TRANSMISSIVITY_RASTER", "Transmissivity from a raster", tip, advanced=True)


def declare_porosity(form: Form) -> None:
    form.number("POROSITY", "Effective porosity", "Give it as a fraction, such as 0.25.")


def read_aquifer(
    job: Job, grid: RasterGrid, projection: Projection, *, times_matter: bool
) -> Aquifer:
    """The aquifer on `grid`, with stand-ins for a missing conductivity or porosity.

    They get a warning if `times_matter`, that is, if a result depends on how fast the water moves.
    """

    def raster_or_number(name: str) -> Setting | None:
        if job.given(f"{name}_RASTER"):
            return Raster(job, f"{name}_RASTER").sample(grid, projection)
        return job.optional_number(name)

    def value_or_stand_in(name: str, stand_in: float, warn: bool) -> Setting:
        value = raster_or_number(name)
        if value is None and warn:
            job.monitor.warn(
                f"{job.label(name)} is not set, so {stand_in:g} is used. The times are not real ones."
            )
        return stand_in if value is None else value

    job.only_one_of("CONDUCTIVITY_RASTER", "TRANSMISSIVITY_RASTER")
    transmissivity = raster_or_number("TRANSMISSIVITY")
    return Aquifer(
        conductivity=value_or_stand_in(
            "CONDUCTIVITY", 1.0, warn=times_matter and transmissivity is None
        ),
        porosity=value_or_stand_in("POROSITY", 0.25, warn=times_matter),
        thickness=raster_or_number("THICKNESS"),
        retardation=job.number("RETARDATION", 1.0),
        transmissivity=transmissivity,
    )
