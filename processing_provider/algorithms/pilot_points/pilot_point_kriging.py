from __future__ import annotations

from collections.abc import Hashable, Mapping

from ....core.geostats.interpolation.kriging import Kriging
from ....core.geostats.points import Points
from ...form import Form
from ...outputs import estimates
from ...outputs.factors import declare_factors
from ...parameters.interpolation import kriging
from ...parameters.interpolation.limits import declare_limits
from ...parameters.interpolation.search import declare_search, read_search
from ...parameters.places.per_target import PerTargetSettings, declare_varying
from ...parameters.places.points import declare_log_transform, declare_points
from ...parameters.places.targets import TARGETS_HELP, declare_targets
from ...parameters.places.zones import declare_zones
from ...parameters.variograms import variogram
from .interpolator import Interpolator


class PilotPointKriging(Interpolator):
    ID = "pilot_point_kriging"
    TITLE = "Pilot-point kriging"
    TAGS = "kriging, interpolation, pest, ppk2fac, conductivity, transmissivity"
    OUTPUT_SUFFIX = "kriged"
    HELP = f"""Kriges point values onto a raster, a layer or a model grid.

    Only the points and their value field are needed. For conductivity and transmissivity, turn
    on the log transform: the map is then positive, and is the median rather than the mean.

    {variogram.VARIOGRAM_HELP}

    With no range, each target gets three times the local spacing of the points, as in PEST's
    automatic kriging. Unless you set a search radius or a largest number of points, the search
    then ends at that range too.

    {TARGETS_HELP}

    <b>Advanced.</b> With zones, each target uses only the points of its own zone. Range,
    anisotropy and bearing can vary from target to target. A factor file lets <i>Apply factors</i>
    or PEST make the map again with new values."""

    def declare(self, form: Form) -> None:
        declare_points(form)
        declare_log_transform(form, kriging.LOG_TIP)
        variogram.declare_variogram(form, "If it is empty, it follows the density of the points.")
        variogram.declare_variogram_details(form, kriging.SILL_TIP)
        variogram.declare_anisotropy(form)
        declare_targets(form)
        variogram.declare_zone_structures(form)
        declare_zones(form)
        declare_search(form)
        declare_limits(form)
        kriging.declare_kriging_type(form)
        for name in ("RANGE", "ANISOTROPY", "BEARING"):
            declare_varying(form, name, name.capitalize())
        estimates.declare_estimates(form, variance=True, label="Kriged raster")
        declare_factors(form)

    def read_method(
        self, settings: PerTargetSettings, points: Points
    ) -> Kriging | Mapping[Hashable, Kriging]:
        return kriging.read_kriging(
            settings,
            points,
            kriging.read_range_and_anisotropy_2d,
            lambda _: read_search(settings.job),
        )
