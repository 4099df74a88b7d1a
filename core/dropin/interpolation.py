"""The drop-in's kriging and inverse-distance methods."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..geostats.interpolation.estimation import interpolate
from ..geostats.interpolation.estimator import InterpolationMethod
from ..geostats.interpolation.inverse_distance import InverseDistance
from ..geostats.interpolation.kriging import Kriging
from ..geostats.interpolation.neighbours import Search
from ..geostats.interpolation.reapplying import apply_factors
from ..geostats.points import Points, Zoning
from ..geostats.variograms.anisotropy import Anisotropy, ellipsoid
from ..geostats.variograms.structure_file import pest_component
from ..geostats.variograms.variogram import Component, Variogram
from ..pest.factor_files.header import FactorFormat, FactorHeader
from ..pest.factor_files.reader import FactorFile
from ..pest.factor_files.writer import FactorWriter
from ..runtime.files import PathLike, Staging
from ..runtime.running import Monitor
from ..settings import Setting
from .base import (
    DropInBase,
    existing_file,
    integer_arrays,
    option_number,
    real_settings,
    stack_columns,
)
from .enum import FactorFileType, KrigType, TransType, VarioType


class InterpolationMethods(DropInBase):
    """The methods that interpolate from sources to targets. `PestUtilsLib` lists shared arguments."""

    # fmt: off
    def calc_kriging_factors_2d(
        self, ecs: Any, ncs: Any, zns: Any, ect: Any, nct: Any, znt: Any, vartype: Any,
        krigtype: Any, aa: Any, anis: Any, bearing: Any, searchrad: float, maxpts: int,
        minpts: int, factorfile: PathLike, factorfiletype: Any,
    ) -> int:
        """Write 2-D kriging factors, and return the number of targets written.

        The sources are at (`ecs`, `ncs`) in the zones `zns`, and the targets at (`ect`, `nct`) in the
        zones `znt`. Each target has its own variogram length `aa`, anisotropy `anis` and `bearing`.

        A target uses the nearest `maxpts` sources within a circle of radius `searchrad`. The call
        fails if a target finds fewer than `minpts`, unless those are all that its zone has.
        """
        message = f"calculated 2D kriging factors to '{Path(factorfile).name}'"
        with self._operation(message) as monitor:
            sources = stack_columns(ecs=ecs, ncs=ncs)
            targets = stack_columns(ect=ect, nct=nct)
            problem = _InterpolationProblem(sources, zns, targets, znt)
            length, ratio, bearing = problem.target_settings(aa=aa, anis=anis, bearing=bearing)
            model_number = option_number(VarioType, vartype)
            component = pest_component(model_number, length, Anisotropy(ratio, bearing))
            simple = option_number(KrigType, krigtype) == KrigType.simple
            _search(searchrad, minpts, maxpts)  # It checks `minpts` before any zone lowers it.
            methods: dict[Hashable, InterpolationMethod] = {}
            for zone, source_count in problem.source_counts().items():
                search = _search(searchrad, min(minpts, source_count), maxpts)
                methods[zone] = Kriging(Variogram((component,)), search, simple=simple)
            return problem.write_factors(methods, simple, factorfile, factorfiletype, monitor)

    def calc_kriging_factors_auto_2d(
        self, ecs: Any, ncs: Any, zns: Any, ect: Any, nct: Any, znt: Any, krigtype: Any,
        anis: Any, bearing: Any, factorfile: PathLike, factorfiletype: Any,
    ) -> int:
        """Write 2-D kriging factors with a range that follows the density of the sources.

        The variogram is exponential, and the search follows its range. The arguments and the result
        are those of `calc_kriging_factors_2d`.
        """
        message = f"calculated 2D auto kriging factors to '{Path(factorfile).name}'"
        with self._operation(message) as monitor:
            sources = stack_columns(ecs=ecs, ncs=ncs)
            targets = stack_columns(ect=ect, nct=nct)
            problem = _InterpolationProblem(sources, zns, targets, znt)
            ratio, bearing = problem.target_settings(anis=anis, bearing=bearing)
            component = Component(anisotropy=Anisotropy(ratio, bearing))
            simple = option_number(KrigType, krigtype) == KrigType.simple
            method = Kriging(Variogram((component,)), simple=simple)
            return problem.write_factors(method, simple, factorfile, factorfiletype, monitor)

    def calc_kriging_factors_3d(
        self, ecs: Any, ncs: Any, zcs: Any, zns: Any, ect: Any, nct: Any, zct: Any, znt: Any,
        zonenum: Any, krigtype: Any, vartype: Any, ahmax: Any, ahmin: Any, avert: Any,
        bearing: Any, dip: Any, rake: Any, srhmax: float, srhmin: float, srvert: float,
        maxpts: int, minpts: int, factorfile: PathLike, factorfiletype: Any,
    ) -> int:
        """Write 3-D kriging factors, and return the number of targets written.

        `zonenum` lists the zones. Each has one variogram: its entry of the model `vartype`, of the
        lengths `ahmax`, `ahmin` and `avert`, and of the angles `bearing`, `dip` and `rake`.

        The search is an ellipsoid with the zone's angles, whose radii along the same three axes are
        `srhmax`, `srhmin` and `srvert`. A target uses the nearest `maxpts` sources in it, and the
        call fails if a target finds fewer than `minpts`.
        """
        message = f"calculated 3D kriging factors to '{Path(factorfile).name}'"
        with self._operation(message) as monitor:
            zone_count = np.size(zonenum)
            zones, model_numbers = integer_arrays(
                zone_count, zonenum=zonenum, vartype=_model_numbers(vartype)
            )
            lengths_and_angles = real_settings(
                zone_count, ahmax=ahmax, ahmin=ahmin, avert=avert, bearing=bearing, dip=dip,
                rake=rake,
            )
            if len(set(zones.tolist())) < zone_count:
                raise InputError("'zonenum' lists a zone twice. List each once.")
            simple = option_number(KrigType, krigtype) == KrigType.simple
            methods: dict[Hashable, InterpolationMethod] = {}
            by_zone = np.broadcast(zones, model_numbers, *lengths_and_angles)
            for zone, model_number, along, across, vertical, *angles in by_zone:
                if zone == 0:
                    continue
                anisotropy = ellipsoid((along, across, vertical), *angles)
                component = pest_component(model_number, along, anisotropy)
                search_shape = ellipsoid((srhmax, srhmin, srvert), *angles)
                search = _search(srhmax, minpts, maxpts, search_shape)
                methods[int(zone)] = Kriging(Variogram((component,)), search, simple=simple)
            sources = stack_columns(ecs=ecs, ncs=ncs, zcs=zcs)
            targets = stack_columns(ect=ect, nct=nct, zct=zct)
            problem = _InterpolationProblem(sources, zns, targets, znt, zones.tolist())
            return problem.write_factors(methods, simple, factorfile, factorfiletype, monitor)

    def krige_using_file(
        self, factorfile: PathLike, factorfiletype: Any, mpts: int, krigtype: Any, transtype: Any,
        sourceval: Any, meanval: Any, nointerpval: float,
    ) -> dict[str, Any]:
        """Apply a file of kriging factors to the sources' values `sourceval`.

        `mpts` is the number of targets. `meanval` is the mean at each target for simple kriging,
        where None means 0. Both it and `sourceval` are plain values, even if `transtype` is log.

        Returns `targval`, the value at each target or else `nointerpval`, and `icount_interp`, the
        number of targets that got a value.
        """
        with self._operation(f"kriged using factor file '{Path(factorfile).name}'") as monitor:
            option_number(FactorFileType, factorfiletype)  # Only checked: the file shows its form.
            simple = option_number(KrigType, krigtype) == KrigType.simple
            values = np.asarray(sourceval, float)
            file = FactorFile(existing_file(factorfile))
            if values.ndim != 1:
                raise ValueError("Expected 'sourceval' to be 1-D.")
            header = file.header
            file.expect_counts(len(values), mpts, overlay=False)
            if header.simple_kriging != simple and header.file_format != FactorFormat.CLASSIC:
                kind = "simple" if header.simple_kriging else "ordinary"
                raise InputError(f"'{file.name}' holds {kind} kriging factors. Check 'krigtype'.")
            mean = None
            if header.simple_kriging:
                (mean,) = real_settings(int(mpts), meanval=0.0 if meanval is None else meanval)
            blocks = file.blocks(option_number(TransType, transtype) == TransType.log)
            points = Points(np.zeros((len(values), 2)), values)  # Factors need no coordinates.
            estimates = apply_factors(blocks, points, int(mpts), mean, monitor)
            has_value = ~np.isnan(estimates)
            return {
                "targval": np.where(has_value, estimates, nointerpval),
                "icount_interp": int(has_value.sum()),
            }

    def ipd_interpolate_2d(
        self, ecs: Any, ncs: Any, zns: Any, sourceval: Any, ect: Any, nct: Any, znt: Any,
        transtype: Any, anis: Any, bearing: Any, invpow: Any,
    ) -> np.ndarray:
        """Interpolate the sources' values `sourceval` to the targets by an inverse power of distance.

        A target takes the mean of all sources in its zone, weighted by distance to the power
        -`invpow`. Distances across the `bearing` are first multiplied by `anis`. Each target has its
        own three settings, and one in zone 0 gets the value 0.
        """
        with self._operation("undertook 2D inverse-power-of-distance interpolation") as monitor:
            sources = stack_columns(ecs=ecs, ncs=ncs)
            targets = stack_columns(ect=ect, nct=nct)
            problem = _InterpolationProblem(sources, zns, targets, znt)
            ratio, bearing, power = problem.target_settings(
                anis=anis, bearing=bearing, invpow=invpow
            )
            anisotropy = Anisotropy(ratio, bearing)
            return problem.inverse_distance(sourceval, power, anisotropy, transtype, monitor)

    def ipd_interpolate_3d(
        self, ecs: Any, ncs: Any, zcs: Any, zns: Any, sourceval: Any, ect: Any, nct: Any, zct: Any,
        znt: Any, transtype: Any, ahmax: Any, ahmin: Any, avert: Any, bearing: Any, dip: Any,
        rake: Any, invpow: Any,
    ) -> np.ndarray:
        """Interpolate by an inverse power of distance in 3-D, as `ipd_interpolate_2d` does in 2-D.

        Each target's anisotropy is an ellipsoid with the axes `ahmax`, `ahmin` and `avert`, of which
        only the ratios matter, and the angles `bearing`, `dip` and `rake`.
        """
        with self._operation("undertook 3D inverse-power-of-distance interpolation") as monitor:
            sources = stack_columns(ecs=ecs, ncs=ncs, zcs=zcs)
            targets = stack_columns(ect=ect, nct=nct, zct=zct)
            problem = _InterpolationProblem(sources, zns, targets, znt)
            along, across, vertical, power = problem.target_settings(
                ahmax=ahmax, ahmin=ahmin, avert=avert, invpow=invpow
            )
            angles = problem.target_settings(bearing=bearing, dip=dip, rake=rake)
            anisotropy = ellipsoid((along, across, vertical), *angles)
            return problem.inverse_distance(sourceval, power, anisotropy, transtype, monitor)
    # fmt: on


def _model_numbers(vartype: Any) -> int | list[int]:
    """The number of one variogram model, or the numbers of several, however they are given."""
    models = np.atleast_1d(np.array(vartype, object))
    numbers = [option_number(VarioType, model) for model in models]
    return numbers if len(numbers) > 1 else numbers[0]


def _search(
    radius: float, min_points: int, max_points: int, anisotropy: Anisotropy | None = None
) -> Search:
    if max_points < 1:
        raise InputError(f"'maxpts' is {max_points}. It must be 1 or more.")
    finite_radius = None if radius == np.inf else radius
    return Search(finite_radius, int(min_points), int(max_points), anisotropy)


class _InterpolationProblem:
    """Sources and targets with the library's integer zones, where 0 means left out.

    A factor file holds its targets zone by zone, in `zone_order` or else as the zones first appear.
    """

    def __init__(
        self,
        sources: np.ndarray,
        source_zones: Any,
        targets: np.ndarray,
        target_zones: Any,
        zone_order: list[int] | None = None,
    ) -> None:
        self._sources = sources
        self._targets = targets
        (self._source_zones,) = integer_arrays(len(sources), zns=source_zones)
        (target_zones,) = integer_arrays(len(targets), znt=target_zones)
        self._active = target_zones != 0
        self._zoning = Zoning.of(target_zones)
        if zone_order is not None:
            labels = list(dict.fromkeys([*zone_order, *self._zoning.labels]))
            new_codes = np.array([labels.index(label) for label in self._zoning.labels], np.int32)
            self._zoning = Zoning(new_codes[self._zoning.codes], labels)

    def source_counts(self) -> dict[Hashable, int]:
        """The number of sources in each zone."""
        zones, counts = np.unique(self._source_zones, return_counts=True)
        return dict(zip(zones.tolist(), counts.tolist()))

    def target_settings(self, **arguments: Any) -> list[Setting]:
        """Each argument as one number, or as a number for each target.

        A target in zone 0 may hold anything, so it takes the setting of the first active target.
        """
        if self._active.any() and not self._active.all():
            first_active = int(np.argmax(self._active))
            for name, value in arguments.items():
                if np.shape(value) == self._active.shape:
                    arguments[name] = np.where(self._active, value, np.asarray(value)[first_active])
        return real_settings(len(self._targets), **arguments)

    def write_factors(
        self,
        method: InterpolationMethod | Mapping[Hashable, InterpolationMethod],
        simple: bool,
        path: PathLike,
        factorfiletype: Any,
        monitor: Monitor,
    ) -> int:
        """Write the factor file, whole or not at all, and return the number of targets in it."""
        target_count, dimensions = self._targets.shape
        file_format = FactorFormat(option_number(FactorFileType, factorfiletype))
        header = FactorHeader(file_format, len(self._sources), target_count, dimensions, simple)
        with Staging() as staging, open(staging.path_for(path), "wb") as file:
            writer = FactorWriter(file, header)
            # Factors do not depend on the values, so zeros serve. NaN marks a target with none.
            values = self._interpolate(np.zeros(len(self._sources)), method, monitor, writer)
            if (missed := np.flatnonzero(np.isnan(values) & self._active)).size:
                raise InputError(
                    f"Target {missed[0] + 1} has fewer than 'minpts' sources within the search "
                    "radius. Widen the radius, or lower 'minpts'."
                )
        return int(self._active.sum())

    def inverse_distance(
        self,
        sourceval: Any,
        power: Setting,
        anisotropy: Anisotropy,
        transtype: Any,
        monitor: Monitor,
    ) -> np.ndarray:
        """The inverse-distance estimate at each target, and 0 at those in zone 0."""
        log = option_number(TransType, transtype) == TransType.log
        # Stacking the values beside the eastings checks that there is one for each source.
        _, values = stack_columns(ecs=self._sources[:, 0], sourceval=sourceval).T
        method = InverseDistance(power=power, anisotropy=anisotropy, log=log)
        return np.where(self._active, self._interpolate(values, method, monitor), 0.0)

    def _interpolate(
        self,
        values: np.ndarray,
        method: InterpolationMethod | Mapping[Hashable, InterpolationMethod],
        monitor: Monitor,
        writer: FactorWriter | None = None,
    ) -> np.ndarray:
        source_zones = [None if zone == 0 else zone for zone in self._source_zones.tolist()]
        points = Points(self._sources, values, source_zones)
        return interpolate(
            points, self._targets, method, zones=self._zoning, monitor=monitor, _on_factors=writer
        ).values
