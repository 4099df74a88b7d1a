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
    tip = "0 uses all points. With thousands of points, 20 to 50 is much faster."
    form.integer(
        "MAX_POINTS", "Largest number of points in the search (0 = all)", tip, 0, advanced=True
    )
    tip = "A target with fewer points within the search radius gets the fill value, or none."
    form.integer("MIN_POINTS", "Least number of points in the search", tip, 1, advanced=True)
    form.number(
        "SEARCH_RADIUS", "Search radius", f"Unlimited if empty. {radius_tip}", advanced=True
    )
    if octants:
        tip = "Keeps a cluster on one side from crowding out the other sides. In 2-D, for each quadrant."
        form.integer(
            "MAX_PER_OCTANT",
            "Largest number of points in an octant (0 = any)",
            tip,
            0,
            advanced=True,
        )


def read_search(job: Job, shape: Anisotropy | None = None) -> Search:
    radius = job.optional_number("SEARCH_RADIUS")
    least, most = job.integer("MIN_POINTS"), job.integer("MAX_POINTS")
    return Search(radius, least, most, shape, job.integer("MAX_PER_OCTANT"))
