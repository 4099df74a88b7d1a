"""The drop-in's kriging and inverse-distance methods."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..geostats.interpolation.estimation import interpolate
from ..geostats.interpolation.estimator import Method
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
from .base import Base, coordinates, existing, integers, option, reals
from .enum import FactorFileType, KrigType, TransType, VarioType


class InterpolationMethods(Base):
    # fmt: off
    def calc_kriging_factors_2d(
        self, ecs: Any, ncs: Any, zns: Any, ect: Any, nct: Any, znt: Any, vartype: Any,
        krigtype: Any, aa: Any, anis: Any, bearing: Any, searchrad: float, maxpts: int,
        minpts: int, factorfile: PathLike, factorfiletype: Any,
    ) -> int:
        """Write 2-D kriging factors, and return the number of targets written."""
        with self._operation(f"calculated 2D kriging factors to '{Path(factorfile).name}'") as log:
            job = _Job(coordinates(ecs=ecs, ncs=ncs), zns, coordinates(ect=ect, nct=nct), znt)
            length, ratio, angle = job.settings(aa=aa, anis=anis, bearing=bearing)
            part = pest_component(option(VarioType, vartype), length, Anisotropy(ratio, angle))
            simple = option(KrigType, krigtype) == KrigType.simple
            _search(searchrad, minpts, maxpts)
            methods = {
                zone: Kriging(
                    Variogram((part,)), _search(searchrad, min(minpts, size), maxpts), simple=simple
                )
                for zone, size in job.zone_sizes().items()
            }
            return job.write_factors(methods, simple, factorfile, factorfiletype, log)

    def calc_kriging_factors_auto_2d(
        self, ecs: Any, ncs: Any, zns: Any, ect: Any, nct: Any, znt: Any, krigtype: Any,
        anis: Any, bearing: Any, factorfile: PathLike, factorfiletype: Any,
    ) -> int:
        """Write 2-D kriging factors with a range that follows the density of the points."""
        done = f"calculated 2D auto kriging factors to '{Path(factorfile).name}'"
        with self._operation(done) as log:
            job = _Job(coordinates(ecs=ecs, ncs=ncs), zns, coordinates(ect=ect, nct=nct), znt)
            part = Component(anisotropy=Anisotropy(*job.settings(anis=anis, bearing=bearing)))
            simple = option(KrigType, krigtype) == KrigType.simple
            method = Kriging(Variogram((part,)), simple=simple)
            return job.write_factors(method, simple, factorfile, factorfiletype, log)

    def calc_kriging_factors_3d(
        self, ecs: Any, ncs: Any, zcs: Any, zns: Any, ect: Any, nct: Any, zct: Any, znt: Any,
        zonenum: Any, krigtype: Any, vartype: Any, ahmax: Any, ahmin: Any, avert: Any,
        bearing: Any, dip: Any, rake: Any, srhmax: float, srhmin: float, srvert: float,
        maxpts: int, minpts: int, factorfile: PathLike, factorfiletype: Any,
    ) -> int:
        """Write 3-D kriging factors, with one variogram for each zone of `zonenum`."""
        with self._operation(f"calculated 3D kriging factors to '{Path(factorfile).name}'") as log:
            count = np.size(zonenum)
            kinds = [option(VarioType, kind) for kind in np.atleast_1d(np.array(vartype, object))]
            zones, types = integers(
                count, zonenum=zonenum, vartype=kinds if len(kinds) > 1 else kinds[0]
            )
            shapes = reals(
                count, ahmax=ahmax, ahmin=ahmin, avert=avert, bearing=bearing, dip=dip, rake=rake
            )
            if len(set(zones.tolist())) < count:
                raise InputError("'zonenum' lists a zone twice. List each once.")
            simple = option(KrigType, krigtype) == KrigType.simple
            methods: dict[Hashable, Method] = {}
            for zone, kind, a, b, c, *angles in np.broadcast(zones, types, *shapes):
                if zone:
                    part = pest_component(kind, a, ellipsoid((a, b, c), *angles))
                    reach = ellipsoid((srhmax, srhmin, srvert), *angles)
                    search = _search(srhmax, minpts, maxpts, reach)
                    methods[int(zone)] = Kriging(Variogram((part,)), search, simple=simple)
            sources = coordinates(ecs=ecs, ncs=ncs, zcs=zcs)
            job = _Job(sources, zns, coordinates(ect=ect, nct=nct, zct=zct), znt, zones.tolist())
            return job.write_factors(methods, simple, factorfile, factorfiletype, log)

    def krige_using_file(
        self, factorfile: PathLike, factorfiletype: Any, mpts: int, krigtype: Any, transtype: Any,
        sourceval: Any, meanval: Any, nointerpval: float,
    ) -> dict[str, Any]:
        """Apply a factor file. Returns `targval` and `icount_interp`."""
        with self._operation(f"kriged using factor file '{Path(factorfile).name}'") as log:
            option(FactorFileType, factorfiletype)  # The form is recognised from the file.
            simple = option(KrigType, krigtype) == KrigType.simple
            values = np.asarray(sourceval, float)
            file = FactorFile(existing(factorfile))
            if values.ndim != 1:
                raise ValueError("Expected 'sourceval' to be 1-D.")
            header = file.header
            file.expect(len(values), mpts, overlay=False)
            if header.simple != simple and header.form != FactorFormat.CLASSIC:
                kind = "simple" if header.simple else "ordinary"
                raise InputError(f"'{file.name}' holds {kind} kriging factors. Check 'krigtype'.")
            mean = None
            if header.simple:
                (mean,) = reals(int(mpts), meanval=0.0 if meanval is None else meanval)
            blocks = file.blocks(option(TransType, transtype) == TransType.log)
            points = Points(np.zeros((len(values), 2)), values)
            estimates = apply_factors(blocks, points, int(mpts), mean, log)
            found = ~np.isnan(estimates)
            targval = np.where(found, estimates, nointerpval)
            return {"targval": targval, "icount_interp": int(found.sum())}

    def ipd_interpolate_2d(
        self, ecs: Any, ncs: Any, zns: Any, sourceval: Any, ect: Any, nct: Any, znt: Any,
        transtype: Any, anis: Any, bearing: Any, invpow: Any,
    ) -> np.ndarray:
        """Weigh all sources of a target's zone by distance to the power -`invpow`."""
        with self._operation("undertook 2D inverse-power-of-distance interpolation") as log:
            job = _Job(coordinates(ecs=ecs, ncs=ncs), zns, coordinates(ect=ect, nct=nct), znt)
            ratio, angle, power = job.settings(anis=anis, bearing=bearing, invpow=invpow)
            return job.weigh(sourceval, power, Anisotropy(ratio, angle), transtype, log)

    def ipd_interpolate_3d(
        self, ecs: Any, ncs: Any, zcs: Any, zns: Any, sourceval: Any, ect: Any, nct: Any, zct: Any,
        znt: Any, transtype: Any, ahmax: Any, ahmin: Any, avert: Any, bearing: Any, dip: Any,
        rake: Any, invpow: Any,
    ) -> np.ndarray:
        """As `ipd_interpolate_2d`, in three dimensions."""
        with self._operation("undertook 3D inverse-power-of-distance interpolation") as log:
            sources = coordinates(ecs=ecs, ncs=ncs, zcs=zcs)
            job = _Job(sources, zns, coordinates(ect=ect, nct=nct, zct=zct), znt)
            a, b, c, power = job.settings(ahmax=ahmax, ahmin=ahmin, avert=avert, invpow=invpow)
            anisotropy = ellipsoid((a, b, c), *job.settings(bearing=bearing, dip=dip, rake=rake))
            return job.weigh(sourceval, power, anisotropy, transtype, log)
    # fmt: on


def _search(radius: float, least: int, most: int, shape: Anisotropy | None = None) -> Search:
    if most < 1:
        raise InputError(f"'maxpts' is {most}. It must be 1 or more.")
    return Search(None if radius == np.inf else radius, int(least), int(most), shape)


class _Job:
    """Sources and targets with the library's integer zones, where 0 means left out."""

    def __init__(
        self,
        sources: np.ndarray,
        zns: Any,
        targets: np.ndarray,
        znt: Any,
        zone_order: list[int] | None = None,
    ) -> None:
        self._sources, self._targets = sources, targets
        (self._source_zones,) = integers(len(sources), zns=zns)
        (target_zones,) = integers(len(targets), znt=znt)
        self._active = target_zones != 0
        self._zoning = Zoning.of(target_zones)
        if zone_order is not None:
            labels = list(dict.fromkeys([*zone_order, *self._zoning.labels]))
            codes = np.array([labels.index(label) for label in self._zoning.labels], np.int32)
            self._zoning = Zoning(codes[self._zoning.codes], labels)

    def zone_sizes(self) -> dict[Hashable, int]:
        zones, sizes = np.unique(self._source_zones, return_counts=True)
        return dict(zip(zones.tolist(), sizes.tolist()))

    def settings(self, **arguments: Any) -> list[Setting]:
        """Per-target settings. What they hold at the targets left out does not matter."""
        if self._active.any() and not self._active.all():
            first = int(np.argmax(self._active))
            for name, value in arguments.items():
                if np.shape(value) == self._active.shape:
                    arguments[name] = np.where(self._active, value, np.asarray(value)[first])
        return reals(len(self._targets), **arguments)

    def write_factors(
        self,
        method: Method | Mapping[Hashable, Method],
        simple: bool,
        path: PathLike,
        form: Any,
        monitor: Monitor,
    ) -> int:
        count, dimensions = self._targets.shape
        form = FactorFormat(option(FactorFileType, form))
        header = FactorHeader(form, len(self._sources), count, dimensions, simple)
        with Staging() as staging, open(staging.path_for(path), "wb") as file:
            writer = FactorWriter(file, header)
            values = self._interpolate(np.zeros(len(self._sources)), method, monitor, writer)
            if (missed := np.flatnonzero(np.isnan(values) & self._active)).size:
                raise InputError(
                    f"Target {missed[0] + 1} has fewer than 'minpts' sources within the search "
                    "radius. Widen the radius, or lower 'minpts'."
                )
        return int(self._active.sum())

    def weigh(
        self, values: Any, power: Setting, anisotropy: Anisotropy, transtype: Any, monitor: Monitor
    ) -> np.ndarray:
        log = option(TransType, transtype) == TransType.log
        values = coordinates(ecs=self._sources[:, 0], sourceval=values)[:, 1]
        method = InverseDistance(power=power, anisotropy=anisotropy, log=log)
        return np.where(self._active, self._interpolate(values, method, monitor), 0.0)

    def _interpolate(
        self,
        values: np.ndarray,
        method: Method | Mapping[Hashable, Method],
        monitor: Monitor,
        writer: FactorWriter | None = None,
    ) -> np.ndarray:
        points = Points(
            self._sources, values, [zone or None for zone in self._source_zones.tolist()]
        )
        return interpolate(
            points, self._targets, method, zones=self._zoning, monitor=monitor, _on_factors=writer
        ).values
