"""The drop-in's covariance matrices and random fields. All instances share one generator."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import InputError
from ..geostats.fields.moving_average import Window, moving_averages
from ..geostats.fields.prior import Prior, covariance_matrix
from ..geostats.points import Points, coincident_groups
from ..geostats.variograms.anisotropy import Anisotropy, ellipsoid
from ..geostats.variograms.structure_file import PEST_MODELS, pest_component
from ..geostats.variograms.variogram import Component, Model, Variogram
from ..runtime.running import Monitor
from ..settings import Setting, require, select
from .base import Base, coordinates, integers, option, reals, shared_random
from .enum import TransType, VarioType


class UncertaintyMethods(Base):
    # fmt: off
    def build_covar_matrix_2d(
        self, ec: Any, nc: Any, zn: Any, vartype: Any, nugget: Any, aa: Any, sill: Any, anis: Any,
        bearing: Any, ldcovmat: int,
    ) -> np.ndarray:
        """The covariance matrix of pilot points, with `ldcovmat` rows."""
        with self._operation("calculated covariance matrix for 2D pilot points") as log:
            places = coordinates(ec=ec, nc=nc)
            length, ratio, angle = reals(len(places), aa=aa, anis=anis, bearing=bearing)
            part = pest_component(option(VarioType, vartype), length, Anisotropy(ratio, angle))
            return _matrix(places, zn, part, sill, nugget, ldcovmat, log)

    def build_covar_matrix_3d(
        self, ec: Any, nc: Any, zc: Any, zn: Any, vartype: Any, nugget: Any, sill: Any, ahmax: Any,
        ahmin: Any, avert: Any, bearing: Any, dip: Any, rake: Any, ldcovmat: int,
    ) -> np.ndarray:
        """As `build_covar_matrix_2d`, in three dimensions."""
        with self._operation("calculated covariance matrix for 3D pilot points") as log:
            places = coordinates(ec=ec, nc=nc, zc=zc)
            a, b, c = reals(len(places), ahmax=ahmax, ahmin=ahmin, avert=avert)
            angles = reals(len(places), bearing=bearing, dip=dip, rake=rake)
            part = pest_component(option(VarioType, vartype), a, ellipsoid((a, b, c), *angles))
            return _matrix(places, zn, part, sill, nugget, ldcovmat, log)

    def initialize_randgen(self, iseed: int) -> None:
        """Seed the generator. Later fields continue its stream."""
        with self._operation("initialized the random number generator"):
            shared_random[:] = [np.random.default_rng(int(iseed) % 2**64)]

    def fieldgen2d_sva(
        self, ec: Any, nc: Any, area: Any, active: Any, mean: Any, var: Any, aa: Any, anis: Any,
        bearing: Any, transtype: Any, avetype: Any, power: float, nreal: int,
    ) -> np.ndarray:
        """Moving-average fields, with a row for each node and a column for each realisation."""
        with self._operation("generated 2D stochastic fields") as log:
            nodes = _Nodes(coordinates(ec=ec, nc=nc), active)
            length, ratio, angle, volume = nodes.settings(aa=aa, anis=anis, bearing=bearing, area=area)
            shape = _window(avetype, length, Anisotropy(ratio, angle), power)
            return nodes.fields(volume, shape, mean, var, transtype, nreal, log)

    def fieldgen3d_sva(
        self, ec: Any, nc: Any, zc: Any, area: Any, height: Any, active: Any, mean: Any, var: Any,
        ahmax: Any, ahmin: Any, avert: Any, bearing: Any, dip: Any, rake: Any, transtype: Any,
        avetype: Any, power: float, nreal: int,
    ) -> np.ndarray:
        """As `fieldgen2d_sva`, in three dimensions."""
        with self._operation("generated 3D stochastic fields") as log:
            nodes = _Nodes(coordinates(ec=ec, nc=nc, zc=zc), active)
            a, b, c, area, height = nodes.settings(
                ahmax=ahmax, ahmin=ahmin, avert=avert, area=area, height=height
            )
            require(height, "The height", above=0)
            angles = nodes.settings(bearing=bearing, dip=dip, rake=rake)
            shape = _window(avetype, a, ellipsoid((a, b, c), *angles), power)
            return nodes.fields(area * height, shape, mean, var, transtype, nreal, log)
    # fmt: on


def _window(kind: Any, length: Setting, anisotropy: Anisotropy, power: float) -> Window:
    model, scale = PEST_MODELS[option(VarioType, kind)]
    require(length, "The range", above=0)
    if model == Model.POWER:
        require(power, "The power", above=0)
    return Window(model, length * scale, anisotropy, power)


def _matrix(
    places: np.ndarray,
    zn: Any,
    part: Component,
    sill: Any,
    nugget: Any,
    rows: int,
    monitor: Monitor,
) -> np.ndarray:
    count = len(places)
    (zones,) = integers(count, zn=zn)
    if rows < count:
        raise InputError(f"'ldcovmat' is {rows}. It must be at least the {count} points.")
    if not zones.all():
        raise InputError("'zn' holds a 0. Give every point a zone, or leave the point out.")
    if len(set(zip(coincident_groups(places).tolist(), zones.tolist()))) < count:
        raise InputError("Two points of one zone coincide. Remove one of them.")
    prior = Prior(Variogram((part,)), *reals(count, sill=sill, nugget=nugget))
    matrix = covariance_matrix(Points(places, np.zeros(count), zones.tolist()), prior, monitor)
    return np.pad(matrix, ((0, rows - count), (0, 0)))


class _Nodes:
    """The active ones. What a setting holds at the others does not matter."""

    def __init__(self, places: np.ndarray, active: Any) -> None:
        self._count = len(places)
        self._rows = np.flatnonzero(integers(self._count, active=active)[0])
        self._places = places[self._rows]
        if not len(self._rows):
            raise InputError("No node is active. Check 'active'.")

    def settings(self, **arguments: Any) -> list[Setting]:
        for name, value in arguments.items():
            if np.shape(value) not in ((), (self._count,)):
                raise ValueError(f"Expected '{name}' to be a scalar or of length {self._count}.")
        return reals(len(self._rows), **{n: select(v, self._rows) for n, v in arguments.items()})

    def fields(
        self,
        volume: Setting,
        shape: Window,
        mean: Any,
        var: Any,
        transtype: Any,
        nreal: int,
        monitor: Monitor,
    ) -> np.ndarray:
        log = option(TransType, transtype) == TransType.log
        mean, var = self.settings(mean=mean, var=var)
        require(volume, "The area", above=0)
        require(mean, "The mean", above=0 if log else None)
        require(var, "The variance", at_least=0)
        require(nreal, "'nreal'", at_least=1)
        if not shared_random:
            raise InputError("The random generator has no seed. Call 'initialize_randgen' first.")
        noise = shared_random[0].standard_normal((nreal, self._count)).T[self._rows]
        volumes = np.full(len(self._rows), volume)
        unit = moving_averages(self._places, volumes, shape, noise, monitor).T
        spread = unit * np.sqrt(var)
        fields = np.zeros((nreal, self._count))
        fields[:, self._rows] = mean * 10 ** np.minimum(spread, 100) if log else mean + spread
        return fields.T
