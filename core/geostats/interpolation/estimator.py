"""What `interpolate` asks of an interpolation method."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from ...runtime.running import Monitor
from .factors import Factors


class ZoneRequest(NamedTuple):
    """One zone's distinct sources and their values (or log10), and what is wanted of them."""

    sources: np.ndarray
    values: np.ndarray
    wants_variance: bool
    wants_factors: bool
    monitor: Monitor


class BlockResult(NamedTuple):
    """The estimates for a block of targets, NaN where the search found too few points.

    With the log transform, estimators give values and variances of log10.
    """

    values: np.ndarray
    variances: np.ndarray | None = None
    factors: Factors | None = None
    conditioning: float = 1.0  # of the worst kriging system: 1 is perfect, and 0 singular


class Estimator(Protocol):
    """A method made ready for one zone. Several threads may call it at once."""

    block_size: int  # how many targets to pass at a time
    threaded: bool  # whether blocks should be shared among threads

    def __call__(self, rows: np.ndarray, targets: np.ndarray) -> BlockResult:
        """Estimate at the coordinates `targets`, whose numbers among all targets are `rows`."""


class InterpolationMethod(Protocol):
    """The settings of an interpolation method, such as `Kriging` or `InverseDistance`."""

    @property
    def log(self) -> bool:
        """Whether log10 of the values is interpolated."""

    def _varying_settings(self) -> list[np.ndarray]:
        """The settings that hold one number for each target."""

    def _prepare(self, request: ZoneRequest) -> Estimator: ...


def block_size(entries_per_target: int) -> int:
    """The number of targets in a block: enough to hide Python's overhead, yet within the cache."""
    return int(np.clip(2**17 // entries_per_target, 16, 8192))


def local_block_size(max_neighbours: int, has_radius: bool) -> int:
    """The number of targets in a block, where each has a kriging system of its own.

    Large systems get small blocks, so that a run can be cancelled within a moment.
    """
    typical_neighbours = min(max_neighbours, 64) if has_radius else max_neighbours
    return block_size(typical_neighbours * max(typical_neighbours // 64, 1) ** 2)
