from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import partial

from ....core.errors import InputError
from ....core.geostats.interpolation.kriging import Kriging
from ....core.geostats.interpolation.neighbours import Search
from ....core.geostats.points import Points
from ....core.geostats.variograms.anisotropy import Anisotropy, ellipsoid, search_ellipsoid
from ....core.geostats.variograms.variogram import Variogram
from ....core.settings import Setting
from ...form import Form
from ...job import Job
from ...outputs import estimates
from ...outputs.factors import declare_factors
from ...parameters.interpolation import kriging
from ...parameters.interpolation.limits import declare_limits
from ...parameters.interpolation.search import declare_search, read_search
from ...parameters.places import targets
from ...parameters.places.per_target import PerTarget, declare_varying
from ...parameters.places.points import declare_elevation, declare_log_transform, declare_points
from ...parameters.places.zones import declare_zones
from ...parameters.variograms import variogram
from .interpolator import Interpolator

_RANGES = {
    "RANGE": "Range along the bearing",
    "RANGE_ACROSS": "Range across the bearing",
    "RANGE_VERTICAL": "Vertical range",
}


class PilotPointKriging3d(Interpolator):
    ID = "pilot_point_kriging_3d"
    TITLE = "Pilot-point kriging in 3-D"
    TAGS = "kriging, interpolation, pest, ppk2fac3d, three-dimensional, volume"
    RESULT = "kriged"
    HELP = f"""Kriges point values in three dimensions, onto rasters at given elevations, a layer
    or a model grid.

    Give the range along the bearing, or a structure file. A range across the bearing or a
    vertical range that is left empty equals it. Elevations are positive upwards, in the units of
    the ranges, and the dip is positive upwards too.

    {variogram.VARIOGRAM_HELP} For the power model only the ratios of the three ranges count.

    {targets.TARGETS_HELP} A raster or model grid needs <i>Target elevations</i>; a target layer
    may bring its own.

    <b>Search.</b> The search is an ellipsoid with the variogram's angles. Radii that are left
    empty follow the ratios of the ranges. Where those vary by target, typical values are used."""

    def declare(self, form: Form) -> None:
        declare_points(form)
        declare_elevation(form)
        declare_log_transform(form, kriging.LOG_TIP)
        variogram.declare_variogram(
            form, "Needed unless there is a structure file.", _RANGES["RANGE"]
        )
        for name in ("RANGE_ACROSS", "RANGE_VERTICAL"):
            form.number(name, _RANGES[name], "If it is empty, the range along the bearing.")
        variogram.declare_variogram_details(form, kriging.SILL_TIP)
        variogram.declare_bearing(form)
        variogram.declare_tilt(form)
        targets.declare_target_elevations(form)
        targets.declare_targets(form)
        targets.declare_target_elevation_field(form)
        variogram.declare_zone_structures(form)
        declare_zones(form)
        declare_search(form, "It applies along the bearing.")
        tip = "If it is empty, in the same proportion to the search radius as the ranges."
        form.number("SEARCH_RADIUS_ACROSS", "Search radius across the bearing", tip, advanced=True)
        form.number("SEARCH_RADIUS_VERTICAL", "Vertical search radius", tip, advanced=True)
        declare_limits(form)
        kriging.declare_kriging_type(form)
        for name, label in {**_RANGES, "BEARING": "Bearing"}.items():
            declare_varying(form, name, label)
        estimates.declare_estimates(form, variance=True, label="Kriged raster")
        declare_factors(form)

    def dimensions(self, job: Job) -> int:
        return 3

    def read_method(
        self, settings: PerTarget, points: Points
    ) -> Kriging | Mapping[Hashable, Kriging]:
        return kriging.read_kriging(settings, points, _shape, partial(_search, settings.job))


def _shape(settings: PerTarget) -> tuple[Setting, Anisotropy]:
    job, along = settings.job, settings.optional("RANGE")
    if along is None:
        raise InputError(
            f"Kriging in 3-D needs {job.label('RANGE')} or {job.label('VARIOGRAM_FILE')}. Set one."
        )
    if not settings.given("RANGE_VERTICAL"):
        job.monitor.warn("No vertical range is given, so it is as long as the horizontal one.")
    ranges = (
        along,
        settings.setting("RANGE_ACROSS", along),
        settings.setting("RANGE_VERTICAL", along),
    )
    return along, ellipsoid(
        ranges, settings.setting("BEARING", 0.0), job.number("DIP"), job.number("RAKE")
    )


def _search(job: Job, model: Variogram) -> Search:
    job.needs("SEARCH_RADIUS_ACROSS", "SEARCH_RADIUS")
    job.needs("SEARCH_RADIUS_VERTICAL", "SEARCH_RADIUS")
    radii = [job.optional_number(f"SEARCH_RADIUS{axis}") for axis in ("", "_ACROSS", "_VERTICAL")]
    return read_search(job, search_ellipsoid(model.components[0].anisotropy, *radii))
