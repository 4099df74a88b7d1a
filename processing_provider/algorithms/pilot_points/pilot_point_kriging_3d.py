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
from ...parameters.places.per_target import PerTargetSettings, declare_varying
from ...parameters.places.points import declare_elevation, declare_log_transform, declare_points
from ...parameters.places.zones import declare_zones
from ...parameters.variograms import variogram
from .interpolator import Interpolator

_RANGE_LABELS = {
    "RANGE": "Range along the bearing",
    "RANGE_ACROSS": "Range across the bearing",
    "RANGE_VERTICAL": "Vertical range",
}


class PilotPointKriging3d(Interpolator):
    ID = "pilot_point_kriging_3d"
    TITLE = "Pilot-point kriging in 3-D"
    TAGS = "kriging, interpolation, pest, ppk2fac3d, three-dimensional, volume"
    OUTPUT_SUFFIX = "kriged"
    HELP = f"""Kriges point values in three dimensions, onto rasters at given elevations, a layer
    or a model grid.

    Give the range along the bearing, or a structure file. If you leave the range across the
    bearing or the vertical range empty, it equals the range along the bearing. Elevations are
    positive upwards, in the units of the ranges, and the dip is positive upwards too.

    {variogram.VARIOGRAM_HELP} For the power model only the ratios of the three ranges count.

    {targets.TARGETS_HELP} A raster or model grid needs <i>Target elevations</i>; a target layer
    may have its own elevations.

    <b>Search.</b> The search is an ellipsoid with the variogram's angles. Radii that are left
    empty follow the ratios of the ranges. Where those vary by target, typical values are used."""

    def declare(self, form: Form) -> None:
        declare_points(form)
        declare_elevation(form)
        declare_log_transform(form, kriging.LOG_TIP)
        variogram.declare_variogram(
            form, "It is needed unless you give a structure file.", _RANGE_LABELS["RANGE"]
        )
        tip = "If it is empty, it equals the range along the bearing."
        for name in ("RANGE_ACROSS", "RANGE_VERTICAL"):
            form.number(name, _RANGE_LABELS[name], tip)
        variogram.declare_variogram_details(form, kriging.SILL_TIP)
        variogram.declare_bearing(form)
        variogram.declare_tilt(form)
        targets.declare_target_elevations(form)
        targets.declare_targets(form)
        targets.declare_target_elevation_field(form)
        variogram.declare_zone_structures(form)
        declare_zones(form)
        declare_search(form, "It applies along the bearing.")
        tip = "If it is empty, it follows from the search radius and the ratio of the ranges."
        form.number("SEARCH_RADIUS_ACROSS", "Search radius across the bearing", tip, advanced=True)
        form.number("SEARCH_RADIUS_VERTICAL", "Vertical search radius", tip, advanced=True)
        declare_limits(form)
        kriging.declare_kriging_type(form)
        for name, label in {**_RANGE_LABELS, "BEARING": "Bearing"}.items():
            declare_varying(form, name, label)
        estimates.declare_estimates(form, variance=True, label="Kriged raster")
        declare_factors(form)

    def dimensions(self, job: Job) -> int:
        return 3

    def read_method(
        self, settings: PerTargetSettings, points: Points
    ) -> Kriging | Mapping[Hashable, Kriging]:
        return kriging.read_kriging(
            settings,
            points,
            _read_range_and_anisotropy,
            partial(_read_search_ellipsoid, settings.job),
        )


def _read_range_and_anisotropy(settings: PerTargetSettings) -> tuple[Setting, Anisotropy]:
    job = settings.job
    along = settings.optional("RANGE")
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
    bearing = settings.setting("BEARING", 0.0)
    return along, ellipsoid(ranges, bearing, job.number("DIP"), job.number("RAKE"))


def _read_search_ellipsoid(job: Job, model: Variogram) -> Search:
    job.needs("SEARCH_RADIUS_ACROSS", "SEARCH_RADIUS")
    job.needs("SEARCH_RADIUS_VERTICAL", "SEARCH_RADIUS")
    anisotropy = search_ellipsoid(
        model.components[0].anisotropy,
        along=job.optional_number("SEARCH_RADIUS"),
        across=job.optional_number("SEARCH_RADIUS_ACROSS"),
        vertical=job.optional_number("SEARCH_RADIUS_VERTICAL"),
    )
    return read_search(job, anisotropy)
