"""The logarithmic cones of wells, measured from a head raster so that they can be taken out of it.

Near a well, Thiem's solution gives h = slope × ln r + a smooth background, with slope = Q / (2π T).
No raster can resolve the logarithm, but the background interpolates well.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..errors import listing
from ..runtime.running import Monitor, checkpoint
from .aquifer import RasterFrame, Stresses

_HALF_WINDOW = 3  # A cone is fitted to this many cells on each side of its well.
_LEAST_CELLS = 7  # with a head, in that window
_PEACEMAN_RADIUS = 0.2  # in cells


class Cones(NamedTuple):
    """The cones of the wells that pump and lie on the raster."""

    wells: np.ndarray  # indices into the period's wells
    places: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    slopes: np.ndarray  # dh/d(ln r), which is positive for extraction


def measure_cones(
    frame: RasterFrame, heads: np.ndarray, stresses: Stresses, monitor: Monitor
) -> Cones:
    """Locate the wells, and fit the slopes of their cones unless `stresses` has them.

    A fitted slope that is negligible, or whose sign contradicts the rate, becomes 0.
    """
    wells = stresses.wells
    places = frame.from_map(wells.places)
    rows, columns = frame.cells(places)
    on_raster = ~np.isnan(np.pad(heads, 1, constant_values=np.nan)[rows + 1, columns + 1])
    if (outside := np.flatnonzero(~on_raster & (wells.rates != 0))).size:
        monitor.warn(
            "These wells lie off the head raster, so they catch nothing: "
            f"{_well_names(stresses, outside)}."
        )
    pumping = np.flatnonzero(on_raster & (wells.rates != 0))
    cones = Cones(pumping, places[pumping], rows[pumping], columns[pumping], np.zeros(len(pumping)))
    if stresses.cone_slopes is not None:
        return cones._replace(slopes=stresses.cone_slopes[pumping])
    if not len(pumping):
        return cones
    rates = wells.rates[pumping]
    slopes = _fit_slopes(frame, heads, cones, np.nan_to_num(rates, nan=1.0))
    significant = np.abs(slopes) > 1e-9 * np.nanmax(np.abs(heads))
    no_cone = ~significant | (slopes * rates < 0)
    if no_cone.any():
        monitor.warn(
            f"The heads{stresses.when} show no cone that fits the rate of "
            f"{_well_names(stresses, pumping[no_cone])}, "
            "so only particles that pass within the well radius stop there. Check that extraction "
            "is positive, and that the map was made with these wells."
        )
    return cones._replace(slopes=np.where(no_cone, 0.0, slopes))


def sum_of_cones(
    frame: RasterFrame, cones: Cones, coefficients: np.ndarray, monitor: Monitor
) -> np.ndarray:
    """The sum over the wells of coefficient × ln r, at every cell's centre.

    The cones' slopes give a head, and Q / 2π gives a discharge potential.
    """
    total = np.zeros(frame.shape)
    x = (np.arange(frame.grid.columns) + 0.5) * frame.cell_width
    y = (np.arange(frame.grid.rows) + 0.5) * frame.cell_height
    for place, coefficient in zip(cones.places, coefficients):
        checkpoint(monitor)
        total += coefficient * _log_distance(
            frame, (x - place.real) ** 2 + (y[:, None] - place.imag) ** 2
        )
    return total


def replace_pumped_heads(heads: np.ndarray, cones: Cones, cone_heads: np.ndarray) -> np.ndarray:
    """A copy of the heads in which each pumped cell has its neighbours' background plus the cones.

    The head of a pumped cell means something different in each program, so it cannot be used.
    """
    background = np.pad(heads - cone_heads, 1, constant_values=np.nan)
    background[cones.rows + 1, cones.columns + 1] = np.nan
    replaced = heads.copy()
    for row, column in zip(cones.rows, cones.columns):
        neighbours = background[row : row + 3, column : column + 3]
        pairs = neighbours + neighbours[::-1, ::-1]  # Opposite ones cancel the regional slope.
        if not np.isnan(neighbours).all():
            mean = np.nanmean(neighbours) if np.isnan(pairs).all() else np.nanmean(pairs) / 2
            replaced[row, column] = mean + cone_heads[row, column]
    return replaced


def _log_distance(frame: RasterFrame, squared_distances: np.ndarray) -> np.ndarray:
    """ln r, with r no less than Peaceman's radius. Only a pumped cell's centre can be that near.

    Peaceman (1978), "Interpretation of well-block pressures in numerical reservoir simulation",
    SPE Journal 18(3).
    """
    least_distance = _PEACEMAN_RADIUS * min(frame.cell_width, frame.cell_height)
    return np.log(np.maximum(squared_distances, least_distance**2)) / 2


def _fit_slopes(
    frame: RasterFrame, heads: np.ndarray, cones: Cones, rates: np.ndarray
) -> np.ndarray:
    """The slope of each cone, by least squares on the cells around its well.

    In each well's window, h = a plane + Σ factor × rate × ln r over all wells. Pumped cells are left
    out. The raster cannot tell apart wells within a cell of each other, so they form a group with
    one factor. Each group's windows give the normal equation for its own factor, and these
    equations are solved together, because the cones overlap.
    """
    from scipy.sparse.csgraph import connected_components

    group_count, groups = connected_components(
        np.abs(cones.places[:, None] - cones.places) < frame.cell_size
    )
    padded_heads = np.pad(heads, _HALF_WINDOW, constant_values=np.nan)
    padded_heads[cones.rows + _HALF_WINDOW, cones.columns + _HALF_WINDOW] = np.nan
    window = slice(-_HALF_WINDOW, _HALF_WINDOW + 1)
    down, across = np.mgrid[window, window].reshape(2, -1)
    matrix = np.zeros((group_count, group_count))
    right_side = np.zeros(group_count)
    for group, row, column in zip(groups, cones.rows, cones.columns):
        window_heads = padded_heads[row + down + _HALF_WINDOW, column + across + _HALF_WINDOW]
        known = ~np.isnan(window_heads)
        if known.sum() < _LEAST_CELLS:
            continue
        offsets = frame.centres(row + down[known], column + across[known])[:, None] - cones.places
        well_terms = _log_distance(frame, np.abs(offsets) ** 2) * rates
        group_term = well_terms[:, groups == group].sum(axis=1)
        # With its own best plane taken out, the term is blind to any plane in the heads.
        plane = np.column_stack([np.ones(known.sum()), down[known], across[known]])
        group_term -= plane @ np.linalg.lstsq(plane, group_term, rcond=None)[0]
        matrix[group] += np.bincount(groups, group_term @ well_terms, group_count)
        right_side[group] += group_term @ (window_heads[known] - window_heads[known].mean())
    # The infinite scale of a group with no usable window gives it a factor of 0.
    scale = np.sqrt(np.where(matrix.diagonal() > 0, matrix.diagonal(), np.inf))
    solution = np.linalg.lstsq(matrix / np.outer(scale, scale), right_side / scale, rcond=1e-9)[0]
    factors = solution / scale
    return factors[groups] * rates


def _well_names(stresses: Stresses, wells: np.ndarray) -> str:
    return listing(dict.fromkeys(stresses.names[sink - 1] for sink in stresses.well_sinks[wells]))
