"""The error of a measured head, where the user states none."""

from __future__ import annotations

import numpy as np


def usual_head_error(heads: np.ndarray) -> float:
    """2 % of their standard deviation."""
    return 0.02 * float(np.std(heads)) or 1e-4 * float(np.abs(heads).max()) or 1.0
