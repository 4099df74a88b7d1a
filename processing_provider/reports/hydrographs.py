"""The report on bores' readings through time."""

from __future__ import annotations

import numpy as np

from ...core.bores.histories import Readings
from ...core.runtime.running import checkpoint, spans
from ...core.tables.clock import NOMINAL_START
from ..job import Job
from .model_plots import hydrographs
from .page import Page

_MOST_HYDROGRAPHS = 150


def write_report(job: Job, readings: Readings, wanted: np.ndarray, values: np.ndarray) -> None:
    """Times are in days. `values` has a row for each wanted time, and a column for each bore."""

    def dates(days: np.ndarray) -> np.ndarray:
        return np.datetime64(NOMINAL_START, "s") + (days * 86_400).round().astype("timedelta64[s]")

    page = Page(f"Hydrographs of {job.text('VALUE_FIELD')}")
    panels = [
        (
            readings.names[n],
            (dates(readings.times[rows]), readings.values[rows]),
            (dates(wanted), values[:, n]),
        )
        for n, rows in readings.by_bore(job.monitor)
    ]
    page.facts([("Bores", f"{len(panels):,}"), ("Readings", f"{len(readings.times):,}")])
    page.text("Lines join the readings, and circles are the values on the chosen dates.")
    if len(panels) > _MOST_HYDROGRAPHS:
        page.text(f"The first {_MOST_HYDROGRAPHS} bores are shown. Select features to see others.")
    for span in spans(min(len(panels), _MOST_HYDROGRAPHS), 3):
        checkpoint(job.monitor)
        page.figure(hydrographs(panels[span], ""), "")
    page.save(job)
