"""What the measured transmissivities alone say: the kriged field of ln T, and simulations of it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import InputError, listing
from ..geostats.interpolation.neighbours import Search
from ..geostats.points import Points, usable_rows
from ..geostats.variograms.fitting import Unknowns
from ..geostats.variograms.variogram import Variogram
from ..runtime.running import Monitor
from ..waterlevels.design import Design, Measurements
from ..waterlevels.drift import Drift, Polynomial
from ..waterlevels.mapping import map_surface
from ..waterlevels.realisations import Realisations
from ..waterlevels.surface import Surface
from .flow_model import FlowModel


def of_natural_logs(variogram: Variogram) -> Variogram:
    """From a variogram of log10."""
    factor = np.log(10) ** 2
    parts = tuple(replace(part, sill=factor * part.sill) for part in variogram.components)
    return Variogram(parts, factor * variogram.nugget)


class StartingFields:
    """Arrays hold the active cells. Measurements in one of them are averaged onto its centre."""

    def __init__(
        self, points: Points, variogram: Variogram | Unknowns, model: FlowModel, monitor: Monitor
    ) -> None:
        rows = np.flatnonzero(usable_rows(points, monitor))
        places, values = points.coordinates[rows], points.values[rows]
        if bad := [
            f"{points._name(row)} at ({x:.8g}, {y:.8g})"
            for row, (x, y) in zip(rows[values <= 0], places[values <= 0])
        ]:
            raise InputError(
                f"A transmissivity must be above 0, but is not at {listing(bad)}. Correct or empty it."
            )
        self._model = model
        cells = model.locate(places)
        centres = model.grid[model.cells]
        places = np.where(cells[:, None] >= 0, centres[cells], places)
        names = [points._name(row) for row in rows]
        surface = _surface(Points(places, np.log(values), names=names), variogram, monitor)
        self.variogram, self.origin = surface.variogram, surface.origin
        self.places, self.logs = surface.design.samples[0].places, surface.design.samples[0].values
        maps = map_surface(surface, centres, monitor, variance=True)
        own = model.locate(self.places)
        self.measured, self._held = own[own >= 0], self.logs[own >= 0]
        self.kriged, self.variance = maps.values[0], np.nan_to_num(maps.variances[0])  # type: ignore[index]
        self.kriged[self.measured], self.variance[self.measured] = self._held, 0
        self._drawn: Realisations | None = None
        self._scores: np.ndarray | None = None

    def simulate(self, seed: int, normal_score: bool, monitor: Monitor) -> None:
        """From now on, each member starts from its own simulation."""
        from scipy.special import ndtri
        from scipy.stats import rankdata

        values = self.logs
        if normal_score:
            if not np.ptp(values):
                raise InputError(
                    "The measurements are all alike, so they have no histogram. Turn the normal scores off."
                )
            spread = (
                np.sqrt(self.variogram._total_sill()) if self.variogram._bounded() else values.std()
            )
            self._scores = spread * ndtri((np.arange(len(values)) + 0.5) / len(values))
            values = spread * ndtri((rankdata(values) - 0.5) / len(values))
        surface = _surface(Points(self.places, values), self.variogram, monitor)
        grid = self._model.grid
        self._drawn = Realisations(surface, grid, grid.corners(), seed, monitor)

    @property
    def simulated(self) -> bool:
        return self._drawn is not None

    def __call__(self, number: int, monitor: Monitor) -> np.ndarray:
        if self._drawn is None:
            return self.kriged
        field = self._drawn(number, monitor)[1][0, self._model.active]
        if self._scores is not None:
            field = np.interp(field, self._scores, np.sort(self.logs))
        field[self.measured] = self._held
        return field


def _surface(points: Points, variogram: Variogram | Unknowns, monitor: Monitor) -> Surface:
    design = Design(Measurements(points), Drift(Polynomial.NONE), monitor)
    return Surface(design, variogram, Search(), monitor)
