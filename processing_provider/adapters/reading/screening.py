"""Which inputs hold measurements, and the check of their places.

No-data markers and far wells are sought in measurements only. Any number may be meant in a zone, a
weight, a bound or a drawn structure, and a target or a particle may lie anywhere.
"""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ....core.errors import listing
from ....core.tables.far_places import describe_far_places, far_places
from ....core.tables.no_data import without_place_markers
from ....core.tables.sheets.slips import telling_rows
from ...job import Job

# INPUT is the layer that is exported as a model file, with the numbers that it has.
_LAYERS_NOT_MEASURED = ("TARGET_LAYER", "STARTS", "STRUCTURES", "VERTICES", "INPUT")
# The names of field parameters, by how they end. A sign tells extraction from injection in a rate.
_LEVEL_FIELD = re.compile(r"(VALUE|VALIDATION|HEAD|STAGE)_FIELD$")
_RATE_FIELD = re.compile(r"(RATE|STRENGTH|INFILTRATION|FLOW)_FIELD$")
_DETAIL_FIELD = re.compile(r"(REFERENCE|ERROR|(^|_)Z)_FIELD$")


def holds_measurements(layer_parameter: str) -> bool:
    return layer_parameter not in _LAYERS_NOT_MEASURED


def is_reading(field_parameter: str) -> bool:
    """Whether a field holds what its row reports, and not a detail such as its error or elevation."""
    return bool(_LEVEL_FIELD.search(field_parameter)) or is_rate(field_parameter)


def is_rate(field_parameter: str) -> bool:
    return bool(_RATE_FIELD.search(field_parameter))


def is_measured(field_parameter: str) -> bool:
    return is_reading(field_parameter) or bool(_DETAIL_FIELD.search(field_parameter))


def screened_places(
    job: Job,
    places: np.ndarray,
    crs: QgsCoordinateReferenceSystem,
    where: str,
    name_place: Callable[[int], str],
) -> np.ndarray:
    """The places of measurements with NaN for no-data markers. A warning names any that lie far off.

    A far place that is surely wrong becomes NaN too, since it would stretch the map beyond all use.
    One or two pumping wells show no site of their own, so they are judged together with the places
    that the job has read before in the same CRS.
    """
    places = without_place_markers(places, where, name_place, job.monitor)
    tested = telling_rows(places[:, :2])
    own = places[tested, :2]
    site = job.first_places.setdefault(crs.toWkt(), own)
    found = far_places(own, crs.isGeographic())
    if not found and site is not own:
        together = far_places(np.vstack([own, site]), crs.isGeographic())
        found = [far for far in together if far.row < len(own)]
    if not found:
        return places
    message = describe_far_places(found, own, where, lambda n: name_place(tested[n]))
    wrong_rows = [far.row for far in found if far.is_surely_wrong]
    if wrong_rows:
        names = listing(dict.fromkeys(name_place(tested[row]) for row in wrong_rows))
        message += f" This run leaves out {names}."
    job.monitor.warn_of_likely_cause(message)
    is_wrong = np.isin(places[:, :2] @ [1, 1j], own[wrong_rows] @ [1, 1j])
    return np.where(is_wrong[:, None], np.nan, places)
