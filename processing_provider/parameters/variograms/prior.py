"""A variogram that is given without measurements, in two or three dimensions."""

from __future__ import annotations

from collections.abc import Callable

from ....core.errors import InputError
from ....core.geometry.axes import MapAxes
from ....core.geostats.variograms.anisotropy import Anisotropy
from ....core.settings import Setting, require
from ...form import Form
from ...job import Job
from . import variogram

# The settings that may vary from place to place, with their labels.
VARYING_SETTINGS = {
    "RANGE": "Range",
    "SILL": "Sill",
    "ANISOTROPY": "Anisotropy",
    "BEARING": "Bearing",
    "RANGE_VERTICAL": "Vertical range",
    "DIP": "Dip",
    "RAKE": "Rake",
}
_SETTINGS_OF_3D = ("RANGE_VERTICAL", "DIP", "RAKE")


def declare_prior(form: Form, range_tip: str, sill_tip: str) -> None:
    """Declare the variogram. The two tips say what an empty range and an empty sill mean."""
    variogram.declare_variogram(form, range_tip)
    variogram.declare_variogram_details(form, sill_tip)
    variogram.declare_anisotropy(form)
    variogram.declare_zone_structures(form)
    tip = (
        "In 3-D, elevations come from the Z of the geometry, or from the layers of the model grid."
    )
    form.switch("USE_Z", "Work in 3-D", tip, advanced=True)
    tip = "This applies only in 3-D. If it is empty, the range along the bearing is used."
    form.number("RANGE_VERTICAL", "Vertical range", tip, advanced=True)
    variogram.declare_tilt(form)


def read_dimensions(job: Job) -> int:
    """The number of dimensions, 2 or 3. In 2-D, the settings that apply only in 3-D are refused."""
    if job.switch("USE_Z") or job.given("Z_FIELD", "TARGET_ELEVATIONS", "TARGET_Z_FIELD"):
        return 3
    varying = [f"{name}_{source}" for name in _SETTINGS_OF_3D for source in ("FIELD", "RASTER")]
    needing_3d = [name for name in varying if job.given(name)]
    needing_3d += [name for name in _SETTINGS_OF_3D if job.number(name) != 0]
    if needing_3d:
        raise InputError(
            f"{job.label(needing_3d[0])} applies only in 3-D. Clear it, or turn on {job.label('USE_Z')}."
        )
    return 2


def read_range_and_anisotropy(
    job: Job, read_setting: Callable[[str], Setting | None], dimensions: int, axes: MapAxes
) -> tuple[Setting | None, Anisotropy]:
    """The practical range along the bearing, or None if it is not given, and the anisotropy.

    `read_setting` takes a name from `VARYING_SETTINGS`, and returns one number or one for each place.
    """
    practical_range = read_setting("RANGE")
    vertical_range = read_setting("RANGE_VERTICAL")
    vertical_ratio: Setting = 1.0
    if vertical_range is not None:
        if practical_range is None:
            raise InputError(f"A vertical range needs {job.label('RANGE')}. Set that too.")
        require(practical_range, "The range", above=0)
        require(vertical_range, "The vertical range", above=0)
        vertical_ratio = practical_range / vertical_range
    elif dimensions == 3:
        job.monitor.warn("No vertical range is given, so it is as long as the horizontal one.")
    # These four parameters have defaults, so none of them is None.
    ratio, bearing, dip, rake = map(read_setting, ("ANISOTROPY", "BEARING", "DIP", "RAKE"))
    typed = Anisotropy(ratio, bearing, vertical_ratio, dip, rake)  # type: ignore[arg-type]
    return practical_range, variogram.along_axes(typed, axes)
