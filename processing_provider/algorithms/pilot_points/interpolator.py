"""The steps that kriging and inverse distance share."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Mapping

from ....core.geostats.interpolation.estimation import interpolate
from ....core.geostats.interpolation.estimator import InterpolationMethod
from ....core.geostats.points import Points
from ...algorithm import Algorithm
from ...job import Job
from ...outputs.estimates import RASTER_OUTPUTS, wants_variance, write_estimates
from ...outputs.factors import factor_writer
from ...parameters.interpolation.limits import read_limits
from ...parameters.places.per_target import PerTargetSettings
from ...parameters.places.points import read_points
from ...parameters.places.targets import read_targets
from ...parameters.places.zones import read_zones
from . import GROUP


class Interpolator(Algorithm):
    """The base of the algorithms that interpolate points onto targets.

    A subclass declares the parameters, and builds the method from them in `read_method`.
    """

    GROUP = GROUP
    OUTPUT_SUFFIX: str  # for the output's name, as in "conductivity (kriged)"

    def dimensions(self, job: Job) -> int:
        return 2

    def read_method(
        self, settings: PerTargetSettings, points: Points
    ) -> InterpolationMethod | Mapping[Hashable, InterpolationMethod]:
        """The method for one set of targets, or a method for each zone."""
        raise NotImplementedError

    def execute(self, job: Job) -> None:
        data = read_points(job, self.dimensions(job))
        limits = read_limits(job)
        target_sets = read_targets(job, data, RASTER_OUTPUTS)
        for step, targets in enumerate(target_sets):
            is_main = step == 0  # Only one set of targets gets the factor file and the array.
            job.monitor.stage(step / len(target_sets), (step + 0.95) / len(target_sets))
            points, zones = read_zones(job, data, targets)
            method = self.read_method(PerTargetSettings(job, targets, data.projection), points)
            methods = list(method.values()) if isinstance(method, Mapping) else [method]
            with contextlib.ExitStack() as files:
                writer = None
                if is_main and job.given("OUTPUT_FACTORS"):
                    writer = files.enter_context(factor_writer(job, data, targets, methods))
                estimates = interpolate(
                    points,
                    targets.locations,
                    method,
                    zones=zones,
                    variance=wants_variance(job, targets),
                    limits=limits,
                    monitor=job.monitor,
                    _on_factors=writer,
                )
            title = f"{job.text('VALUE_FIELD')} ({self.OUTPUT_SUFFIX})"
            log = all(zone_method.log for zone_method in methods)
            write_estimates(job, targets, estimates, title, log, unit=data.unit, main=is_main)
