"""Where particles start, which way they go, and for how long."""

from __future__ import annotations

from ...form import ANY_TABLE, Form


def declare_starts(form: Form) -> None:
    tip = "Points, or a table with x and y."
    form.layer("STARTS", "Starting points", tip, ANY_TABLE, required=True)
    form.field(
        "NAME_FIELD", "Name field", "Names the particles in the outputs.", "STARTS", advanced=True
    )


def declare_direction(form: Form) -> None:
    tip = "Forward shows where water goes, and backward where it came from."
    form.choice("DIRECTION", "Direction", tip, ("Forward", "Backward"))


def declare_longest_time(form: Form, **flags: bool) -> None:
    form.number(
        "MAX_TIME",
        "Longest time",
        "If it is empty, particles go on until something stops them.",
        **flags,
    )


def declare_retardation(form: Form) -> None:
    form.number("RETARDATION", "Retardation factor", "Divides the velocity.", 1.0, advanced=True)
