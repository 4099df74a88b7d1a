"""The place of each row, from its columns of coordinates."""

from __future__ import annotations

import functools
import re
from typing import NamedTuple

import numpy as np

from ...errors import InputError, listing
from ...runtime.running import Monitor
from ..headings import (
    CoordinateColumns,
    angle_part,
    hemisphere_sign,
    names_geographic_datum,
    names_packed_angle,
    names_projection_zone,
)
from ..no_data import without_place_markers
from ..text import Line
from .angles import unpack_angles
from .columns import HeadedColumns, TypedTable
from .degrees import (
    DegreeEvidence,
    degree_evidence,
    fit_degrees,
    latitude_comes_first,
    spans_several_zones,
)
from .layout import axes_of_kind
from .options import ImportOptions
from .slips import telling_rows, warn_of_far_places

_PARTS_IN_DEGREE = {"minutes": 60, "seconds": 3600}
_ANGLE_MARK = re.compile(r"[°º˚:'\u2032]|\d[ d-]\d\d?(?!\d)|^[NSEW]|[NSEW]$")


class LinePlaces(NamedTuple):
    """The x and y of each line of data in the file, with NaN where it lacks one.

    `row_counts` says how many rows each line has become, or is None if each is one row.
    """

    coordinates: np.ndarray
    row_counts: np.ndarray | None
    in_degrees: bool


class PlaceReader:
    """Reads and checks the coordinates of one table, and logs what it takes them for."""

    def __init__(
        self,
        name: str,
        table: HeadedColumns,
        typed: TypedTable,
        options: ImportOptions,
        monitor: Monitor,
    ) -> None:
        self._name, self._table, self._typed = name, table, typed
        self._options, self._monitor = options, monitor
        numbers = table.row_numbers
        self._starts_line = np.concatenate([[True], numbers[1:] != numbers[:-1]])

    def read(self, axes: CoordinateColumns) -> LinePlaces:
        places = self._pair(axes)
        in_degrees = axes.degrees
        if not np.isnan(places).all():
            axes, places = self._across_zones(axes, places)
            places, in_degrees = self._as_degrees(axes, places)
        x_heading, y_heading = self._table.headings[axes.x], self._table.headings[axes.y]
        self._monitor.note(
            f"The coordinates in '{self._name}' are '{x_heading}' and '{y_heading}'."
        )
        self._screen(places, in_degrees or bool(self._options.crs_in_degrees))
        self._check(places, in_degrees)
        row_counts = None
        if len(places) < len(self._starts_line):
            row_counts = np.diff(self._first_rows, append=len(self._starts_line))
        return LinePlaces(places, row_counts, in_degrees)

    def _pair(self, axes: CoordinateColumns) -> np.ndarray:
        places = np.empty((np.count_nonzero(self._starts_line), 2))
        parts = self._parts_beside(axes)
        for position, column in enumerate(axes[:2]):
            places[:, position] = (
                self._angles(column, parts) if axes.degrees else self._numbers(column)
            )
        places[np.isnan(places).any(axis=1)] = np.nan
        return places

    def _numbers(self, column: int) -> np.ndarray:
        return self._typed.coordinate_column(column).numbers_where(self._starts_line)

    def _parts_beside(self, axes: CoordinateColumns) -> list[str]:
        """The parts of an angle, such as "minutes", that follow both of the columns of degrees."""
        headings, parts = self._table.headings, []
        for x_heading, y_heading in zip(headings[axes.x + 1 :], headings[axes.y + 1 :]):
            part = angle_part(x_heading, headings[axes.x])
            if not part or part != angle_part(y_heading, headings[axes.y]):
                break
            parts.append(part)
        return parts

    def _angles(self, column: int, parts: list[str]) -> np.ndarray:
        """Signed degrees, from a column and from any beside it with minutes, seconds or a hemisphere."""
        headings = self._table.headings
        heading = f"{headings[column]} {self._table.units[column]}".strip()
        angles = self._numbers(column)
        is_packed = names_packed_angle(heading) and (np.abs(angles) > 360).any()
        if is_packed and (unpacked := unpack_angles(angles)) is not None:
            angles = unpacked
            self._monitor.note(
                f"'{heading}' is read as degrees, minutes and seconds, as in DDMMSS."
            )
        if (angles % 1 > 0).any():  # Decimal degrees need no minutes.
            parts = parts if parts == ["hemisphere"] else []
        for other, part in enumerate(parts, column + 1):
            if part in _PARTS_IN_DEGREE:
                fractions = np.nan_to_num(self._numbers(other)) / _PARTS_IN_DEGREE[part]
                angles += np.copysign(fractions, angles)
            else:
                words = np.array([word[:1].upper() for word in self._table.columns[other].texts()])
                is_negative = np.isin(words[self._starts_line], ["S", "W"])
                angles[is_negative] = -np.abs(angles[is_negative])
            self._monitor.note(f"'{headings[other]}' holds the {part} of '{headings[column]}'.")
        # Under "Longitude (W)", numbers that are already negative mean west too.
        if hemisphere_sign(heading) < 0 and np.sum(angles > 0) > np.sum(angles < 0):
            self._monitor.note(f"'{heading}' counts to the west or south, so its sign is changed.")
            return -angles
        return angles

    def _across_zones(
        self, axes: CoordinateColumns, places: np.ndarray
    ) -> tuple[CoordinateColumns, np.ndarray]:
        """The longitudes and latitudes in place of eastings that are of several zones."""
        if axes.degrees:
            return axes, places
        headings, options = self._table.headings, self._options
        zones = self._several_zones()
        degree_axes = axes_of_kind(headings, in_degrees=True)
        degrees = self._sound_degrees(degree_axes) if degree_axes else None
        rows = telling_rows(places)
        disagrees = degrees is not None and spans_several_zones(places[rows], degrees[rows])
        if not (zones or disagrees):
            return axes, places
        problem = f"In '{self._name}', '{headings[axes.x]}' is of several zones{zones}"
        if degree_axes and degrees is not None and not options.x_heading:
            if options.crs_in_degrees is None:
                self._monitor.note(f"{problem}, so longitude and latitude are used.")
                return degree_axes, degrees
            if disagrees:
                raise InputError(
                    f"{problem}, so no one CRS fits it. To use the longitudes and latitudes, leave "
                    "CRS empty or give one in degrees."
                )
            return axes, places
        self._monitor.warn(
            f"{problem}, but all rows are placed in one. Give longitudes and latitudes, or "
            "convert the coordinates to one zone."
        )
        return axes, places

    def _several_zones(self) -> str:
        """The zones for a message, such as " (54, 55)", if a column lists several; else ""."""
        for heading, column in zip(self._table.headings, self._table.columns):
            if names_projection_zone(heading):
                words = {word for block in column.blocks() for word in block.words}
                zones = sorted(
                    {int(match[0]) for word in words if (match := re.search(r"[1-9]\d?", word))}
                )
                if len(zones) > 1:
                    return f" ({listing(zones)})"
        return ""

    def _sound_degrees(self, axes: CoordinateColumns) -> np.ndarray | None:
        """A second pair of coordinates, or None if it cannot be read as longitude and latitude."""
        try:
            degrees = self._pair(axes)
        except InputError:
            return None
        return degrees if not np.isnan(degrees).all() and fit_degrees(degrees) else None

    def _as_degrees(self, axes: CoordinateColumns, places: np.ndarray) -> tuple[np.ndarray, bool]:
        """The places, with the longitude first if they are degrees; and whether they are."""
        x_heading, y_heading = self._table.headings[axes.x], self._table.headings[axes.y]
        names_datum = names_geographic_datum(x_heading)
        if axes.degrees and not names_datum:
            return places, True
        crs_in_degrees = self._options.crs_in_degrees
        tested = places[telling_rows(places)]
        if crs_in_degrees is False or not fit_degrees(tested):
            return places, False
        both = f"In '{self._name}', '{x_heading}' and '{y_heading}'"
        evidence = DegreeEvidence.STRONG
        if not (crs_in_degrees or names_datum or self._holds_angles(axes.x)):
            evidence = degree_evidence(tested)
            if evidence is DegreeEvidence.WEAK:
                self._monitor.warn(
                    f"{both} are taken as lengths, but may be degrees. If they are, head them "
                    "longitude and latitude."
                )
            if evidence in (DegreeEvidence.NONE, DegreeEvidence.WEAK):
                return places, False
        if not crs_in_degrees:
            tell = self._monitor.note if evidence is DegreeEvidence.STRONG else self._monitor.warn
            tell(
                f"{both} look like degrees, and are taken as longitude and latitude. If they are "
                f"lengths, set {self._options.parameter('CRS')}."
            )
        if latitude_comes_first(tested, only_if_certain=bool(crs_in_degrees)):
            self._monitor.warn(
                f"{both} seem to be swapped, so '{x_heading}' is taken as the latitude."
            )
            places = places[:, ::-1]
        return places, True

    def _holds_angles(self, column: int) -> bool:
        words = next(self._table.columns[column].blocks()).words
        return bool(self._typed.survey(column).text_count) and any(map(_ANGLE_MARK.search, words))

    @functools.cached_property
    def _first_rows(self) -> np.ndarray:
        """The first row that each line has become."""
        return np.flatnonzero(self._starts_line)

    def _name_line(self, line: int) -> str:
        return self._table.name_row(self._first_rows[line])

    def _screen(self, places: np.ndarray, in_degrees: bool) -> None:
        """Empty the places that are no-data markers, and name those that lie far from the rest.

        An algorithm does this for itself, unless a marker would be refused here as no latitude.
        """
        where, rows = f"'{self._name}'", telling_rows(places)
        if in_degrees or not self._options.direct:
            places[rows] = without_place_markers(
                places[rows], where, lambda n: self._name_line(rows[n]), self._monitor
            )
        if not self._options.direct:
            warn_of_far_places(places, in_degrees, where, self._name_line, self._monitor)

    def _check(self, places: np.ndarray, in_degrees: bool) -> None:
        options = self._options
        line_numbers = self._table.row_numbers[self._starts_line]
        is_unplaced = np.isnan(places[:, 0])
        if not options.direct:  # An algorithm reports for itself the rows that it cannot use.
            if is_unplaced.all():
                raise InputError("No row has both coordinates. Check X_FIELD and Y_FIELD.")
            if is_unplaced.any():
                self._monitor.warn(
                    "These rows have no coordinates, and are kept without a point: "
                    f"{listing(line_numbers[is_unplaced])}. If they belong to the well above them, as "
                    "under merged cells, turn on FILL_DOWN."
                )
            if in_degrees and options.crs_in_degrees is False:
                raise InputError(
                    "The coordinates are longitude and latitude, but the CRS is not in degrees. Correct CRS."
                )
        if (in_degrees or options.crs_in_degrees) and (is_beyond := _beyond_degrees(places)).any():
            longitude, latitude = places[is_beyond.argmax()]
            raise Line(self._name, int(line_numbers[is_beyond.argmax()]), []).error(
                f"({longitude:.10g}, {latitude:.10g}) is no longitude and latitude. Correct it, or "
                f"check {options.parameter('CRS, X_FIELD and Y_FIELD')}. If the numbers are of the "
                "form DDMMSS, add that to their headings."
            )


def _beyond_degrees(places: np.ndarray) -> np.ndarray:
    return (np.abs(places[:, 0]) > 360) | (np.abs(places[:, 1]) > 90)
