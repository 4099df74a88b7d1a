"""Checks AdH's cards, and makes pilot-point groups of them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...geostats.interpolation.inverse_distance import InverseDistance, Weighting
from ...geostats.interpolation.kriging import Kriging
from ...geostats.interpolation.limits import Limits
from ...geostats.interpolation.neighbours import Search
from ...geostats.points import Points
from ...geostats.variograms.anisotropy import Anisotropy
from ...geostats.variograms.variogram import Component, Model, Variogram
from ...runtime.running import Monitor
from ...settings import require
from ...tables.text import Line
from .cards import Card, Cards
from .groups import (
    INITIAL_CONDITIONS,
    KRIGING,
    MODELS,
    NEAREST,
    OF_A_CONSTITUENT,
    PROPERTIES,
    SHEPARD,
    TENSOR,
    Association,
    Group,
)

Part = TypeVar("Part")

# Ways to give one thing. A material, or the hot start, may use only one way of each.
_WAYS = ((("KS",), ("KH", "KV"), TENSOR), (("IPH",), ("ITH",)))


def read_groups(cards: Cards, monitor: Monitor) -> list[Group]:
    """Raises one error that lists every fault."""
    reader = _Reader(cards, monitor)
    groups = [group for number in cards.groups if (group := reader.group(number))]
    cards.faults.raise_any()
    for group in groups if cards.debug else ():
        scheme = (
            "ordinary kriging"
            if isinstance(group.method, Kriging)
            else group.method.weighting.name.lower().replace("_", " ")
        )
        monitor.note(
            f"Group {group.number}: {group.association.name}, {len(group.points):,} points, "
            f"{scheme} in {2 if group.flat else 3}-D."
        )
    return groups


class _Reader:
    def __init__(self, cards: Cards, monitor: Monitor) -> None:
        self._cards, self._faults, self._monitor = cards, cards.faults, monitor
        self._taken: dict[Association, int] = {}
        self._components = {
            number: self._tried(line, _component) for number, line in cards.variograms.items()
        }

    def group(self, number: int) -> Group | None:
        own = self._cards.groups[number]
        association = self._read(number, "MP or HOT", lambda line: self._association(number, line))
        scheme = self._read(number, "TYP", _scheme)
        search, limits = self._read(number, "RAD", _search), self._read(number, "LIM", _limits)
        points = self._read(number, "PT2 or PT3", lambda _: self._points(own["PT2 or PT3"]))
        if scheme is None:
            return None
        kind, flat = scheme
        if not flat and "PT2 or PT3" in own and own["PT2 or PT3"].kind == "PT2":
            self._faults.add(
                own["TYP"].line,
                "a 3-D scheme needs PP PT3. Give elevations, or set the last field to 1.",
            )
        if kind == NEAREST and search and (search.min_points, search.max_points) != (1, 1):
            self._faults.add(
                own["RAD"].line,
                "nearest neighbour needs 1 as the least and the most points. Set both.",
            )
        method: Kriging | InverseDistance | None = InverseDistance(
            Weighting.NEAREST_NEIGHBOUR if kind == NEAREST else Weighting.MODIFIED_SHEPARD
        )
        if kind == KRIGING:
            method = self._kriging(number)
        elif "KRG" in own:
            self._monitor.note(
                f"Group {number} is not kriged, so its kriging cards have no effect."
            )
        for line in own["PT2 or PT3"].points if method and method.log and points else ():
            self._tried(
                line,
                lambda line: line.positive(
                    int(own["PT2 or PT3"].kind[2]) + 1, "under the log transform, the value"
                ),
            )
        if association and search and limits and points and method:
            return Group(number, association, points, flat, replace(method, search=search), limits)
        return None

    def _tried(self, line: Line, read: Callable[[Line], Part]) -> Part | None:
        with self._faults.caught(line):
            return read(line)
        return None

    def _read(self, number: int, slot: str, read: Callable[[Line], Part]) -> Part | None:
        own = self._cards.groups[number]
        if slot in own:
            return self._tried(own[slot].line, read)
        self._faults.add(
            next(iter(own.values())).line, f"group {number} has no PP {slot} card. Add one."
        )
        return None

    def _association(self, number: int, line: Line) -> Association:
        hot = line.words[1].upper() == "HOT"
        name = line.words[2].upper()
        known = INITIAL_CONDITIONS if hot else PROPERTIES
        if name not in known:
            raise line.error(
                f"'{name[:40]}' is not a parameter of this card. Use one of: {', '.join(known)}."
            )
        material = None if hot else line.integer(4, "the material's ID", -math.inf)
        end = 4 if hot else 5
        constituent = (
            line.integer(end, "the constituent's ID", 0) if name in OF_A_CONSTITUENT else None
        )
        line.expect_no_number_at(end + (constituent is not None))
        association = Association(name, material, constituent)
        for other, group in self._taken.items():
            ways = [
                [n for n, way in enumerate(ways) if name in way or other.parameter in way]
                for ways in _WAYS
            ]
            if other == association or (
                other.material == material and any(len(each) > 1 for each in ways)
            ):
                raise line.error(
                    f"group {group} already gives {other.name} there, which excludes this {name}. Keep one."
                )
        self._taken[association] = number
        return association

    def _points(self, card: Card) -> Points | None:
        width = int(card.kind[2]) + 1

        def row(line: Line) -> list[float]:
            names = [*"xyz"[: width - 1], "the value"]
            numbers = [line.number(n, what) for n, what in enumerate(names, 1)]
            line.expect_no_number_at(width + 1)
            return numbers

        rows = [self._tried(line, row) for line in card.points]
        if (count := card.line.integer(3, "the number of points")) != len(rows):
            raise card.line.error(
                f"this card promises {count:,} points, but {len(rows):,} follow. Correct the number."
            )
        if None in rows:
            return None
        table = np.array(rows)
        return Points(table[:, :-1], table[:, -1], names=[line.words[0] for line in card.points])

    def _kriging(self, number: int) -> Kriging | None:
        own = self._cards.groups[number]
        head = self._read(number, "KRG", _kriging_head)

        def listed(line: Line, what: str) -> list[float]:
            if head and len(line.words) - 3 != head[2]:
                raise line.error(
                    f"PP KRG promises {head[2]} variograms, but this card lists "
                    f"{len(line.words) - 3}. Correct one of them."
                )
            return [line.number(n, what) for n in range(3, len(line.words))]

        def components(line: Line) -> list[Component | None]:
            numbers = listed(line, "a variogram's ID")
            if unknown := [each for each in numbers if each not in self._components]:
                raise line.error(f"variogram {unknown[0]:g} has no PP VG2 or PP VG3 card. Add one.")
            return [self._components[int(each)] for each in numbers]

        parts = self._read(number, "VGI", components)
        shares = self._read(
            number,
            "VGC or VGW",
            lambda line: _shares(line, listed(line, "a contribution or weight")),
        )
        sill = (
            self._tried(own["VGS"].line, lambda line: line.positive(3, "the sill"))
            if "VGS" in own
            else 1.0
        )
        if head is None or parts is None or shares is None or sill is None:
            return None
        card, (nugget, log, _) = own["VGC or VGW"], head
        with self._faults.caught(card.line):
            if card.kind == "VGW":
                shares = _weighted(card.line, shares, sill - nugget, parts)
                if "VGS" not in own:
                    self._monitor.note(f"Group {number} has no PP VGS card, so its sill is 1.")
            elif "VGS" in own:
                raise own["VGS"].line.error(
                    "PP VGS goes only with PP VGW. Remove it, or give weights."
                )
            # A nugget effect stands in as a component with no sill.
            nugget += sum(share for part, share in zip(parts, shares) if part and not part.sill)
            nested = [
                replace(part, sill=share * part.sill) for part, share in zip(parts, shares) if part
            ]
            if len(nested) == len(parts):
                return Kriging(Variogram(tuple(nested), nugget), log=log)
        return None


def _shares(line: Line, shares: list[float]) -> list[float]:
    require(min(shares, default=0), "A contribution or weight", at_least=0)
    if line.words[1].upper() == "VGW" and abs(sum(shares) - 1) > 1e-3:
        raise line.error(f"the weights add up to {sum(shares):g}. They must add up to 1.")
    return shares


def _weighted(
    line: Line, weights: list[float], partial_sill: float, parts: list[Component | None]
) -> list[float]:
    if any(part and part.model == Model.POWER for part in parts):
        raise line.error("weights cannot be used with a power variogram. Use PP VGC.")
    if partial_sill < 0:
        raise line.error(
            "the nugget is above the sill, which is 1 unless PP VGS gives it. Correct one of them."
        )
    return [weight * partial_sill for weight in weights]


def _scheme(line: Line) -> tuple[int, bool]:
    kind = line.option(3, "the interpolation type", (NEAREST, KRIGING, SHEPARD))
    return kind, line.option(4, "the dimensionality", (0, 1)) == 1


def _search(line: Line) -> Search:
    line.expect_no_number_at(6)
    return Search(
        line.number(3, "the search radius"),
        line.integer(4, "the least number of points"),
        line.integer(5, "the most points"),
    )


def _limits(line: Line) -> Limits:
    line.expect_no_number_at(6)
    return Limits(
        *(
            line.number(n, f"the {what}")
            for n, what in enumerate(("lower limit", "upper limit", "default value"), 3)
        )
    )


def _kriging_head(line: Line) -> tuple[float, bool, int]:
    line.expect_no_number_at(6)
    require(line.number(3, "the nugget"), "The nugget", at_least=0)
    return (
        line.number(3, "the nugget"),
        line.option(4, "the transform", (0, 1)) == 1,
        line.integer(5, "the number of variograms"),
    )


def _component(line: Line) -> Component:
    """With a sill of 1, or of 0 for a nugget effect. AdH's ratios are the inverse of ours."""
    model = MODELS[line.option(3, "the variogram type", range(len(MODELS)))]
    last = 6 if line.words[1][2] == "2" else 9
    reach = (
        0.0
        if model is None
        else line.number(last, "the exponent" if model == Model.POWER else "the range")
    )
    if model is None or (reach == 0 and model != Model.POWER):
        return Component(range=1.0, sill=0.0)
    ratio = 1 / line.positive(4, "the horizontal anisotropy ratio")
    if last == 6:
        shape = Anisotropy(ratio, line.number(5, "the azimuth"))
    else:
        bearing, dip, rake = (
            line.number(n, f"the {what}") for n, what in enumerate(("azimuth", "dip", "plunge"), 6)
        )
        shape = Anisotropy(
            ratio, bearing, 1 / line.positive(5, "the vertical anisotropy ratio"), dip, rake
        )
    damping = (
        line.number(last + 1, "the damping distance") if model == Model.DAMPED_HOLE_EFFECT else None
    )
    line.expect_no_number_at(last + 1 + (damping is not None))
    return Component(model, reach, 1.0, shape, reach if model == Model.POWER else 1.0, damping)
