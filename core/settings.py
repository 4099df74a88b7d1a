"""Settings that are one number, or one number for each target."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Union

import numpy as np

from .errors import InputError

# In an array, NaN means that the setting is unknown there; that target gets no estimate.
Setting = Union[float, np.ndarray]


def setting_at(setting: Setting, rows: np.ndarray) -> Setting:
    """The setting at the targets numbered `rows`. A single number is returned as it is."""
    return np.asarray(setting, float)[rows] if np.ndim(setting) else setting


def varying_settings(settings: Iterable[Setting | None]) -> list[np.ndarray]:
    """The settings that hold one number for each target, as arrays."""
    return [np.asarray(setting, float) for setting in settings if np.ndim(setting)]  # type: ignore[arg-type]


def require(
    setting: Setting,
    what: str,
    *,
    above: float | None = None,
    at_least: float | None = None,
    between: tuple[float, float] | None = None,
) -> None:
    """Refuse a setting that is not finite or not within its bounds.

    `what` names the setting at the start of the message, as in "The range". `between` includes its
    ends. NaN is allowed in an array, where it marks a target whose setting is unknown.
    """
    values = np.asarray(setting, float)
    invalid = np.isinf(values) if values.ndim else ~np.isfinite(values)
    requirement = "a finite number"
    if above is not None:
        invalid = invalid | (values <= above)
        requirement = f"a number above {above:g}"
    if at_least is not None:
        invalid = invalid | (values < at_least)
        requirement = f"{at_least:g} or more"
    if between is not None:
        lower, upper = between
        invalid = invalid | (values < lower) | (values > upper)
        requirement = f"between {lower:g} and {upper:g}"
    if invalid.any():
        first = int(np.argmax(invalid))
        place = f" at target {first + 1:,}" if values.ndim else ""
        raise InputError(f"{what} is {values.flat[first]:g}{place}. It must be {requirement}.")
