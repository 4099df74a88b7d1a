"""A variogram that is given without measurements, in two or three dimensions."""

from __future__ import annotations

from collections.abc import Callable

from ....core.errors import InputError
from ....core.geostats.variograms.anisotropy import Anisotropy
from ....core.settings import Setting, require
from ...form import Form
from ...job import Job
from . import variogram

# The settings that may vary from place to place, with their labels.
VARYING = {
    "RANGE": "Range",
    "SILL": "Sill",
    "ANISOTROPY": "Anisotropy",
    "BEARING": "Bearing",
    "RANGE_VERTICAL": "Vertical range",
    "DIP": "Dip",
    "RAKE": "Rake",
}


def declare_prior(form: Form, range_tip: str, sill_tip: str) -> None:
    variogram.declare_variogram(form, range_tip)
    variogram.declare_variogram_details(form, sill_tip)
    variogram.declare_anisotropy(form)
    variogram.declare_zone_structures(form)
    tip = "Elevations then come from the Z of the geometry, or the layers of the model grid."
    form.switch("USE_Z", "Work in 3-D", tip, advanced=True)
    tip = "In 3-D. If it is empty, the range along the bearing."
    form.number("RANGE_VERTICAL", "Vertical range", tip, advanced=True)
    variogram.declare_tilt(form)


def read_dimensions(job: Job) -> int:
    if job.switch("USE_Z") or job.given("Z_FIELD", "TARGET_ELEVATIONS", "TARGET_Z_FIELD"):
        return 3
    spatial = [
        f"{name}_{kind}"
        for name in ("RANGE_VERTICAL", "DIP", "RAKE")
        for kind in ("FIELD", "RASTER")
    ]
    used = [name for name in spatial if job.given(name)]
    if used := used + [name for name in ("RANGE_VERTICAL", "DIP", "RAKE") if job.number(name)]:
        raise InputError(
            f"{job.label(used[0])} applies only in 3-D. Clear it, or turn on {job.label('USE_Z')}."
        )
    return 2


def read_shape(
    job: Job, setting: Callable[[str], Setting | None], dimensions: int
) -> tuple[Setting | None, Anisotropy]:
    """The range and the anisotropy. `setting` reads one of `VARYING`."""
    reach, vertical = setting("RANGE"), setting("RANGE_VERTICAL")
    vertical_ratio: Setting = 1.0
    if vertical is not None:
        if reach is None:
            raise InputError(f"A vertical range needs {job.label('RANGE')}. Set that too.")
        require(reach, "The range", above=0)
        require(vertical, "The vertical range", above=0)
        vertical_ratio = reach / vertical
    elif dimensions == 3:
        job.monitor.warn("No vertical range is given, so it is as long as the horizontal one.")
    ratio, bearing, dip, rake = (setting(name) for name in ("ANISOTROPY", "BEARING", "DIP", "RAKE"))
    return reach, Anisotropy(ratio, bearing, vertical_ratio, dip, rake)  # type: ignore[arg-type]
