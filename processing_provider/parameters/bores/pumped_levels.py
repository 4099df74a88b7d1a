"""Keeping levels that were measured inside pumping wells out of a fit."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ....core.bores.pumped_levels import in_pumping_well
from ....core.bores.wells import Wells
from ....core.errors import listing
from ....core.geostats.points import Points
from ....core.tables.events import Event
from ....core.tables.units import METRE
from ...adapters.projection import Projection
from ...form import Form
from ...job import Job


def declare_pumped_levels(form: Form) -> None:
    tip = (
        "A level that is measured inside a pumping well includes the well's losses, so it is kept out "
        "of the fit while the well pumps. Turn this on if such levels have been corrected for the losses."
    )
    form.switch(
        "USE_PUMPED_LEVELS", "Use levels from pumping wells", tip, required=False, advanced=True
    )


def pumped_level_mask(
    job: Job, levels: Points, wells_during: Callable[[Event], Wells], projection: Projection
) -> np.ndarray:
    """A mask of the levels to keep out of the fit, which a warning names. Their zones are their events."""
    pumped = np.zeros(len(levels), bool)
    usable = np.flatnonzero(levels._usable_mask())
    if job.switch("USE_PUMPED_LEVELS") or not len(usable):
        return pumped
    rows_by_event: dict[Event, list[int]] = {}
    for row in usable.tolist():
        rows_by_event.setdefault(levels.zones[row] if levels.zones else None, []).append(row)
    site_width = float(np.ptp(levels.coordinates[usable], axis=0).max())
    metre = METRE.factor_to(projection.length_unit or METRE)
    for event, rows in rows_by_event.items():
        names = [levels.names[row] for row in rows] if levels.names else []
        pumped[rows] = in_pumping_well(
            levels.coordinates[rows], names, wells_during(event), site_width, metre
        )
    if pumped.any():
        wells = listing(dict.fromkeys(map(levels._name, np.flatnonzero(pumped))))
        job.monitor.warn_of_likely_cause(
            f"These levels were measured inside pumping wells, so they include well losses and are kept "
            f"out of the fit while the well pumps: {wells}. To use them, turn on "
            f"{job.label('USE_PUMPED_LEVELS')}."
        )
    return pumped
