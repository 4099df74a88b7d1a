"""The report on a cross-validation."""

from __future__ import annotations

from ...core.waterlevels.surface import Surface
from ...core.waterlevels.validation import Validation
from ..job import Job
from ..parameters.water_levels.subject import MapSubject
from . import surface_parts
from .page import Page


def write_validation_report(
    job: Job,
    subject: MapSubject,
    surface: Surface,
    result: Validation,
    held_out_name: str,
) -> None:
    """Write the report. `held_out_name` names the validation layer, and is empty for leave-one-out."""
    page = Page(f"Cross-validation of {subject.variable}")
    surface_parts.add_data(page, subject, surface.design)
    unit = subject.variogram_units.value
    if held_out_name:
        surface_parts.add_validation(
            page,
            result,
            unit,
            "Validation",
            f"The points of {held_out_name} took no part in the fit.",
        )
    else:
        surface_parts.add_leave_one_out(page, result, unit)
    surface_parts.add_surface_variogram(page, job, subject, surface)
    page.save(job)
