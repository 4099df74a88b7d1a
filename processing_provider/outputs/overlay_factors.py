"""The factors of structures at the targets, with warnings where a structure is too thin."""

from __future__ import annotations

from collections.abc import Generator, Sequence

import numpy as np

from ...core.errors import InputError, listing
from ...core.geostats.overlays.continuity import first_gap
from ...core.geostats.overlays.overlay import Blend, Overlay, compute_blends
from ..adapters.projection import Projection
from ..adapters.targets import Targets
from ..job import Job

_COVERING_SHARE = 0.5  # A structure covers the targets in which its share is at least this.


def checked_blends(
    job: Job, overlays: Sequence[Overlay], targets: Targets, projection: Projection
) -> Generator[Blend, None, None]:
    """Yield the structures' weights at the targets, block by block.

    After the last block, it warns of structures that touch no target, or that the cells break.
    """
    covered: dict[Overlay, list[np.ndarray]] = {}
    for blend in compute_blends(overlays, targets.plane, job.number("POWER", 2.0), job.monitor):
        shares = blend.weights.sum(axis=1)
        covered.setdefault(blend.overlay, []).append(blend.targets[shares >= _COVERING_SHARE])
        yield blend
    advice = "Widen it or use smaller cells, and check the CRS of each input."
    if not covered:
        raise InputError(f"No structure touches a target of the {targets.name}. {advice}")
    if unused := [overlay.name for overlay in overlays if overlay not in covered]:
        job.monitor.warn(
            f"The structure {listing(unused)} is too thin or too far away to touch any target. {advice}"
        )
    _warn_of_gaps(job, covered, targets, projection)


def _warn_of_gaps(
    job: Job, covered: dict[Overlay, list[np.ndarray]], targets: Targets, projection: Projection
) -> None:
    """Warn of each structure whose covered cells are not joined up. Points have no cells to check."""
    if (cells := targets.cells()) is None:
        return
    broken = []
    for overlay, blocks in covered.items():
        vertices = projection.from_working(overlay.vertices, targets.crs, targets.name)
        gap = first_gap(overlay, vertices, np.concatenate(blocks), cells, targets.active)
        if gap is not None:
            broken.append(f"{overlay.name} (near {gap[0]:.8g}, {gap[1]:.8g})")
    if broken:
        job.monitor.warn(
            f"The structure {listing(broken)} is too thin for the cells to form an unbroken barrier "
            "or conduit. Widen it to one and a half cells or more, or use smaller cells."
        )
