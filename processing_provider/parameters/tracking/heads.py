"""A head raster, whose bands are separate steady events or one transient sequence."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from datetime import datetime

from ....core.errors import InputError, counted
from ....core.tables.clock import Clock
from ....core.tables.events import Event, as_events, event_name, is_date, whole_days
from ....core.tables.text import parse_number
from ....core.tracking.aquifer import Frame
from ....core.tracking.flow import Flow
from ....core.tracking.tracker import Period, steady, transient
from ...adapters.projection import Projection
from ...adapters.reading.rasters import Raster
from ...form import Form
from ...job import Job
from ..times.clock import declare_time_unit, read_moment, time_unit
from ..times.events import declare_date_order
from ..water_levels.stresses import Calendar, declare_lines, declare_wells
from .aquifer import declare_aquifer, read_aquifer
from .sinks import Sinks, declare_sink_details

BANDS_HELP = """<b>Several bands</b> are separate steady events, or one transient sequence in which each
    band holds from its date until the next. Wells are matched to the bands' dates by their event
    field."""


def declare_heads(form: Form) -> None:
    form.raster(
        "HEADS",
        "Heads",
        "A raster of water levels in a projected CRS, from any program.",
        required=True,
    )


def declare_flow(form: Form) -> None:
    declare_aquifer(form)
    declare_wells(
        form, "They stop particles. With no rate field, the heads show which ones extract."
    )
    declare_lines(form)
    declare_sink_details(form)
    options = ("Separate steady events", "One transient sequence")
    form.choice("BAND_MODE", "Several bands are", "A raster with one band is steady.", options)
    form.integer(
        "BAND", "Only this band (0 = all)", "Tracks one band as steady flow.", 0, advanced=True
    )
    tip = "Such as 0, 30, 90: when each band starts to hold. Needed if the bands have no dates."
    form.text("BAND_TIMES", "Times of the bands", tip, advanced=True)
    tip = "A date or a time. By default that of the first band, or going backward of the last."
    form.text("START_TIME", "Time of release", tip, advanced=True)
    declare_time_unit(form)
    declare_date_order(form)


class Heads:
    def __init__(self, job: Job, *, timed: bool = True) -> None:
        self._job, self.raster = job, Raster(job, "HEADS")
        raster = self.raster
        if raster.crs.isGeographic():
            raise InputError(
                f"The {raster.name} is in degrees, so it has no true gradients or distances. "
                "Reproject it, with 'Warp', to a CRS in metres or feet."
            )
        self.frame = Frame(raster.grid)
        self.projection = Projection(job, raster.crs, raster.grid.corners(), raster.name)
        self._events = _band_events(raster.descriptions)
        band = job.integer("BAND")
        if not 0 <= band <= len(self._events):
            raise InputError(
                f"The {raster.name} has {counted(len(self._events), 'band')}. Correct {job.label('BAND')}."
            )
        self._bands = [band - 1] if band else list(range(len(self._events)))
        self.transient = job.integer("BAND_MODE") == 1 and len(self._bands) > 1
        events = [self._events[band] for band in self._bands]
        self.sinks = Sinks(job, self.projection, Calendar(events, whole_days(events) == events))
        self._aquifer = read_aquifer(
            job, raster.grid, self.projection, timed=timed or self.transient
        )

    @property
    def run_names(self) -> list[str]:
        """One for each steady band, or one for the whole sequence. Empty where there is no event."""
        return [""] if self.transient else [event_name(self._events[band]) for band in self._bands]

    def flow(self, band: int) -> Flow:
        stresses = self.sinks.during(self._events[band])
        return Flow(
            self.frame, self.raster.band(band + 1), self._aquifer, stresses, self._job.monitor
        )

    def runs(self, backward: bool) -> Iterator[tuple[Iterable[Period], Clock]]:
        """The periods of each run, and the clock that dates its elapsed times."""
        job, sign = self._job, -1 if backward else 1
        unit, release = time_unit(job), read_moment(job, "START_TIME")
        if not self.transient:
            for step, band in enumerate(self._bands):
                job.monitor.stage(
                    0.9 * step / len(self._bands), 0.9 * (step + 1) / len(self._bands)
                )
                date = release if isinstance(release, datetime) else self._events[band]
                yield (
                    steady(self.flow(band)),
                    Clock(date if isinstance(date, datetime) else None, sign * unit),
                )
            return
        first = self._events[0] if isinstance(self._events[0], datetime) else None
        times = self._times(first, unit)
        if isinstance(release, datetime):
            if first is None:
                raise InputError(
                    f"The bands have no dates, so give {job.label('START_TIME')} as a number."
                )
            release = times[0] + (release - first).total_seconds() / unit
        start = times[-1 if backward else 0] if release is None else release
        date = Clock(first, unit).date(start - times[0]) if first else None
        yield transient(times, self.flow, start, backward), Clock(date, sign * unit)

    def _times(self, first: datetime | None, unit: float) -> list[float]:
        job = self._job
        if job.given("BAND_TIMES"):
            times = job.numbers("BAND_TIMES")
        elif first is not None:
            times = [
                (event - first).total_seconds() / unit
                for event in self._events
                if isinstance(event, datetime)
            ]
        else:
            matches = (re.search(r"time (\S+)$", text) for text in self.raster.descriptions)
            times = [
                time for match in matches if match and (time := parse_number(match[1])) is not None
            ]
        if len(times) != len(self._events):
            raise InputError(
                f"A transient run needs a time for each of the {len(self._events)} bands of the "
                f"{self.raster.name}, but there are {len(times)}. List them in {job.label('BAND_TIMES')}."
            )
        return times


def _band_events(descriptions: list[str]) -> list[Event]:
    """Dates or labels; band numbers if those are missing. One band with no date is no event."""
    dated = all(map(is_date, descriptions))
    if len(descriptions) == 1 and not dated:
        return [None]
    if (
        len(set(descriptions)) < len(descriptions)
        or not all(descriptions)
        or (any(map(is_date, descriptions)) and not dated)
    ):
        return list(range(1, len(descriptions) + 1))
    return as_events(descriptions, lambda band: f"The description of band {band + 1}")
