"""The report on a cross-validation."""

from __future__ import annotations

from ...core.waterlevels.surface import Surface
from ...core.waterlevels.validation import Validation
from ..job import Job
from . import sections
from .page import Page


def write_report(
    job: Job, subject: sections.Subject, surface: Surface, result: Validation, others: str
) -> None:
    """`others` names the validation points. It is empty if each point was left out in turn."""
    page = Page(f"Cross-validation of {subject.variable}")
    sections.add_data(page, subject, surface.design)
    if others:
        sections.add_validation(
            page, result, "Validation", f"The points of {others} took no part in the fit."
        )
    else:
        sections.add_leave_one_out(page, result)
    sections.add_surface_variogram(page, job, surface)
    page.save(job)
