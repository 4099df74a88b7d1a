"""The report on sections through a model."""

from __future__ import annotations

import numpy as np

from ...core.modflow.grids import ModelGrid
from ...core.modflow.section import CrossSection, section_elevations
from ...core.tables.units import Unit, labelled
from ..job import Job
from .model_plots import section_plot
from .page import Page


def write_section_report(
    job: Job,
    grid: ModelGrid,
    sections: list[CrossSection],
    values: np.ndarray,
    title: str,
    are_heads: bool,
    unit: Unit | None,
) -> None:
    """Draw each section, coloured by the nodes' `values`, or by layer if those have no `title`."""
    page = Page(f"Sections through {grid.name}")
    for name, line, cells in sections:
        page.heading(name)
        if not len(cells.nodes):
            page.text("This line crosses no active cell.")
            continue
        top, bottom, water_table = section_elevations(grid, cells, values if are_heads else None)
        cell_values = values[cells.nodes] if title else cells.layers + 1.0
        caption = "From ({:.10g}, {:.10g}) to ({:.10g}, {:.10g}). The vertical scale is stretched.".format(
            *line[0], *line[-1]
        )
        if not np.isnan(water_table).all():
            caption += " The orange line is the water table."
        label = labelled(title or "Layer", unit if are_heads else None)
        plot = section_plot(cells, top, bottom, cell_values, label, water_table, unit)
        page.figure(plot, caption)
    page.save(job)
