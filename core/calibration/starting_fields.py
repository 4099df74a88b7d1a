"""The fields of ln T that calibration starts from, given the measured transmissivities alone."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import InputError, listing
from ..geostats.interpolation.neighbours import Search
from ..geostats.points import Points, usable_point_mask
from ..geostats.variograms.fitting import PartialVariogram
from ..geostats.variograms.variogram import Variogram
from ..runtime.running import Monitor
from ..waterlevels.design import Design, Measurements
from ..waterlevels.drift import Drift, Polynomial
from ..waterlevels.mapping import map_surface
from ..waterlevels.realisations import Realisations
from ..waterlevels.surface import Surface
from .flow_model import FlowModel


def log10_to_ln_variogram(variogram: Variogram) -> Variogram:
    """The variogram of ln T from that of log10 T: its sills and nugget times (ln 10)²."""
    factor = np.log(10) ** 2
    components = tuple(
        replace(component, sill=factor * component.sill) for component in variogram.components
    )
    return Variogram(components, factor * variogram.nugget)


class StartingFields:
    """The kriged field of ln T and, after `simulate`, conditional simulations of it.

    Fields hold the active cells. Measurements in an active cell are averaged onto its centre, and
    that cell has their value in every field. Measurements elsewhere stay where they are.
    """

    def __init__(
        self,
        points: Points,
        variogram: Variogram | PartialVariogram,
        model: FlowModel,
        monitor: Monitor,
    ) -> None:
        rows = np.flatnonzero(usable_point_mask(points, monitor))
        places, values = points.coordinates[rows], points.values[rows]
        not_positive = values <= 0
        if labels := [
            f"{points._name(row)} at ({x:.8g}, {y:.8g})"
            for row, (x, y) in zip(rows[not_positive], places[not_positive])
        ]:
            raise InputError(
                f"A transmissivity must be above 0, but is not at {listing(labels)}. Correct or empty it."
            )
        self._model = model
        cells = model.locate(places)
        centres = model.grid[model.active_cells]
        places = np.where(cells[:, None] >= 0, centres[cells], places)
        names = [points._name(row) for row in rows]
        surface = _ordinary_kriging(Points(places, np.log(values), names=names), variogram, monitor)
        self.variogram = surface.variogram
        self.variogram_origin = surface.variogram_origin
        (sample,) = surface.design.samples
        self.measured_places = sample.places
        self.measured_logs = sample.values
        cells = model.locate(sample.places)
        self.measured_cells = cells[cells >= 0]
        self._logs_in_measured_cells = sample.values[cells >= 0]

        maps = map_surface(surface, centres, monitor, variance=True)
        self.kriged = maps.values[0]
        self.kriged[self.measured_cells] = self._logs_in_measured_cells
        self.kriging_variance = np.nan_to_num(maps.variances[0])  # type: ignore[index]
        self.kriging_variance[self.measured_cells] = 0
        self._realisations: Realisations | None = None
        self._sorted_normal_scores: np.ndarray | None = None

    def simulate(self, seed: int, normal_score: bool, monitor: Monitor) -> None:
        """Make each member start from its own conditional simulation, not from the kriged field.

        With `normal_score`, the measurement of rank r among n is replaced by s Φ⁻¹((r − ½) / n),
        where s² is the total sill, or the measurements' variance if there is no sill. Each field is
        transformed back, and so has the measurements' histogram.
        """
        from scipy.special import ndtri
        from scipy.stats import rankdata

        values = self.measured_logs
        if normal_score:
            if not np.ptp(values):
                raise InputError(
                    "The measurements are all alike, so they have no histogram. Turn the normal scores off."
                )
            count = len(values)
            has_sill = self.variogram._has_sill()
            deviation = np.sqrt(self.variogram._total_sill()) if has_sill else values.std()
            self._sorted_normal_scores = deviation * ndtri((np.arange(count) + 0.5) / count)
            values = deviation * ndtri((rankdata(values) - 0.5) / count)
        surface = _ordinary_kriging(Points(self.measured_places, values), self.variogram, monitor)
        grid = self._model.grid
        self._realisations = Realisations(surface, grid, grid.corners(), seed, monitor)

    @property
    def simulated(self) -> bool:
        return self._realisations is not None

    def __call__(self, number: int, monitor: Monitor) -> np.ndarray:
        """The field of ln T that member `number` starts from."""
        if self._realisations is None:
            return self.kriged
        field = self._realisations.values(number, monitor)[self._model.active]
        if self._sorted_normal_scores is not None:
            field = np.interp(field, self._sorted_normal_scores, np.sort(self.measured_logs))
        field[self.measured_cells] = self._logs_in_measured_cells
        return field


def _ordinary_kriging(
    points: Points, variogram: Variogram | PartialVariogram, monitor: Monitor
) -> Surface:
    design = Design(Measurements(points), Drift(Polynomial.NONE), monitor)
    return Surface(design, variogram, Search(), monitor)
