"""Making it known that a table is in degrees, as a layer's CRS is known to inputs that have none."""

from __future__ import annotations

import contextlib

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem as Crs

from ....core.errors import InputError
from ...job import Job
from ..projection import known_crs
from .file_rows import FileRows

_NEAR_IN_DEGREES = 2


def share_degrees(job: Job, parameter: str, places: np.ndarray, crs: Crs) -> None:
    """Record the CRS of a table's places in the snapshot, or look for one if they have none.

    A table shows that it is in degrees only once it is read. So if no input has a CRS, and these
    places could be degrees, the job's other tables are read now, for one in degrees near them.
    """
    known = job.snapshot.crs
    if crs.isValid():
        _record(job, parameter, crs)
        return
    could_be_degrees = not (np.abs(places[:, :2]) > (360, 90)).any()
    if not could_be_degrees or any(known_crs(each).isValid() for each in known.values()):
        return
    for other, file in job.snapshot.table_files.items():
        if other == parameter or file.obstacle:
            continue
        with contextlib.suppress(InputError):  # It is raised again when that table is read.
            found = FileRows(job.trial(job.monitor.holding_back()), other).column_places()
            if found and found.in_degrees and _lie_together(places[:, :2], found.places):
                _record(job, other, Crs("EPSG:4326"))
                return


def _lie_together(places: np.ndarray, degrees: np.ndarray) -> bool:
    """Whether most of the places, taken as degrees, lie near others that are degrees."""
    known = degrees[np.isfinite(degrees).all(axis=1)]
    if not len(known):
        return False
    is_near = (np.abs(places - np.median(known, axis=0)) < _NEAR_IN_DEGREES).all(axis=1)
    return bool(2 * is_near.sum() > np.isfinite(places).all(axis=1).sum())


def _record(job: Job, parameter: str, crs: Crs) -> None:
    known = job.snapshot.crs
    if not known_crs(known.get(parameter, Crs())).isValid():
        # It goes last, since the first CRS is taken, and one that a layer states is the surer.
        known.pop(parameter, None)
        known[parameter] = crs
