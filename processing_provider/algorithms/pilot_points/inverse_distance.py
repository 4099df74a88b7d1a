from __future__ import annotations

from ....core.geostats.interpolation.inverse_distance import InverseDistance, Weighting
from ....core.geostats.points import Points
from ....core.geostats.variograms.anisotropy import Anisotropy
from ...form import Form
from ...job import Job
from ...outputs import estimates
from ...outputs.factors import declare_factors
from ...parameters.interpolation.limits import declare_limits
from ...parameters.interpolation.search import declare_search, read_search
from ...parameters.places import targets
from ...parameters.places.per_target import PerTargetSettings, declare_varying
from ...parameters.places.points import declare_elevation, declare_log_transform, declare_points
from ...parameters.places.zones import declare_zones
from ...parameters.variograms import variogram
from ...parameters.variograms.variogram import along_axes
from .interpolator import Interpolator


class InverseDistanceInterpolation(Interpolator):
    ID = "inverse_distance"
    TITLE = "Inverse-distance interpolation"
    TAGS = "idw, shepard, nearest neighbour, interpolation, adh"
    OUTPUT_SUFFIX = "inverse distance"
    HELP = f"""Interpolates by a weighted mean of the points, in two or three dimensions. The
    result stays within the range of the data.

    <b>Inverse power</b> weighs a point at distance d by 1/d<sup>power</sup>. <b>Modified
    Shepard</b>, as in AdH, weighs it by ((R − d)/(R d))², where R is the distance to the farthest
    point that the search takes. <b>Nearest neighbour</b> copies the value of the nearest point.

    The anisotropy multiplies distances across the bearing, which is in degrees clockwise from
    north. It acts on the weights; the search itself is a circle or a sphere.

    {targets.TARGETS_HELP}

    <b>3-D.</b> The job is three-dimensional if an elevation field, target elevations or
    <i>Work in 3-D</i> is set. Elevations are positive upwards."""

    def declare(self, form: Form) -> None:
        declare_points(form)
        declare_log_transform(form, "The result is then a geometric mean.")
        methods = ("Inverse power", "Modified Shepard", "Nearest neighbour")
        tip = "This sets how a point's weight falls with its distance from the target."
        form.choice("METHOD", "Method", tip, methods)
        tip = "Only the inverse power method uses it. A higher power favours nearer points."
        form.number("POWER", "Power", tip, 2.0)
        targets.declare_targets(form)
        variogram.declare_anisotropy(form, advanced=True)
        declare_search(form)
        declare_zones(form)
        declare_limits(form)
        tip = "Distances then include elevation, which is the Z of the layers' geometry by default."
        form.switch("USE_Z", "Work in 3-D", tip, advanced=True)
        declare_elevation(form, advanced=True)
        targets.declare_target_elevations(form, advanced=True)
        targets.declare_target_elevation_field(form)
        tip = "In 3-D, vertical distances are multiplied by this number."
        form.number("VERTICAL_ANISOTROPY", "Vertical anisotropy", tip, 1.0, advanced=True)
        variogram.declare_tilt(form)
        for name in ("ANISOTROPY", "BEARING"):
            declare_varying(form, name, name.capitalize())
        estimates.declare_estimates(form)
        declare_factors(form)

    def dimensions(self, job: Job) -> int:
        is_3d = job.switch("USE_Z") or job.given("Z_FIELD", "TARGET_ELEVATIONS", "TARGET_Z_FIELD")
        return 3 if is_3d else 2

    def read_method(self, settings: PerTargetSettings, points: Points) -> InverseDistance:
        job = settings.job
        anisotropy = Anisotropy(
            settings.setting("ANISOTROPY", 1.0),
            settings.setting("BEARING", 0.0),
            job.number("VERTICAL_ANISOTROPY"),
            job.number("DIP"),
            job.number("RAKE"),
        )
        anisotropy = along_axes(anisotropy, settings.projection.axes)
        weighting = Weighting(job.integer("METHOD"))
        log = job.switch("LOG_TRANSFORM")
        return InverseDistance(weighting, job.number("POWER"), anisotropy, read_search(job), log)
