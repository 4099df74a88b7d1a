"""The last step of an interpolation: back from logarithms, into bounds, and gaps filled."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...errors import InputError, counted
from ...runtime.running import Monitor
from ...settings import require


@dataclass(frozen=True)
class Limits:
    """Bounds on the estimates, and the value for targets where the search finds too few points."""

    lower: float | None = None
    upper: float | None = None
    fill: float | None = None

    def __post_init__(self) -> None:
        for value, what in (self.lower, "lower limit"), (self.upper, "upper limit"):
            if value is not None:
                require(value, f"The {what}")
        if self.fill is not None:
            require(self.fill, "The fill value")
        if self.lower is not None and self.upper is not None and self.lower > self.upper:
            raise InputError(
                f"The lower limit ({self.lower:g}) is above the upper one ({self.upper:g}). "
                "Swap them."
            )

    def _clip(self, values: np.ndarray) -> np.ndarray:
        if self.lower is None and self.upper is None:
            return values
        return np.clip(values, self.lower, self.upper)

    def _apply(self, values: np.ndarray, monitor: Monitor) -> np.ndarray:
        clipped = self._clip(values)
        if changed := int((clipped > values).sum() + (clipped < values).sum()):
            monitor.note(f"Held {counted(changed, 'estimate')} at the lower or upper limit.")
        return clipped if self.fill is None else np.where(np.isnan(clipped), self.fill, clipped)


def untransformed(values: np.ndarray, log: bool) -> np.ndarray:
    if not log:
        return values
    if (np.abs(values) > 308).any():
        raise InputError(
            "Some estimates of log10 are too large to turn back into values. The weights are "
            "unstable: add a nugget, or choose the exponential model."
        )
    return 10.0**values
