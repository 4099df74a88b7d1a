"""A variogram range that follows the spacing of the points, as PEST's automatic kriging has it."""

from __future__ import annotations

import numpy as np

from ...runtime.running import Monitor
from ..nearest import NearestFinder
from .distance_means import DistanceMeans


class DensityRange:
    """Gives each target a practical range of three times the local spacing of the sources.

    The spacing is the mean distance from a source to its nearest fellow, weighted by inverse
    squared distance to the target, and is at least the target's distance to the nearest source.
    """

    def __init__(self, sources: np.ndarray, monitor: Monitor) -> None:
        spacings = np.zeros(1)
        if len(sources) > 1:
            spacings = NearestFinder(sources, monitor)(sources, 2)[1][:, 1]
        floor = float(max(spacings.min(), 0.01 * spacings.mean()))
        self._means = DistanceMeans(sources, spacings, monitor, floor)
        self._isotropic = np.eye(sources.shape[1])[None]

    def __call__(self, targets: np.ndarray) -> np.ndarray:
        spacing, nearest = self._means(targets, self._isotropic, 2.0)
        ranges = 3 * np.maximum(spacing, nearest)
        return np.where(ranges > 0, ranges, 1.0)  # On a lone source any range will do.
