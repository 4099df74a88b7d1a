"""The error of a measured head, where the user states none."""

from __future__ import annotations

import numpy as np

_SHARE_OF_SPREAD = 0.02
_SHARE_OF_LEVEL = 1e-4


def usual_head_error(heads: np.ndarray) -> float:
    """A standard error for measured heads, in their unit: 2 % of their standard deviation.

    It must be above 0, so heads that are all equal get 0.01 % of their size, or 1 if that is 0.
    """
    from_spread = _SHARE_OF_SPREAD * float(np.std(heads))
    return from_spread or _SHARE_OF_LEVEL * float(np.abs(heads).max()) or 1.0
