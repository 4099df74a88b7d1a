"""Applying stored factors to new values, with no equations to solve."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...runtime.running import Monitor, checkpoint
from ...settings import Setting, require, setting_at
from ..points import Points
from .factors import Factors
from .limits import back_transform


def apply_factors(
    blocks: Iterable[Factors],
    points: Points,
    target_count: int,
    mean: Setting | None,
    monitor: Monitor,
) -> np.ndarray:
    """The estimate at every target from the points' values, NaN where there are no factors.

    `mean` is for factors of simple kriging. It is in the units of the values, even if the factors
    apply to log10.
    """
    values = np.full(target_count, np.nan)
    done_count = 0
    for factors in blocks:
        used_rows = np.flatnonzero(np.bincount(factors.sources, minlength=len(points)))
        if (empty := used_rows[np.isnan(points.values[used_rows])]).size:
            raise InputError(
                f"The factors need a value for {points._list_names(empty)}, but there is none. "
                "Fill it in, or make new factors without it."
            )
        source_values = np.zeros(len(points))
        source_values[used_rows] = points._transformed_values(used_rows, factors.log)
        if mean is not None:
            means = setting_at(mean, factors.targets)
            require(means, "The mean", above=0 if factors.log else None)
            means = np.log10(means) if factors.log else means
            factors = replace(factors, constants=factors.mean_weights * means)
        values[factors.targets] = back_transform(factors.apply(source_values), factors.log)
        done_count += len(factors.targets)
        checkpoint(monitor, min(done_count / target_count, 1.0))
    return values
