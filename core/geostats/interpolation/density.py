"""A variogram range that follows the spacing of the points, as PEST's automatic kriging has it."""

from __future__ import annotations

import numpy as np

from ...runtime.running import Monitor
from ..nearest import nearest_neighbour_distances
from .distance_means import InverseDistanceMeans

_SPACINGS_PER_RANGE = 3


class DensityRange:
    """A practical range for each target: three times the local spacing of the sources.

    The spacing is the mean distance from a source to its nearest neighbour, weighted by inverse
    squared distance to the target, and is at least the target's distance to the nearest source.
    """

    def __init__(self, sources: np.ndarray, monitor: Monitor) -> None:
        spacings = np.zeros(1)
        if len(sources) > 1:
            spacings = nearest_neighbour_distances(sources, monitor)
        least_distance = float(max(spacings.min(), 0.01 * spacings.mean()))
        self._mean_spacings = InverseDistanceMeans(sources, spacings, monitor, least_distance)
        self._no_stretch = np.eye(sources.shape[1])[None]

    def __call__(self, targets: np.ndarray) -> np.ndarray:
        spacings, nearest_distances = self._mean_spacings(targets, self._no_stretch, powers=2.0)
        ranges = _SPACINGS_PER_RANGE * np.maximum(spacings, nearest_distances)
        return np.where(ranges > 0, ranges, 1.0)  # On a lone source any range will do.
