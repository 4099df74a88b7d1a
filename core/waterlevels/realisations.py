"""Surfaces that honour the measurements, and differ as the kriging variance allows."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..geometry.locations import Locations, MappedLocations
from ..geometry.raster_grid import diagonal
from ..geostats.fields.ensemble import (
    Histograms,
    Moments,
    check_percentiles,
    check_realisations,
    generator,
)
from ..geostats.fields.simulation import Draws
from ..geostats.interpolation.limits import untransformed
from ..runtime.cluster import Cluster, map_members
from ..runtime.running import Monitor, Muted, Stage
from ..settings import require
from .design import Design
from .elements import Covariate, Tabulated, WellCones
from .mapping import map_surface
from .surface import Surface


class Realisations:
    """Those of one seed at some targets. `outline` holds places that span the targets."""

    def __init__(
        self,
        surface: Surface,
        targets: Locations,
        outline: np.ndarray,
        seed: int,
        monitor: Monitor,
        *,
        nugget: bool = True,
    ) -> None:
        samples = surface.design.samples
        size = diagonal(np.vstack([outline, *(sample.places for sample in samples)]))
        self.surface, self.targets, self._seed = surface, targets, seed
        self._outline, self._nugget = outline, nugget
        self._draws = Draws(samples, surface.variogram, targets, size, monitor, nugget=nugget)

    def __call__(self, number: int, monitor: Monitor) -> tuple[Surface, np.ndarray]:
        """The model with this realisation's drift, and its transformed values in each event."""
        fields, remainders = self._draws(generator(self._seed, number), monitor)
        drawn = self.surface.through(remainders)
        return drawn, fields + map_surface(drawn, self.targets, monitor, transformed=True).values

    def values(self, number: int, monitor: Monitor) -> np.ndarray:
        return self(number, monitor)[1].ravel()

    def __reduce__(self) -> tuple[Any, ...]:
        """Another machine gets the data, and fits the model again with its own kernels."""
        return _rebuilt, self._recipe

    @functools.cached_property
    def _recipe(self) -> tuple[Any, ...]:
        """Rasters and reprojections belong to QGIS, so their results travel in their place."""
        surface, design = self.surface, self.surface.design
        places = self.targets[np.arange(len(self.targets))]
        asked = np.vstack([places, design.measurements.points.coordinates])
        terms = [
            term._replace(elements=Covariate(Tabulated(term.elements, asked)))
            if isinstance(term.elements, Covariate)
            else term
            for term in design.drift.terms
        ]
        model = (
            design.measurements,
            replace(design.drift, terms=terms),
            surface.variogram,
            surface.search,
        )
        targets = places if isinstance(self.targets, MappedLocations) else self.targets
        return model, targets, self._outline, self._seed, self._nugget


def _rebuilt(
    model: tuple[Any, ...], targets: Locations, outline: np.ndarray, seed: int, nugget: bool
) -> Realisations:
    measurements, drift, variogram, search = model
    quiet = Muted(Monitor())
    surface = Surface(Design(measurements, drift, quiet), variogram, search, quiet)
    return Realisations(surface, targets, outline, seed, quiet, nugget=nugget)


class Wanted(NamedTuple):
    """What to work out besides the mean and the standard deviation."""

    percentiles: Sequence[float] = ()
    threshold: float | None = None
    members: bool = False

    def check(self, count: int, size: int, log: bool) -> None:
        check_realisations(count, size if self.members else 0)
        check_percentiles(self.percentiles, size)
        if self.threshold is not None:
            require(self.threshold, "The threshold", above=0 if log else None)


class Summary(NamedTuple):
    """Events follow each other in each row. With logs, `deviation` is of log10."""

    mean: np.ndarray
    deviation: np.ndarray
    quantiles: np.ndarray
    exceedance: np.ndarray | None
    members: np.ndarray | None


def summarise(
    realisations: Realisations,
    count: int,
    wanted: Wanted,
    cluster: Cluster | None,
    monitor: Monitor,
) -> Summary:
    surface = realisations.surface
    log = surface.design.measurements.log
    size = len(realisations.targets) * len(surface.design.samples)
    wanted.check(count, size, log)
    # This map also says, once, what is wrong with the model or the targets.
    kriged = map_surface(
        surface,
        realisations.targets,
        Stage(monitor, 0, 1 / count),
        variance=bool(wanted.percentiles),
        transformed=True,
    )
    histograms = None
    if kriged.variances is not None:
        histograms = Histograms(kriged.values.ravel(), np.sqrt(kriged.variances.ravel()))
    moments, above = Moments(size), np.zeros(size)
    members = np.empty((count, size)) if wanted.members else None
    for number, member in enumerate(map_members(realisations.values, count, cluster, monitor)):
        moments.add(member)
        if histograms is not None:
            histograms.add(member)
        if wanted.threshold is not None:
            above += member > (np.log10(wanted.threshold) if log else wanted.threshold)
        if members is not None:
            members[number] = untransformed(member, log)
    quantiles = [histograms.quantile(each / 100) for each in wanted.percentiles if histograms]
    return Summary(
        untransformed(moments.mean, log),
        moments.deviation,
        untransformed(np.array(quantiles), log),
        None
        if wanted.threshold is None
        else np.where(np.isnan(moments.mean), np.nan, above / count),
        members,
    )


def well_slopes(surface: Surface, index: int, places: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """dh/d(ln r) at these wells in event `index`, from the coefficients of their groups."""
    design, factors = surface.design, {}
    for position, column in enumerate(design.rounds[index].columns, design.trend_size):
        if isinstance(column.element, WellCones):
            factor = surface.coefficients[index][position] / column.scale / (2 * np.pi)
            for well in zip(
                *column.element.wells.places.T.tolist(), column.element.wells.rates.tolist()
            ):
                factors[well] = factor
    return (
        np.array([factors.get(well, 0.0) for well in zip(*places.T.tolist(), rates.tolist())])
        * rates
    )
