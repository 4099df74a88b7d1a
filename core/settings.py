"""Settings that are one number, or one number for each target."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Union

import numpy as np

from .errors import InputError

# In an array, NaN means that the setting is unknown there; that target gets no estimate.
Setting = Union[float, np.ndarray]


def select(setting: Setting, rows: np.ndarray) -> Setting:
    """The setting at some of the targets."""
    return np.asarray(setting, float)[rows] if np.ndim(setting) else setting


def varying(settings: Iterable[Setting | None]) -> list[np.ndarray]:
    """Those of the settings that hold one number for each target."""
    return [np.asarray(setting, float) for setting in settings if np.ndim(setting)]  # type: ignore[arg-type]


def require(
    setting: Setting,
    what: str,
    *,
    above: float | None = None,
    at_least: float | None = None,
    between: tuple[float, float] | None = None,
) -> None:
    """Refuse a setting that is not finite or not within its bounds."""
    values = np.asarray(setting, float)
    bad = np.isinf(values) if values.ndim else ~np.isfinite(values)
    need = "a finite number"
    if above is not None:
        bad, need = bad | (values <= above), f"a number above {above:g}"
    if at_least is not None:
        bad, need = bad | (values < at_least), f"{at_least:g} or more"
    if between is not None:
        bad = bad | (values < between[0]) | (values > between[1])
        need = f"between {between[0]:g} and {between[1]:g}"
    if bad.any():
        first = int(np.argmax(bad))
        place = f" at target {first + 1:,}" if values.ndim else ""
        raise InputError(f"{what} is {values.flat[first]:g}{place}. It must be {need}.")
