"""Pilot-point groups as AdH's cards."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from ...geostats.interpolation.inverse_distance import Weighting
from ...geostats.interpolation.kriging import Kriging
from ...geostats.variograms.variogram import Component, Model
from ...runtime.files import PathLike
from .groups import KRIGING, MODELS, NEAREST, SHEPARD, Group

# The cards have no empty fields, so these stand for no limit, and for the manual's flag of a gap.
_UNLIMITED, _GAP = 1e30, -999.0


def write_cards(path: PathLike, groups: Sequence[Group]) -> None:
    blocks = ("\n".join(" ".join(map(_word, card)) for card in _cards(group)) for group in groups)
    Path(path).write_text("\n\n".join(blocks) + "\n", "utf-8")


def _word(item: object) -> str:
    return repr(float(item)) if isinstance(item, float) else str(item)


def _cards(group: Group) -> Iterator[list[object]]:
    number, method, limits, points = group.number, group.method, group.limits, group.points
    parameter, material, constituent = group.association
    ids = [each for each in (number, material, constituent) if each is not None]
    yield ["PP", "HOT" if material is None else "MP", parameter, *ids]
    if isinstance(method, Kriging):
        kind, parts = KRIGING, method.variogram.components
        own = [100 * number + part for part in range(len(parts))]
        yield ["PP KRG", number, method.variogram.nugget, int(method.log), len(parts)]
        yield ["PP VGI", number, *own]
        yield ["PP VGC", number, *(part.sill for part in parts)]
        yield from map(_variogram, own, parts)
    else:
        kind = NEAREST if method.weighting == Weighting.NEAREST_NEIGHBOUR else SHEPARD
    yield ["PP TYP", number, kind, int(group.flat)]
    search = method.search
    counts = (
        (1, 1)
        if kind == NEAREST
        else (search.min_points, search.max_points or max(len(points), search.min_points))
    )
    yield ["PP RAD", number, search.radius or _UNLIMITED, *counts]
    usual = zip((limits.lower, limits.upper, limits.fill), (-_UNLIMITED, _UNLIMITED, _GAP))
    yield ["PP LIM", number, *(otherwise if value is None else value for value, otherwise in usual)]
    yield [f"PP PT{points.coordinates.shape[1]}", number, len(points)]
    for row, (place, value) in enumerate(zip(points.coordinates.tolist(), points.values.tolist())):
        label = " ".join(points._name(row).replace('"', "'").split())
        yield [
            label if label.replace("_", "").replace("-", "").isalnum() else f'"{label}"',
            *place,
            value,
        ]


def _variogram(number: int, part: Component) -> list[object]:
    shape = part.anisotropy
    lengths = [part.exponent if part.model == Model.POWER else part.range]
    lengths += [part.damping] * (part.model == Model.DAMPED_HOLE_EFFECT)
    if (shape.vertical_ratio, shape.dip, shape.rake) == (1, 0, 0):
        return [
            "PP VG2",
            number,
            MODELS.index(part.model),
            1 / shape.ratio,
            shape.bearing,
            *lengths,
        ]
    ratios = 1 / shape.ratio, 1 / shape.vertical_ratio
    return [
        "PP VG3",
        number,
        MODELS.index(part.model),
        *ratios,
        shape.bearing,
        shape.dip,
        shape.rake,
        *lengths,
    ]
