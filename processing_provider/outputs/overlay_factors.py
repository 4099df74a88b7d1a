"""The factors of structures at targets, checked against the cells."""

from __future__ import annotations

from collections.abc import Generator, Sequence

import numpy as np

from ...core.errors import InputError, listing
from ...core.geostats.overlays.continuity import first_gap
from ...core.geostats.overlays.overlay import Blend, Overlay, blends
from ..adapters.projection import Projection
from ..adapters.targets import Targets
from ..job import Job


def checked_blends(
    job: Job, overlays: Sequence[Overlay], targets: Targets, projection: Projection
) -> Generator[Blend, None, None]:
    """The blends; after the last, a warning for each structure that the cells cannot hold."""
    covered: dict[Overlay, list[np.ndarray]] = {}
    for blend in blends(overlays, targets.plane, job.number("POWER", 2.0), job.monitor):
        covered.setdefault(blend.overlay, []).append(
            blend.targets[blend.weights.sum(axis=1) >= 0.5]
        )
        yield blend
    advice = "Widen it or use smaller cells, and check the CRS of each input."
    if not covered:
        raise InputError(f"No structure touches a target of the {targets.name}. {advice}")
    if idle := [overlay.name for overlay in overlays if overlay not in covered]:
        job.monitor.warn(
            f"The structure {listing(idle)} is too thin or too far away to touch any target. {advice}"
        )
    if (cells := targets.cells()) is None:
        return
    broken = []
    for overlay, rows in covered.items():
        vertices = projection.from_working(overlay.vertices, targets.crs, targets.name)
        gap = first_gap(overlay, vertices, np.concatenate(rows), cells, targets.active)
        if gap is not None:
            broken.append(f"{overlay.name} (near {gap[0]:.8g}, {gap[1]:.8g})")
    if broken:
        job.monitor.warn(
            f"The structure {listing(broken)} is too thin for the cells to form an unbroken barrier "
            "or conduit. Widen it to one and a half cells or more, or use smaller cells."
        )
