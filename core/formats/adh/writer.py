"""Writes pilot-point groups as AdH's cards. `cards` gives their layout."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from ...geostats.interpolation.inverse_distance import Weighting
from ...geostats.interpolation.kriging import Kriging
from ...geostats.points import Points
from ...geostats.variograms.variogram import Component, Model
from ...runtime.files import PathLike
from .groups import KRIGING, NEAREST, SHEPARD, VARIOGRAM_MODELS, PilotPointGroup

# The cards have no empty fields, so these stand for no limit, and for no default value.
_UNLIMITED = 1e30
_NO_DEFAULT = -999.0  # As in the manual's examples.
# All groups share one set of variogram IDs, so group 7 takes 700, 701 and so on.
_VARIOGRAM_IDS_PER_GROUP = 100


def write_cards(path: PathLike, groups: Sequence[PilotPointGroup]) -> None:
    """Write a .pp file, with an empty line between one group's cards and the next's."""
    blocks = ("\n".join(map(_format_line, _group_lines(group))) for group in groups)
    Path(path).write_text("\n\n".join(blocks) + "\n", "utf-8")


def _format_line(fields: list[object]) -> str:
    # `float` turns NumPy's floats into Python's, whose `repr` is a bare number that loses no digit.
    return " ".join(
        repr(float(field)) if isinstance(field, float) else str(field) for field in fields
    )


def _group_lines(group: PilotPointGroup) -> Iterator[list[object]]:
    """The fields of each line that describes the group."""
    method, limits = group.method, group.limits
    parameter, material, constituent = group.association
    ids = [number for number in (group.id, material, constituent) if number is not None]
    yield ["PP", "HOT" if material is None else "MP", parameter, *ids]

    if isinstance(method, Kriging):
        scheme = KRIGING
        yield from _kriging_lines(group.id, method)
    else:
        scheme = NEAREST if method.weighting == Weighting.NEAREST_NEIGHBOUR else SHEPARD
    yield ["PP TYP", group.id, scheme, int(group.horizontal)]

    search = method.search
    if scheme == NEAREST:
        min_points = max_points = 1
    else:
        min_points = search.min_points
        max_points = search.max_points or max(len(group.points), min_points)
    yield ["PP RAD", group.id, search.radius or _UNLIMITED, min_points, max_points]

    lower = -_UNLIMITED if limits.lower is None else limits.lower
    upper = _UNLIMITED if limits.upper is None else limits.upper
    default = _NO_DEFAULT if limits.fill is None else limits.fill
    yield ["PP LIM", group.id, lower, upper, default]
    yield from _point_lines(group.id, group.points)


def _kriging_lines(group_id: int, kriging: Kriging) -> Iterator[list[object]]:
    components = kriging.variogram.components
    variogram_ids = [_VARIOGRAM_IDS_PER_GROUP * group_id + n for n in range(len(components))]
    yield ["PP KRG", group_id, kriging.variogram.nugget, int(kriging.log), len(components)]
    yield ["PP VGI", group_id, *variogram_ids]
    yield ["PP VGC", group_id, *(component.sill for component in components)]
    yield from map(_variogram_line, variogram_ids, components)


def _variogram_line(variogram_id: int, component: Component) -> list[object]:
    anisotropy = component.anisotropy
    variogram_type = VARIOGRAM_MODELS.index(component.model)
    last_fields = [component.exponent if component.model == Model.POWER else component.range]
    if component.model == Model.DAMPED_HOLE_EFFECT:
        last_fields.append(component.damping)
    ratio = 1 / anisotropy.ratio  # AdH's ratios are the inverse of ours.
    if (anisotropy.vertical_ratio, anisotropy.dip, anisotropy.rake) == (1, 0, 0):
        return ["PP VG2", variogram_id, variogram_type, ratio, anisotropy.bearing, *last_fields]
    vertical_ratio = 1 / anisotropy.vertical_ratio
    angles = anisotropy.bearing, anisotropy.dip, anisotropy.rake
    return ["PP VG3", variogram_id, variogram_type, ratio, vertical_ratio, *angles, *last_fields]


def _point_lines(group_id: int, points: Points) -> Iterator[list[object]]:
    yield [f"PP PT{points.coordinates.shape[1]}", group_id, len(points)]
    for row, (place, value) in enumerate(zip(points.coordinates.tolist(), points.values.tolist())):
        label = " ".join(points._name(row).replace('"', "'").split())
        if not label.replace("_", "").replace("-", "").isalnum():
            label = f'"{label}"'
        yield [label, *place, value]
