"""The last step of an interpolation: back from logarithms, into bounds, and gaps filled."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...errors import InputError, counted
from ...runtime.running import Monitor
from ...settings import require

_LARGEST_LOG10 = 308  # of a double-precision number


@dataclass(frozen=True)
class Limits:
    """Bounds on the estimates, and a value for the gaps between them.

    All three are in the units of the values, even with the log transform.

    Attributes:
        lower: Estimates below this are raised to it. None sets no bound.
        upper: Estimates above this are lowered to it. None sets no bound.
        fill: The value for targets where the search finds too few points; with None they are NaN.
            It is not held to the bounds, and targets outside every zone do not get it.
    """

    lower: float | None = None
    upper: float | None = None
    fill: float | None = None

    def __post_init__(self) -> None:
        if self.lower is not None:
            require(self.lower, "The lower limit")
        if self.upper is not None:
            require(self.upper, "The upper limit")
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
        """The values within their bounds, and with the fill value in place of NaN."""
        clipped = self._clip(values)
        if changed := int((clipped > values).sum() + (clipped < values).sum()):
            monitor.note(f"Held {counted(changed, 'estimate')} at the lower or upper limit.")
        return clipped if self.fill is None else np.where(np.isnan(clipped), self.fill, clipped)


def back_transform(values: np.ndarray, log: bool) -> np.ndarray:
    """The values in their own units: with `log`, 10 to the power of each."""
    if not log:
        return values
    if (np.abs(values) > _LARGEST_LOG10).any():
        raise InputError(
            "Some estimates of log10 are too large to turn back into values. The weights are "
            "unstable: add a nugget, or choose the exponential model."
        )
    return 10.0**values
