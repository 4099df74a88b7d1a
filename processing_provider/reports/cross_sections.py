"""The report on sections through a model."""

from __future__ import annotations

import numpy as np

from ...core.modflow.grids import ModelGrid
from ...core.modflow.section import Section, slice_levels
from ..job import Job
from .model_plots import section_plot
from .page import Page


def write_report(
    job: Job, grid: ModelGrid, sections: list[Section], values: np.ndarray, title: str, heads: bool
) -> None:
    page = Page(f"Sections through {grid.name}")
    for name, line, slices in sections:
        page.heading(name)
        if not len(slices.nodes):
            page.text("This line crosses no active cell.")
            continue
        top, bottom, table = slice_levels(grid, slices, values if heads else None)
        own = values[slices.nodes]
        caption = "From ({:.10g}, {:.10g}) to ({:.10g}, {:.10g}). The vertical scale is stretched.".format(
            *line[0], *line[-1]
        )
        caption += " The orange line is the water table." * (not np.isnan(table).all())
        page.figure(
            section_plot(
                slices, top, bottom, own if title else slices.layers + 1.0, title or "Layer", table
            ),
            caption,
        )
    page.save(job)
