"""The logarithmic cones of wells, measured from a head raster so that they can be taken out of it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..errors import listing
from ..runtime.running import Monitor, checkpoint
from .aquifer import Frame, Stresses

_WINDOW = 3  # cells to each side of a well
_LEAST_CELLS = 7


class Cones(NamedTuple):
    """The wells that pump and lie on the raster. Near each, head = slope × ln r + a smooth rest."""

    wells: np.ndarray  # their positions in the set
    places: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    slopes: np.ndarray


def measure_cones(frame: Frame, heads: np.ndarray, stresses: Stresses, monitor: Monitor) -> Cones:
    wells = stresses.wells
    places = frame.from_map(wells.places)
    rows, columns = frame.cells(places)
    on_raster = ~np.isnan(np.pad(heads, 1, constant_values=np.nan)[rows + 1, columns + 1])
    if (off := np.flatnonzero(~on_raster & (wells.rates != 0))).size:
        monitor.warn(
            f"These wells lie off the head raster, so they catch nothing: {_names(stresses, off)}."
        )
    kept = np.flatnonzero(on_raster & (wells.rates != 0))
    cones = Cones(kept, places[kept], rows[kept], columns[kept], np.zeros(len(kept)))
    if stresses.cone_slopes is not None or not len(kept):
        return (
            cones
            if stresses.cone_slopes is None
            else cones._replace(slopes=stresses.cone_slopes[kept])
        )
    slopes = _fitted_slopes(frame, heads, cones, np.nan_to_num(wells.rates[kept], nan=1.0))
    absent = ~(np.abs(slopes) > 1e-9 * np.nanmax(np.abs(heads))) | (slopes * wells.rates[kept] < 0)
    if absent.any():
        monitor.warn(
            f"The heads{stresses.when} show no cone that fits the rate of {_names(stresses, kept[absent])}, "
            "so only particles that pass within the well radius stop there. Check that extraction "
            "is positive, and that the map was made with these wells."
        )
    return cones._replace(slopes=np.where(absent, 0.0, slopes))


def cone_heads(frame: Frame, cones: Cones, strengths: np.ndarray, monitor: Monitor) -> np.ndarray:
    """The sum of strength × ln r at every cell's centre."""
    total = np.zeros(frame.shape)
    x = (np.arange(frame.shape[1]) + 0.5) * frame.width
    y = (np.arange(frame.shape[0]) + 0.5) * frame.height
    for place, strength in zip(cones.places, strengths):
        checkpoint(monitor)
        total += strength * _log_radius(
            frame, (x - place.real) ** 2 + (y[:, None] - place.imag) ** 2
        )
    return total


def mend_pumped_cells(heads: np.ndarray, cones: Cones, logs: np.ndarray) -> np.ndarray:
    """A pumped cell's head means something else in each program, so it follows its neighbours'.

    `logs` is the sum of the cones.
    """
    rest = np.pad(heads - logs, 1, constant_values=np.nan)
    rest[cones.rows + 1, cones.columns + 1] = np.nan
    mended = heads.copy()
    for row, column in zip(cones.rows, cones.columns):
        around = rest[row : row + 3, column : column + 3]
        pairs = around + around[::-1, ::-1]  # Opposite neighbours cancel the regional slope.
        if not np.isnan(around).all():
            mean = np.nanmean(around) if np.isnan(pairs).all() else np.nanmean(pairs) / 2
            mended[row, column] = mean + logs[row, column]
    return mended


def _log_radius(frame: Frame, squares: np.ndarray) -> np.ndarray:
    """Held at Peaceman's radius, which only the centre of a pumped cell can be within."""
    return np.log(np.maximum(squares, (0.2 * min(frame.width, frame.height)) ** 2)) / 2


def _fitted_slopes(frame: Frame, heads: np.ndarray, cones: Cones, rates: np.ndarray) -> np.ndarray:
    """Each well's cone is fitted with a plane to the cells around it, allowing for the others.

    The raster cannot tell apart wells within a cell of each other, so their cones keep the
    proportions of their rates.
    """
    from scipy.sparse.csgraph import connected_components

    count, groups = connected_components(np.abs(cones.places[:, None] - cones.places) < frame.cell)
    known = np.pad(heads, _WINDOW, constant_values=np.nan)
    known[cones.rows + _WINDOW, cones.columns + _WINDOW] = np.nan
    down, across = np.mgrid[-_WINDOW : _WINDOW + 1, -_WINDOW : _WINDOW + 1].reshape(2, -1)
    matrix, right = np.zeros((count, count)), np.zeros(count)
    for group, row, column in zip(groups, cones.rows, cones.columns):
        values = known[row + down + _WINDOW, column + across + _WINDOW]
        used = ~np.isnan(values)
        if used.sum() < _LEAST_CELLS:
            continue
        gaps = frame.centres(row + down[used], column + across[used])[:, None] - cones.places
        logs = _log_radius(frame, np.abs(gaps) ** 2) * rates
        own = logs[:, groups == group].sum(axis=1)
        plane = np.column_stack([np.ones(used.sum()), down[used], across[used]])
        own -= plane @ np.linalg.lstsq(plane, own, rcond=None)[0]
        matrix[group] += np.bincount(groups, own @ logs, count)
        right[group] += own @ (values[used] - values[used].mean())
    scale = np.sqrt(np.where(matrix.diagonal() > 0, matrix.diagonal(), np.inf))
    solved = np.linalg.lstsq(matrix / np.outer(scale, scale), right / scale, rcond=1e-9)[0]
    return (solved / scale)[groups] * rates


def _names(stresses: Stresses, wells: np.ndarray) -> str:
    return listing(dict.fromkeys(stresses.names[sink - 1] for sink in stresses.well_sinks[wells]))
