"""Distances along a line of vertices."""

from __future__ import annotations

import numpy as np


def stations_of(line: np.ndarray) -> np.ndarray:
    """The distance of each vertex from the start of a line, measured along the line."""
    return np.r_[0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))]


def points_along(line: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """The points at these distances from the start of a line. Beyond an end, the end is returned."""
    stations = stations_of(line)
    return np.column_stack([np.interp(distances, stations, axis) for axis in line.T])
