"""Bounds on an interpolator's values, and what fills its gaps."""

from __future__ import annotations

from ....core.geostats.interpolation.limits import Limits
from ...form import Form
from ...job import Job


def declare_limits(
    form: Form, fill_tip: str = "Targets where the search finds too few points get this value."
) -> None:
    tip = "Estimates below this limit are raised to it."
    form.number("LOWER_LIMIT", "Lower limit", tip, advanced=True)
    tip = "Estimates above this limit are lowered to it."
    form.number("UPPER_LIMIT", "Upper limit", tip, advanced=True)
    tip = f"{fill_tip} Without a fill value, they are left empty."
    form.number("FILL_VALUE", "Fill value", tip, advanced=True)


def read_limits(job: Job) -> Limits:
    return Limits(
        lower=job.optional_number("LOWER_LIMIT"),
        upper=job.optional_number("UPPER_LIMIT"),
        fill=job.optional_number("FILL_VALUE"),
    )
