"""Where particles start, which way they go, and for how long."""

from __future__ import annotations

from ...form import ANY_TABLE, Form
from ...job import Job

_BACKWARD = 1  # among the options of DIRECTION


def declare_starts(form: Form) -> None:
    tip = "One particle starts at each point. A table with x and y columns also works."
    form.layer("STARTS", "Starting points", tip, ANY_TABLE, required=True)
    form.field(
        "NAME_FIELD",
        "Name field",
        "This field names the particles in the outputs.",
        "STARTS",
        advanced=True,
    )


def declare_direction(form: Form) -> None:
    tip = "Forward tracking shows where water goes. Backward tracking shows where it came from."
    form.choice("DIRECTION", "Direction", tip, ("Forward", "Backward"))


def is_backward(job: Job) -> bool:
    return job.integer("DIRECTION") == _BACKWARD


def declare_longest_time(form: Form, **flags: bool) -> None:
    tip = "Particles stop after this travel time. If it is empty, they go on until something stops them."
    form.number("MAX_TIME", "Longest time", tip, **flags)


def declare_retardation(form: Form) -> None:
    tip = "The velocity of the water is divided by this factor."
    form.number("RETARDATION", "Retardation factor", tip, 1.0, advanced=True)
