"""The report on bores' readings through time."""

from __future__ import annotations

import numpy as np

from ...core.bores.histories import Readings
from ...core.runtime.running import checkpoint, spans
from ...core.tables.clock import NOMINAL_START, TIME_UNITS
from ..job import Job
from .model_plots import HYDROGRAPHS_PER_ROW, Hydrograph, hydrograph_row
from .page import Page

_MOST_HYDROGRAPHS = 150


def write_hydrograph_report(
    job: Job, title: str, readings: Readings, chosen_days: np.ndarray, values: np.ndarray
) -> None:
    """Plot each bore's readings, and its `values` on the chosen days, shaped (day, bore).

    `title` names the values, with their unit.
    """
    page = Page(f"Hydrographs of {title}")
    panels = [
        Hydrograph(
            name=readings.names[bore],
            line=(_as_dates(readings.times[rows]), readings.values[rows]),
            circles=(_as_dates(chosen_days), values[:, bore]),
        )
        for bore, rows in readings.by_bore(job.monitor)
    ]
    page.facts([("Bores", f"{len(panels):,}"), ("Readings", f"{len(readings.times):,}")])
    page.text("Lines join the readings, and circles are the values on the chosen dates.")
    if len(panels) > _MOST_HYDROGRAPHS:
        page.text(f"The first {_MOST_HYDROGRAPHS} bores are shown. Select features to see others.")
    for span in spans(min(len(panels), _MOST_HYDROGRAPHS), HYDROGRAPHS_PER_ROW):
        checkpoint(job.monitor)
        page.figure(hydrograph_row(panels[span], "", title), "")
    page.save(job)


def _as_dates(days: np.ndarray) -> np.ndarray:
    seconds = (days * TIME_UNITS["days"]).round().astype("timedelta64[s]")
    return np.datetime64(NOMINAL_START, "s") + seconds
