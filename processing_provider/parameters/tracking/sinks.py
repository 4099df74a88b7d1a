"""The wells and lines that stop particles, each with one number and name for all events."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from ....core.bores.wells import Wells
from ....core.tables.events import Event, on_event
from ....core.tracking.aquifer import LineSet, Stresses
from ...adapters.projection import Projection
from ...form import Form
from ...job import Job
from ..water_levels.stresses import Calendar, Records, read_stresses

SINKS_HELP = """<b>Sinks.</b> An extracting well stops particles at its radius, and its cone is
    followed exactly, even on coarse cells. It is a recovery well unless the recovery field says
    otherwise. A line sink stops every particle that reaches it."""


def declare_sink_details(form: Form) -> None:
    tip = (
        "1 or 0, or yes or no. Other wells stop particles too, but that does not count as capture."
    )
    form.field("RECOVERY_FIELD", "Recovery field of the wells", tip, "WELLS", advanced=True)
    form.field(
        "LINE_NAME_FIELD",
        "Name field of the lines",
        "For messages and outputs.",
        "LINES",
        advanced=True,
    )
    tip = "A stretch of line then stops particles only where water comes to it from both sides."
    form.switch("PASS_WEAK_LINES", "Let particles pass weak lines", tip, advanced=True)


class Sinks:
    """Wells are numbered from 1 in the order of their layer, and lines after them."""

    def __init__(self, job: Job, projection: Projection, calendar: Calendar) -> None:
        job.needs("RECOVERY_FIELD", "WELLS")
        self._job = job
        self.names: list[str] = []
        self._wells = read_stresses(job, "WELLS", projection, calendar)
        self._lines = read_stresses(job, "LINES", projection, calendar)
        self._well_numbers = self._numbered(self._wells, "well")
        self.well_count = len(self.names)
        self._line_numbers = self._numbered(self._lines, "line")

    def name(self, number: int) -> str | None:
        return self.names[number - 1] if number else None

    def during(self, event: Event) -> Stresses:
        job, wells, lines = self._job, Wells(), LineSet()
        well_sinks = np.empty(0, int)
        if self._wells is not None:
            own, table = self._wells.during(event), self._wells.table
            rates = self._wells.rates[own] if job.given("RATE_FIELD") else np.full(len(own), np.nan)
            flags = (
                table.flags("RECOVERY_FIELD")
                if job.given("RECOVERY_FIELD")
                else [None] * len(table)
            )
            recovery = np.array([flags[row] is not False for row in self._wells.rows[own]], bool)
            wells = Wells(self._wells.places[own], rates, job.number("WELL_RADIUS"), recovery)
            well_sinks = self._well_numbers[own]
        if self._lines is not None:
            own = self._lines.during(event)
            lines = LineSet(
                self._lines.places[own], self._lines.rates[own], self._line_numbers[own]
            )
        return Stresses(
            wells, well_sinks, lines, self.names, on_event(event), job.switch("PASS_WEAK_LINES")
        )

    def _numbered(self, records: Records | None, kind: str) -> np.ndarray:
        """Rows with one name are one sink. Unnamed rows are one if they lie at one place."""
        if records is None:
            return np.empty(0, int)
        table = records.table
        names = table.names or table.usual_names()
        shapes: dict[int, list[float]] = {}
        for row, place in zip(records.rows.tolist(), records.places.tolist()):
            shapes.setdefault(row, []).extend(place)
        numbers: dict[Hashable, int] = {}
        of_row = {}
        for row, shape in shapes.items():
            key = names[row] or tuple(shape)
            if key not in numbers:
                self.names.append(names[row] or f"{kind} {len(numbers) + 1}")
                numbers[key] = len(self.names)
            of_row[row] = numbers[key]
        return np.array([of_row[row] for row in records.rows.tolist()])
