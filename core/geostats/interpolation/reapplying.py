"""New values through stored factors."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...runtime.running import Monitor, checkpoint
from ...settings import Setting, require, select
from ..points import Points
from .factors import Factors
from .limits import untransformed


def apply_factors(
    blocks: Iterable[Factors], points: Points, count: int, mean: Setting | None, monitor: Monitor
) -> np.ndarray:
    """Values for `count` targets, NaN where there are no factors. `mean` is untransformed."""
    values, done = np.full(count, np.nan), 0
    for factors in blocks:
        used = np.flatnonzero(np.bincount(factors.sources, minlength=len(points)))
        if (empty := used[np.isnan(points.values[used])]).size:
            raise InputError(
                f"The factors need a value for {points._listed(empty)}, but there is none. "
                "Fill it in, or make new factors without it."
            )
        sources = np.zeros(len(points))
        sources[used] = points._transformed(used, factors.log)
        if mean is not None:
            means = select(mean, factors.targets)
            require(means, "The mean", above=0 if factors.log else None)
            means = np.log10(means) if factors.log else means
            factors = replace(factors, constants=factors.mean_weights * means)
        values[factors.targets] = untransformed(factors.apply(sources), factors.log)
        done += len(factors.targets)
        checkpoint(monitor, min(done / count, 1.0))
    return values
