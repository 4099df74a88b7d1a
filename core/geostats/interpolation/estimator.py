"""What `interpolate` asks of an interpolation method."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from ...runtime.running import Monitor
from .factors import Factors


class Request(NamedTuple):
    """One zone's distinct sources and transformed values, and what is wanted besides estimates."""

    sources: np.ndarray
    values: np.ndarray
    variance: bool
    factors: bool
    monitor: Monitor


class BlockResult(NamedTuple):
    """Estimates in transformed units, NaN where the search found too few points."""

    values: np.ndarray
    variances: np.ndarray | None = None
    factors: Factors | None = None
    conditioning: float = 1.0


class Estimator(Protocol):
    """A method made ready for one zone. Several threads may call it at once."""

    block_size: int
    threaded: bool

    def __call__(self, rows: np.ndarray, targets: np.ndarray) -> BlockResult: ...


class Method(Protocol):
    @property
    def log(self) -> bool: ...

    def _varying(self) -> list[np.ndarray]:
        """The settings that hold one number for each target."""

    def _prepare(self, request: Request) -> Estimator: ...


def block_size(entries_per_target: int) -> int:
    """Targets in a block: enough to hide Python's overhead, few enough to stay in the cache."""
    return int(np.clip(2**17 // entries_per_target, 16, 8192))


def local_block_size(most: int, has_radius: bool) -> int:
    """Large systems get small blocks, so that a run can be cancelled within a moment."""
    typical = min(most, 64) if has_radius else most
    return block_size(typical * max(typical // 64, 1) ** 2)
