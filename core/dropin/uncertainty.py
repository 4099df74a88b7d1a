"""The drop-in's covariance matrices and random fields. All instances share one generator."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import InputError
from ..geostats.fields.moving_average import AveragingWindow, moving_averages
from ..geostats.fields.prior import PriorVariogram, covariance_matrix
from ..geostats.points import Points, coincident_groups
from ..geostats.variograms.anisotropy import Anisotropy, ellipsoid
from ..geostats.variograms.structure_file import PEST_MODELS, pest_component
from ..geostats.variograms.variogram import Component, Model, Variogram
from ..runtime.running import Monitor
from ..settings import Setting, require, setting_at
from .base import (
    DropInBase,
    SharedRandom,
    integer_arrays,
    option_number,
    real_settings,
    stack_columns,
)
from .enum import TransType, VarioType

_LARGEST_LOG_DEVIATION = 100  # as in the library, where it keeps a power of ten finite


class UncertaintyMethods(DropInBase):
    """The methods for prior covariances and random fields. `PestUtilsLib` lists shared arguments."""

    # fmt: off
    def build_covar_matrix_2d(
        self, ec: Any, nc: Any, zn: Any, vartype: Any, nugget: Any, aa: Any, sill: Any, anis: Any,
        bearing: Any, ldcovmat: int,
    ) -> np.ndarray:
        """The covariance matrix of pilot points at the eastings `ec` and northings `nc`.

        Points of different zones `zn` are independent, and no zone may be 0. Each point has its own
        `nugget`, `sill` (without the nugget), variogram length `aa`, anisotropy `anis` and `bearing`.

        The result has a column for each point, and `ldcovmat` rows. That is Fortran's leading
        dimension: at least the number of points, with zeros in any spare rows.
        """
        with self._operation("calculated covariance matrix for 2D pilot points") as monitor:
            places = stack_columns(ec=ec, nc=nc)
            length, ratio, bearing = real_settings(len(places), aa=aa, anis=anis, bearing=bearing)
            model_number = option_number(VarioType, vartype)
            component = pest_component(model_number, length, Anisotropy(ratio, bearing))
            return _padded_covariance(places, zn, component, sill, nugget, ldcovmat, monitor)

    def build_covar_matrix_3d(
        self, ec: Any, nc: Any, zc: Any, zn: Any, vartype: Any, nugget: Any, sill: Any, ahmax: Any,
        ahmin: Any, avert: Any, bearing: Any, dip: Any, rake: Any, ldcovmat: int,
    ) -> np.ndarray:
        """The covariance matrix of pilot points in 3-D, like that of `build_covar_matrix_2d`.

        Each point also has an elevation `zc`. Its variogram has the lengths `ahmax`, `ahmin` and
        `avert`, and the angles `bearing`, `dip` and `rake`.
        """
        with self._operation("calculated covariance matrix for 3D pilot points") as monitor:
            places = stack_columns(ec=ec, nc=nc, zc=zc)
            count = len(places)
            along, across, vertical = real_settings(count, ahmax=ahmax, ahmin=ahmin, avert=avert)
            angles = real_settings(count, bearing=bearing, dip=dip, rake=rake)
            model_number = option_number(VarioType, vartype)
            anisotropy = ellipsoid((along, across, vertical), *angles)
            component = pest_component(model_number, along, anisotropy)
            return _padded_covariance(places, zn, component, sill, nugget, ldcovmat, monitor)

    def initialize_randgen(self, iseed: int) -> None:
        """Seed the random generator with the integer `iseed`. Later fields continue its stream."""
        with self._operation("initialized the random number generator"):
            SharedRandom.generator = np.random.default_rng(int(iseed) % 2**64)

    def fieldgen2d_sva(
        self, ec: Any, nc: Any, area: Any, active: Any, mean: Any, var: Any, aa: Any, anis: Any,
        bearing: Any, transtype: Any, avetype: Any, power: float, nreal: int,
    ) -> np.ndarray:
        """Random fields by spatially varying averaging of white noise, shaped (nodes, `nreal`).

        Call `initialize_randgen` first. Each node has an easting `ec`, a northing `nc` and the `area`
        of its cell. Where `active` is 0, a node takes no part and gets the value 0.

        `mean` and `var` are the mean and the variance at each node. If `transtype` is log, `mean` is
        the geometric mean of the values, and `var` is the variance of their log10.

        `avetype`, a `VarioType`, is the shape of the averaging window, not of the field's variogram.
        Each node's window has a length `aa`, an anisotropy `anis` and a `bearing`. `power` is used
        only by the power window, whose weight at a distance h is 1 - (h / `aa`)^`power`.
        """
        with self._operation("generated 2D stochastic fields") as monitor:
            nodes = _ActiveNodes(stack_columns(ec=ec, nc=nc), active)
            length, ratio, bearing, area = nodes.settings(
                aa=aa, anis=anis, bearing=bearing, area=area
            )
            window = _averaging_window(avetype, length, Anisotropy(ratio, bearing), power)
            return nodes.draw_fields(area, window, mean, var, transtype, nreal, monitor)

    def fieldgen3d_sva(
        self, ec: Any, nc: Any, zc: Any, area: Any, height: Any, active: Any, mean: Any, var: Any,
        ahmax: Any, ahmin: Any, avert: Any, bearing: Any, dip: Any, rake: Any, transtype: Any,
        avetype: Any, power: float, nreal: int,
    ) -> np.ndarray:
        """Random fields in 3-D, like those of `fieldgen2d_sva`.

        Each node also has an elevation `zc` and the `height` of its cell. Its window has the lengths
        `ahmax`, `ahmin` and `avert`, and the angles `bearing`, `dip` and `rake`.
        """
        with self._operation("generated 3D stochastic fields") as monitor:
            nodes = _ActiveNodes(stack_columns(ec=ec, nc=nc, zc=zc), active)
            along, across, vertical, area, height = nodes.settings(
                ahmax=ahmax, ahmin=ahmin, avert=avert, area=area, height=height
            )
            require(height, "The height", above=0)
            angles = nodes.settings(bearing=bearing, dip=dip, rake=rake)
            anisotropy = ellipsoid((along, across, vertical), *angles)
            window = _averaging_window(avetype, along, anisotropy, power)
            return nodes.draw_fields(area * height, window, mean, var, transtype, nreal, monitor)
    # fmt: on


def _averaging_window(
    avetype: Any, length: Setting, anisotropy: Anisotropy, power: float
) -> AveragingWindow:
    """A window from the library's terms, in which `length` is PEST's a and not the practical range."""
    model, range_per_length = PEST_MODELS[option_number(VarioType, avetype)]
    require(length, "The range", above=0)
    if model == Model.POWER:
        require(power, "The power", above=0)
    return AveragingWindow(model, length * range_per_length, anisotropy, power)


def _padded_covariance(
    places: np.ndarray,
    zn: Any,
    component: Component,
    sill: Any,
    nugget: Any,
    row_count: int,
    monitor: Monitor,
) -> np.ndarray:
    """The covariance matrix, with rows of zeros added to make `row_count` rows."""
    count = len(places)
    (zones,) = integer_arrays(count, zn=zn)
    if row_count < count:
        raise InputError(f"'ldcovmat' is {row_count}. It must be at least the {count} points.")
    if not zones.all():
        raise InputError("'zn' holds a 0. Give every point a zone, or leave the point out.")
    distinct_points = set(zip(coincident_groups(places).tolist(), zones.tolist()))
    if len(distinct_points) < count:
        raise InputError("Two points of one zone coincide. Remove one of them.")
    prior = PriorVariogram(Variogram((component,)), *real_settings(count, sill=sill, nugget=nugget))
    matrix = covariance_matrix(Points(places, np.zeros(count), zones.tolist()), prior, monitor)
    return np.pad(matrix, ((0, row_count - count), (0, 0)))


class _ActiveNodes:
    """The nodes that take part in a random field, picked from all the nodes of a grid."""

    def __init__(self, places: np.ndarray, active: Any) -> None:
        self._node_count = len(places)
        self._rows = np.flatnonzero(integer_arrays(self._node_count, active=active)[0])
        self._places = places[self._rows]
        if not len(self._rows):
            raise InputError("No node is active. Check 'active'.")

    def settings(self, **arguments: Any) -> list[Setting]:
        """Each argument at the active nodes. What it holds at the others does not matter."""
        for name, value in arguments.items():
            if np.shape(value) not in ((), (self._node_count,)):
                raise ValueError(
                    f"Expected '{name}' to be a scalar or of length {self._node_count}."
                )
        at_active = {name: setting_at(value, self._rows) for name, value in arguments.items()}
        return real_settings(len(self._rows), **at_active)

    def draw_fields(
        self,
        volume: Setting,
        window: AveragingWindow,
        mean: Any,
        variance: Any,
        transtype: Any,
        field_count: int,
        monitor: Monitor,
    ) -> np.ndarray:
        """Fields shaped (all nodes, fields). Only `volume` and `window` are of the active nodes alone."""
        log = option_number(TransType, transtype) == TransType.log
        mean, variance = self.settings(mean=mean, var=variance)
        require(volume, "The area", above=0)
        require(mean, "The mean", above=0 if log else None)
        require(variance, "The variance", at_least=0)
        require(field_count, "'nreal'", at_least=1)
        rng = SharedRandom.generator
        if rng is None:
            raise InputError("The random generator has no seed. Call 'initialize_randgen' first.")
        # As in the library, inactive nodes draw noise too, so they do not shift that of the others.
        noise = rng.standard_normal((field_count, self._node_count)).T[self._rows]
        volumes = np.full(len(self._rows), volume)
        unit_fields = moving_averages(self._places, volumes, window, noise, monitor).T
        deviations = unit_fields * np.sqrt(variance)
        fields = np.zeros((field_count, self._node_count))
        if log:
            fields[:, self._rows] = mean * 10 ** np.minimum(deviations, _LARGEST_LOG_DEVIATION)
        else:
            fields[:, self._rows] = mean + deviations
        return fields.T
