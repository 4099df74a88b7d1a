"""Wells that lie far from all the others, and the slip in their coordinates that would explain it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..errors import listing

# A far place is this many widths of the site beyond it. A background well is seldom more than five.
_FAR_IN_WIDTHS = 10
# Two or three wells may be one nest, which says little of the site's width.
_FAR_IN_WIDTHS_OF_FEW = {2: 1000, 3: 100}
# A place that a slip explains, and that lies this many widths off, cannot be meant.
_WRONG_IN_WIDTHS = 100
_LEAST_SHARE_IN_SITE = 0.6
# Far places are a cluster if they are this many times nearer to each other than to the site.
_CLUSTER_RATIO = 5
_MOST_NAMED = 5


class FarPlace(NamedTuple):
    """A row that lies far from the rest. `cause` is a clause such as "x and y may be swapped"."""

    row: int
    cause: str
    is_surely_wrong: bool


class _Site(NamedTuple):
    """The places that lie together, as complex numbers x + iy."""

    centre: complex
    width: float

    def is_near(self, place: complex) -> bool:
        return abs(place - self.centre) <= 2 * self.width


def far_places(places: np.ndarray, in_degrees: bool = False) -> list[FarPlace]:
    """The rows of x and y that lie over ten widths of the site from it, with the likely cause.

    The site is the majority of the distinct places. Far places that form a cluster of their own are
    taken as a second site, unless one slip, such as a lost minus sign, would bring them back.
    """
    places = np.asarray(places, float)
    rows = np.flatnonzero(np.isfinite(places[:, :2]).all(axis=1))
    given, position_of_row = np.unique(places[rows, 0] + 1j * places[rows, 1], return_inverse=True)
    if len(given) < 3:
        return []
    distinct = _unwrapped(given) if in_degrees else given
    site, far = _split_off_far(distinct)
    if not far.size:
        return []
    causes = {}
    for position, alone in zip(far.tolist(), _stand_alone(distinct[far], site)):
        place = complex(given[position])
        if slip := _slip(place, site, in_degrees):
            causes[position] = slip, abs(place - site.centre) > _WRONG_IN_WIDTHS * site.width
        elif alone:
            causes[position] = _wrong_axis(place, site, in_degrees), False
    named = np.flatnonzero(np.isin(position_of_row, list(causes)))
    return [FarPlace(int(rows[n]), *causes[int(position_of_row[n])]) for n in named]


def describe_far_places(
    found: list[FarPlace], places: np.ndarray, where: str, name_row: Callable[[int], str]
) -> str:
    """The sentences that name far places, for a warning. `where` is such as "layer 'wells'"."""
    first_at_place: dict[tuple[float, ...], FarPlace] = {}
    names_at_place: dict[tuple[float, ...], dict[str, None]] = {}
    for far in found:
        place = tuple(places[far.row, :2].tolist())
        first_at_place.setdefault(place, far)
        names_at_place.setdefault(place, {})[name_row(far.row)] = None
    clauses = [
        f"{listing(names)} at ({x:.10g}, {y:.10g}) {'lies' if len(names) == 1 else 'lie'} far from "
        f"the rest: {first_at_place[x, y].cause}"
        for (x, y), names in list(names_at_place.items())[:_MOST_NAMED]
    ]
    if len(names_at_place) > _MOST_NAMED:
        clauses.append(f"far places in all: {len(names_at_place):,}")
    return f"In {where}, {'; '.join(clauses)}. Correct the coordinates, or remove the row."


def _unwrapped(places: np.ndarray) -> np.ndarray:
    """With longitudes near that of the middle place, so that the 180th meridian parts no site."""
    middle = places[len(places) // 2].real
    turns = np.where(np.abs(places.real) <= 360, np.round((places.real - middle) / 360), 0)
    return places - 360 * turns


def _split_off_far(places: np.ndarray) -> tuple[_Site, np.ndarray]:
    """The site, and the positions of the places beyond the first wide gap around it."""
    centre = complex(np.median(places.real), np.median(places.imag))
    distances = np.abs(places - centre)
    order = np.argsort(distances)
    x_spans, y_spans = (
        np.maximum.accumulate(axis) - np.minimum.accumulate(axis)
        for axis in (places.real[order], places.imag[order])
    )
    # Each entry is for a site of the nearest 1, 2, 3 and so on places.
    widths, gaps = np.hypot(x_spans, y_spans)[:-1], np.diff(distances[order])
    counts = np.arange(1, len(places))
    limits = np.full(len(counts), _FAR_IN_WIDTHS)
    for count, limit in _FAR_IN_WIDTHS_OF_FEW.items():
        limits[counts == count] = limit
    is_wide = (gaps > limits * widths) & (counts >= _LEAST_SHARE_IN_SITE * len(places))
    if not is_wide.any():
        return _Site(centre, 0.0), order[:0]
    last = int(is_wide.argmax())
    return _Site(centre, float(widths[last])), order[last + 1 :]


def _stand_alone(far: np.ndarray, site: _Site) -> np.ndarray:
    """A mask of the far places that have no other near them."""
    from scipy.spatial import cKDTree

    xy = np.column_stack([far.real, far.imag])
    to_neighbour = cKDTree(xy).query(xy, 2)[0][:, 1]
    return _CLUSTER_RATIO * to_neighbour > np.abs(far - site.centre)


def _axis_names(in_degrees: bool) -> tuple[str, str]:
    return ("longitude", "latitude") if in_degrees else ("x", "y")


def _slip(place: complex, site: _Site, in_degrees: bool) -> str:
    """The one slip that would have moved a place of the site to here, or "" if there is none."""
    x, y = place.real, place.imag
    x_name, y_name = _axis_names(in_degrees)
    if place == 0:
        return "the zeros may stand for missing coordinates"
    repairs = [
        (complex(-x, y), _sign_slip(x, x_name)),
        (complex(x, -y), _sign_slip(y, y_name)),
        (-place, f"{x_name} and {y_name} may both have the wrong sign"),
        (complex(y, x), f"{x_name} and {y_name} may be swapped"),
    ]
    for factor in (10, 0.1, 100, 0.01, 1000, 0.001):
        cause = "may have a digit too many or too few, or a misplaced decimal mark"
        repairs.append((complex(x * factor, y), f"its {x_name} {cause}"))
        repairs.append((complex(x, y * factor), f"its {y_name} {cause}"))
    # Around the origin of a local grid, any far place comes near if it is scaled down.
    if not site.is_near(0):
        return next((cause for repaired, cause in repairs if site.is_near(repaired)), "")
    return ""


def _sign_slip(coordinate: float, name: str) -> str:
    return f"its {name} may have {'lost its' if coordinate > 0 else 'a stray'} minus sign"


def _wrong_axis(place: complex, site: _Site, in_degrees: bool) -> str:
    """The likely cause for a place that no one slip explains."""
    x_name, y_name = _axis_names(in_degrees)
    if site.is_near(complex(site.centre.real, place.imag)):
        return f"its {x_name} may have a wrong digit"
    if site.is_near(complex(place.real, site.centre.imag)):
        return f"its {y_name} may have a wrong digit"
    return "its coordinates may be mistyped, or in another CRS or unit"
