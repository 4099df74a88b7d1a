"""The depth to water as a raster, and the warning where a map stands above the ground."""

from __future__ import annotations

import numpy as np

from ...core.errors import listing
from ...core.tables.events import event_name
from ...core.tables.units import Unit, with_unit
from ...core.waterlevels.land_surface import emergence
from ...core.waterlevels.surface import Surface
from .. import styles
from ..adapters.staging.destinations import name_and_style
from ..adapters.targets import RasterTargets, Targets
from ..form import Form
from ..job import Job


def declare_depth_to_water(form: Form) -> None:
    tip = (
        "Each cell holds the land surface less the head, which is negative where the map stands above "
        "the ground. Features get the field 'depth'."
    )
    form.raster_output("OUTPUT_DEPTH", "Depth to water", tip)
    form.figure("SHARE_ABOVE_GROUND", "Largest share of a map that stands above the ground")


def write_depth_to_water(job: Job, targets: Targets, depths: np.ndarray, unit: Unit | None) -> None:
    if isinstance(targets, RasterTargets) and job.given("OUTPUT_DEPTH"):
        targets.write(job, "OUTPUT_DEPTH", depths.ravel(), "depth to water", unit=unit)
        style = styles.surface(depths.ravel(), colours=styles.HEAD_COLOURS, unit=unit)
        name_and_style(job, "OUTPUT_DEPTH", "Depth to water", style)


def report_emergence(
    job: Job, fitted: Surface, targets: Targets, depths: np.ndarray, unit: Unit | None
) -> None:
    """Say where each event's map stands above the ground. `depths` has a row for each event."""
    found = {
        event_name(round_.event): part
        for round_, event_depths in zip(fitted.design.rounds, depths)
        if (part := emergence(event_depths, targets.plane))
    }
    job.record(SHARE_ABOVE_GROUND=max((part.share for part in found.values()), default=0.0))
    if not found:
        job.monitor.note("The map lies below the land surface everywhere.")
        return
    worst_event = max(found, key=lambda event: found[event].greatest_height)
    worst = found[worst_event]
    shares = (
        f"{100 * part.share:.3g} %{f' ({event})' if event else ''}" for event, part in found.items()
    )
    x, y = worst.place
    west, south, east, north = worst.bounds
    job.monitor.warn(
        f"Part of the map stands above the land surface: {listing(shares)}. It is highest at "
        f"({x:.7g}, {y:.7g}){f' in {worst_event}' if worst_event else ''}, by "
        f"{with_unit(f'{worst.greatest_height:.3g}', unit)}, and that part lies within x {west:.7g} to "
        f"{east:.7g} and y {south:.7g} to {north:.7g}. Unless the aquifer is artesian, add the streams "
        "and springs there as measurements or as lines."
    )
