"""Bounds on an interpolator's values, and what fills its gaps."""

from __future__ import annotations

from ....core.geostats.interpolation.limits import Limits
from ...form import Form
from ...job import Job


def declare_limits(
    form: Form, fill_tip: str = "For targets where the search finds too few points."
) -> None:
    tip = "Estimates beyond it are set to it."
    form.number("LOWER_LIMIT", "Lower limit", tip, advanced=True)
    form.number("UPPER_LIMIT", "Upper limit", tip, advanced=True)
    form.number(
        "FILL_VALUE", "Fill value", f"{fill_tip} If it is empty, so are they.", advanced=True
    )


def read_limits(job: Job) -> Limits:
    return Limits(*map(job.optional_number, ("LOWER_LIMIT", "UPPER_LIMIT", "FILL_VALUE")))
