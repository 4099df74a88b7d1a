"""Keeps a layer's own fields apart from the key and geometry columns of a database's table."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from qgis.core import QgsFields, QgsVectorFileWriter


class ReservedColumns(NamedTuple):
    """GDAL's driver for a database, and the names that it gives to a table's own two columns."""

    driver: str
    key: str
    geometry: str

    def layer_options(self, fields: QgsFields, own_key_serves: bool) -> list[str]:
        """GDAL's options that name these columns otherwise, or none if no field is in their way."""
        names = {name.lower() for name in fields.names()}
        renamed = {}
        if self.key in names and not own_key_serves:
            renamed["FID"] = _free_name(self.key, names)
        if self.geometry in names:
            renamed["GEOMETRY_NAME"] = _free_name(self.geometry, names)
        if not renamed:
            return []
        defaults = QgsVectorFileWriter.defaultLayerOptions(self.driver)
        kept = [option for option in defaults if option.partition("=")[0] not in renamed]
        return [*kept, *(f"{option}={name}" for option, name in renamed.items())]


RESERVED_COLUMNS = {
    ".gpkg": ReservedColumns("GPKG", "fid", "geom"),
    ".sqlite": ReservedColumns("SQLite", "ogc_fid", "geometry"),
}


def can_be_keys(cells: Sequence[Any]) -> bool:
    """Whether these are whole numbers that ascend, since a table is read in the order of its keys."""
    if not all(isinstance(cell, int) and cell >= 0 for cell in cells):
        return False
    return all(earlier < later for earlier, later in zip(cells, cells[1:]))


def _free_name(name: str, taken: Iterable[str]) -> str:
    candidates = (f"{name}_{number}" for number in itertools.count(1))
    return next(candidate for candidate in candidates if candidate not in taken)
