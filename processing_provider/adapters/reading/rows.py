"""What a `Table` needs of its rows, whether they come from QGIS or straight from a file."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsFields

from ...job import Job
from ..projection import known_crs


class ColumnPlaces(NamedTuple):
    """The x and y in a table's columns, and whether they are longitude and latitude."""

    places: np.ndarray
    in_degrees: bool


class Rows:
    """The rows of a layer input. `row_numbers` has the number by which the user finds each."""

    fields: QgsFields
    crs: QgsCoordinateReferenceSystem
    wkb_type: Any
    row_numbers: Sequence[int] | np.ndarray

    def features(self) -> list[QgsFeature]:
        """The rows with their geometry and all their attributes, for outputs that repeat them."""
        raise NotImplementedError

    def has_geometry(self) -> bool:
        raise NotImplementedError

    def position(self, name: str) -> int | None:
        """The index of the field that a user means by this name, or None."""
        raise NotImplementedError

    def cells(self, index: int) -> list[Any]:
        """The values of a field in Python's own types, with None where they are empty."""
        raise NotImplementedError

    def written_cells(self, index: int) -> Sequence[Any]:
        """The values of a field before any type is guessed, so that the name 1.10 is not 1.1."""
        raise NotImplementedError

    def numbers(self, index: int, name_cell: Callable[[int], str]) -> np.ndarray:
        """The numbers of a field, with NaN where it is empty. Any other text is refused."""
        raise NotImplementedError

    def unit_text(self, index: int) -> str:
        """A field's cell in the row of units under the headings, if there is one."""
        raise NotImplementedError

    def has_coordinate_columns(self) -> bool:
        raise NotImplementedError

    def column_places(self) -> ColumnPlaces | None:
        """The places in the coordinate columns, or None if there are no such columns."""
        raise NotImplementedError


def expects_degrees(job: Job, crs: QgsCoordinateReferenceSystem) -> bool | None:
    """Whether the x and y of a table with this CRS are degrees, or None if its numbers must tell.

    Beside measurements on a local grid, a tight cluster of wells is on that grid too.
    """
    if known_crs(crs).isValid():
        return crs.isGeographic()
    others = map(known_crs, job.snapshot.crs.values())
    on_local_grid = "" in job.first_places and not any(other.isValid() for other in others)
    return False if on_local_grid else None
