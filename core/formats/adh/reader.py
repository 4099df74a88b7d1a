"""Checks AdH's cards, and makes pilot-point groups of them. `cards` gives their layout."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeVar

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
from .cards import ASSOCIATION_SLOT, CONTRIBUTIONS_SLOT, POINTS_SLOT, Card, Cards
from .groups import (
    CONDUCTIVITY_TENSOR,
    CONSTITUENT_PARAMETERS,
    INITIAL_CONDITIONS,
    KRIGING,
    MATERIAL_PROPERTIES,
    NEAREST,
    SHEPARD,
    VARIOGRAM_MODELS,
    Association,
    PilotPointGroup,
)

_Parsed = TypeVar("_Parsed")

# A material may give its conductivity in only one of these ways, and the hot start its head.
_CONDUCTIVITY_ALTERNATIVES = (("KS",), ("KH", "KV"), CONDUCTIVITY_TENSOR)
_HEAD_ALTERNATIVES = (("IPH",), ("ITH",))
_WEIGHT_SUM_TOLERANCE = 1e-3


class _KrigingCard(NamedTuple):
    """The fields of PP KRG."""

    nugget: float
    log: bool
    variogram_count: int


def read_groups(cards: Cards, monitor: Monitor) -> list[PilotPointGroup]:
    """The pilot-point groups that the cards describe. One `InputError` lists every fault."""
    reader = _GroupReader(cards, monitor)
    groups = [group for group_id in cards.groups if (group := reader.read_group(group_id))]
    cards.faults.raise_any()
    if cards.debug:
        for group in groups:
            monitor.note(_describe_group(group))
    return groups


def _describe_group(group: PilotPointGroup) -> str:
    if isinstance(group.method, Kriging):
        scheme = "ordinary kriging"
    else:
        scheme = group.method.weighting.name.lower().replace("_", " ")
    return (
        f"Group {group.id}: {group.association.name}, {len(group.points):,} points, "
        f"{scheme} in {2 if group.horizontal else 3}-D."
    )


class _GroupReader:
    """A reader that goes on after a fault, so that all are found.

    Wherever a result is None, the fault behind it has been recorded.
    """

    def __init__(self, cards: Cards, monitor: Monitor) -> None:
        self._cards = cards
        self._faults = cards.faults
        self._monitor = monitor
        self._group_ids: dict[Association, int] = {}
        self._components = {
            variogram_id: self._try_parse(line, _parse_component)
            for variogram_id, line in cards.variograms.items()
        }

    def read_group(self, group_id: int) -> PilotPointGroup | None:
        slots = self._cards.groups[group_id]
        association = self._parse_slot(
            group_id, ASSOCIATION_SLOT, lambda line: self._claim_association(group_id, line)
        )
        type_fields = self._parse_slot(group_id, "TYP", _parse_type_card)
        search = self._parse_slot(group_id, "RAD", _parse_search)
        limits = self._parse_slot(group_id, "LIM", _parse_limits)
        points = self._parse_slot(
            group_id, POINTS_SLOT, lambda _: self._read_points(slots[POINTS_SLOT])
        )
        if type_fields is None:
            return None
        scheme, horizontal = type_fields
        if not horizontal and POINTS_SLOT in slots and slots[POINTS_SLOT].kind == "PT2":
            self._faults.add(
                slots["TYP"].line,
                "a 3-D scheme needs PP PT3. Give elevations, or set the last field to 1.",
            )
        if scheme == NEAREST and search and (search.min_points, search.max_points) != (1, 1):
            self._faults.add(
                slots["RAD"].line,
                "nearest neighbour needs 1 as the least and the most points. Set both.",
            )
        method = self._read_method(group_id, scheme)
        if method and method.log and points:
            self._check_positive_values(slots[POINTS_SLOT])
        if association and search and limits and points and method:
            method = replace(method, search=search)
            return PilotPointGroup(group_id, association, points, horizontal, method, limits)
        return None

    def _try_parse(self, line: Line, parse: Callable[[Line], _Parsed]) -> _Parsed | None:
        with self._faults.collecting(line):
            return parse(line)
        return None

    def _parse_slot(
        self, group_id: int, slot: str, parse: Callable[[Line], _Parsed]
    ) -> _Parsed | None:
        """Parse a card that the group must have. Its absence is blamed on the group's first card."""
        slots = self._cards.groups[group_id]
        if slot in slots:
            return self._try_parse(slots[slot].line, parse)
        first_card = next(iter(slots.values()))
        self._faults.add(first_card.line, f"group {group_id} has no PP {slot} card. Add one.")
        return None

    def _claim_association(self, group_id: int, line: Line) -> Association:
        """Parse PP MP or PP HOT, and check that no earlier group gives the same quantity."""
        association = _parse_association(line)
        for other, other_id in self._group_ids.items():
            if _exclude_each_other(association, other):
                raise line.error(
                    f"group {other_id} already gives {other.name} there, which excludes this "
                    f"{association.parameter}. Keep one."
                )
        self._group_ids[association] = group_id
        return association

    def _read_points(self, card: Card) -> Points | None:
        fields = [*"xyz"[: card.dimensions], "the value"]

        def parse_point(line: Line) -> list[float]:
            numbers = [line.number(position, what) for position, what in enumerate(fields, 1)]
            line.expect_no_number_at(len(fields) + 1)
            return numbers

        rows = [self._try_parse(line, parse_point) for line in card.points]
        if (count := card.line.integer(3, "the number of points")) != len(rows):
            raise card.line.error(
                f"this card promises {count:,} points, but {len(rows):,} follow. Correct the number."
            )
        if None in rows:
            return None
        table = np.array(rows)
        return Points(table[:, :-1], table[:, -1], names=[line.words[0] for line in card.points])

    def _check_positive_values(self, card: Card) -> None:
        for line in card.points:
            with self._faults.collecting(line):
                line.positive(card.dimensions + 1, "under the log transform, the value")

    def _read_method(self, group_id: int, scheme: int) -> Kriging | InverseDistance | None:
        if scheme == KRIGING:
            return self._read_kriging(group_id)
        if "KRG" in self._cards.groups[group_id]:
            self._monitor.note(
                f"Group {group_id} is not kriged, so its kriging cards have no effect."
            )
        return InverseDistance(
            Weighting.NEAREST_NEIGHBOUR if scheme == NEAREST else Weighting.MODIFIED_SHEPARD
        )

    def _read_kriging(self, group_id: int) -> Kriging | None:
        slots = self._cards.groups[group_id]
        kriging_card = self._parse_slot(group_id, "KRG", _parse_kriging_card)
        components = self._parse_slot(
            group_id, "VGI", lambda line: self._look_up_components(line, kriging_card)
        )
        contributions = self._parse_slot(
            group_id, CONTRIBUTIONS_SLOT, lambda line: _parse_contributions(line, kriging_card)
        )
        sill: float | None = 1.0
        if "VGS" in slots:
            sill = self._try_parse(slots["VGS"].line, lambda line: line.positive(3, "the sill"))
        if kriging_card is None or components is None or contributions is None or sill is None:
            return None
        card = slots[CONTRIBUTIONS_SLOT]
        with self._faults.collecting(card.line):
            if card.kind == "VGW":
                contributions = _weights_to_contributions(
                    card.line, contributions, sill - kriging_card.nugget, components
                )
                if "VGS" not in slots:
                    self._monitor.note(f"Group {group_id} has no PP VGS card, so its sill is 1.")
            elif "VGS" in slots:
                raise slots["VGS"].line.error(
                    "PP VGS goes only with PP VGW. Remove it, or give weights."
                )
            variogram = _nested_variogram(components, contributions, kriging_card.nugget)
            if variogram is not None:
                return Kriging(variogram, log=kriging_card.log)
        return None

    def _look_up_components(
        self, line: Line, kriging_card: _KrigingCard | None
    ) -> list[Component | None]:
        """The variograms that PP VGI lists, with None for each whose own card has a fault."""
        ids = _number_for_each_variogram(line, kriging_card, "a variogram's ID")
        if unknown := [number for number in ids if number not in self._components]:
            raise line.error(f"variogram {unknown[0]:g} has no PP VG2 or PP VG3 card. Add one.")
        return [self._components[int(number)] for number in ids]


def _parse_association(line: Line) -> Association:
    hot_start = line.words[1].upper() == "HOT"
    parameter = line.words[2].upper()
    allowed = INITIAL_CONDITIONS if hot_start else MATERIAL_PROPERTIES
    if parameter not in allowed:
        raise line.error(
            f"'{parameter[:40]}' is not a parameter of this card. Use one of: {', '.join(allowed)}."
        )
    material = constituent = None
    position = 4
    if not hot_start:
        material = line.integer(position, "the material's ID", -math.inf)
        position += 1
    if parameter in CONSTITUENT_PARAMETERS:
        constituent = line.integer(position, "the constituent's ID", 0)
        position += 1
    line.expect_no_number_at(position)
    return Association(parameter, material, constituent)


def _exclude_each_other(first: Association, second: Association) -> bool:
    """Whether two groups would give the same quantity, as KS and KH of one material do."""
    if first == second:
        return True
    if first.material != second.material:
        return False
    for alternatives in _CONDUCTIVITY_ALTERNATIVES, _HEAD_ALTERNATIVES:
        used = [way for way in alternatives if first.parameter in way or second.parameter in way]
        if len(used) > 1:
            return True
    return False


def _parse_type_card(line: Line) -> tuple[int, bool]:
    """The interpolation scheme of PP TYP, and whether it is horizontal."""
    scheme = line.option(3, "the interpolation type", (NEAREST, KRIGING, SHEPARD))
    return scheme, line.option(4, "the dimensionality", (0, 1)) == 1


def _parse_search(line: Line) -> Search:
    line.expect_no_number_at(6)
    return Search(
        line.number(3, "the search radius"),
        line.integer(4, "the least number of points"),
        line.integer(5, "the most points"),
    )


def _parse_limits(line: Line) -> Limits:
    line.expect_no_number_at(6)
    return Limits(
        line.number(3, "the lower limit"),
        line.number(4, "the upper limit"),
        line.number(5, "the default value"),
    )


def _parse_kriging_card(line: Line) -> _KrigingCard:
    line.expect_no_number_at(6)
    nugget = line.number(3, "the nugget")
    require(nugget, "The nugget", at_least=0)
    log = line.option(4, "the transform", (0, 1)) == 1
    return _KrigingCard(nugget, log, line.integer(5, "the number of variograms"))


def _number_for_each_variogram(
    line: Line, kriging_card: _KrigingCard | None, what: str
) -> list[float]:
    """The list on PP VGI, VGC or VGW, which must be as long as PP KRG says."""
    positions = range(3, len(line.words))
    if kriging_card and len(positions) != kriging_card.variogram_count:
        raise line.error(
            f"PP KRG promises {kriging_card.variogram_count} variograms, but this card lists "
            f"{len(positions)}. Correct one of them."
        )
    return [line.number(position, what) for position in positions]


def _parse_contributions(line: Line, kriging_card: _KrigingCard | None) -> list[float]:
    """The contributions on PP VGC, or the weights on PP VGW."""
    numbers = _number_for_each_variogram(line, kriging_card, "a contribution or weight")
    require(min(numbers, default=0), "A contribution or weight", at_least=0)
    if line.words[1].upper() == "VGW" and abs(sum(numbers) - 1) > _WEIGHT_SUM_TOLERANCE:
        raise line.error(f"the weights add up to {sum(numbers):g}. They must add up to 1.")
    return numbers


def _weights_to_contributions(
    line: Line, weights: list[float], partial_sill: float, components: list[Component | None]
) -> list[float]:
    """Each variogram's contribution, which is its weight × (sill − nugget)."""
    if any(component and component.model == Model.POWER for component in components):
        raise line.error("weights cannot be used with a power variogram. Use PP VGC.")
    if partial_sill < 0:
        raise line.error(
            "the nugget is above the sill, which is 1 unless PP VGS gives it. Correct one of them."
        )
    return [weight * partial_sill for weight in weights]


def _nested_variogram(
    components: list[Component | None], contributions: list[float], nugget: float
) -> Variogram | None:
    """The sum of the components, each scaled by its contribution, or None if one is missing."""
    scaled = []
    nugget_effects = []
    for component, contribution in zip(components, contributions):
        if component:
            scaled.append(replace(component, sill=contribution * component.sill))
            if not component.sill:
                nugget_effects.append(contribution)
    if len(scaled) < len(components):
        return None
    return Variogram(tuple(scaled), nugget + sum(nugget_effects))


def _parse_component(line: Line) -> Component:
    """The variogram on PP VG2 or PP VG3, with a sill of 1, or of 0 to mark a nugget effect.

    The power model has its exponent in place of the range.
    """
    model = VARIOGRAM_MODELS[line.option(3, "the variogram type", range(len(VARIOGRAM_MODELS)))]
    nugget_effect = Component(range=1.0, sill=0.0)
    if model is None:
        return nugget_effect
    horizontal = line.words[1].upper() == "VG2"
    position = 6 if horizontal else 9
    power = model == Model.POWER
    range_or_exponent = line.number(position, "the exponent" if power else "the range")
    if range_or_exponent == 0 and not power:
        return nugget_effect
    anisotropy = _parse_anisotropy(line, horizontal)
    damping = None
    if model == Model.DAMPED_HOLE_EFFECT:
        position += 1
        damping = line.number(position, "the damping distance")
    line.expect_no_number_at(position + 1)
    exponent = range_or_exponent if power else 1.0
    return Component(model, range_or_exponent, 1.0, anisotropy, exponent, damping)


def _parse_anisotropy(line: Line, horizontal: bool) -> Anisotropy:
    # AdH's ratios are the minor range over the major one, which is the inverse of ours.
    ratio = 1 / line.positive(4, "the horizontal anisotropy ratio")
    if horizontal:
        return Anisotropy(ratio, line.number(5, "the azimuth"))
    bearing = line.number(6, "the azimuth")
    dip = line.number(7, "the dip")
    rake = line.number(8, "the plunge")
    vertical_ratio = 1 / line.positive(5, "the vertical anisotropy ratio")
    return Anisotropy(ratio, bearing, vertical_ratio, dip, rake)
