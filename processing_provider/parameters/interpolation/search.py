"""Which points each target uses."""

from __future__ import annotations

from ....core.geostats.interpolation.neighbours import Search
from ....core.geostats.variograms.anisotropy import Anisotropy
from ...form import Form
from ...job import Job


def declare_search(
    form: Form,
    radius_tip: str = "The search is circular, whatever the anisotropy.",
    octants: bool = True,
) -> None:
    tip = (
        "Each target uses at most this many of its nearest points; 0 means all of them. With "
        "thousands of points, a limit of 20 to 50 is much faster."
    )
    form.integer(
        "MAX_POINTS", "Largest number of points in the search (0 = all)", tip, 0, advanced=True
    )
    tip = (
        "A target with fewer points than this within the search radius is left empty, or gets "
        "the fill value if there is one."
    )
    form.integer("MIN_POINTS", "Least number of points in the search", tip, 1, advanced=True)
    tip = (
        "Points farther than this from a target are not used. If it is empty, there is no "
        f"limit. {radius_tip}"
    )
    form.number("SEARCH_RADIUS", "Search radius", tip, advanced=True)
    if octants:
        tip = (
            "This limit stops a cluster of points on one side of a target from filling the "
            "search. In 2-D, it applies to each quadrant."
        )
        form.integer(
            "MAX_PER_OCTANT",
            "Largest number of points in an octant (0 = any)",
            tip,
            0,
            advanced=True,
        )


def read_search(job: Job, anisotropy: Anisotropy | None = None) -> Search:
    return Search(
        radius=job.optional_number("SEARCH_RADIUS"),
        min_points=job.integer("MIN_POINTS"),
        max_points=job.integer("MAX_POINTS"),
        anisotropy=anisotropy,
        per_octant=job.integer("MAX_PER_OCTANT"),
    )
