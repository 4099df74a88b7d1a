"""The drop-in's methods that read a model's binary results.

A file's layout and precision are recognised from the file itself, not taken from the arguments.
"""

from __future__ import annotations

import csv
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..modflow.records import ResultRecord
from ..modflow.result_file import ResultFile
from ..modflow.results import FACE_LABELS, is_connection_flow
from ..modflow.sampling import (
    Stencils,
    bore_stencils,
    interpolate_in_time,
    mean_of_wet_corners,
    mean_with_dry_corners_filled,
)
from ..pest.factor_files.mf6_factors import read_mf6_factors
from ..runtime.files import PathLike, Staging
from .base import DropInBase, existing_file, integer_arrays, option_number, stack_columns
from .enum import FactorFileType, Prec
from .grids import STRUCTURED, GridDimensions, installed_grid

# The values of `isim`.
_MODFLOW = 1
_USG_STRUCTURED, _USG_UNSTRUCTURED = 21, 22
_MF6_DIS, _MF6_DISV, _MF6_DISU = 31, 32, 33
_MF6_SIMULATORS = (_MF6_DIS, _MF6_DISV, _MF6_DISU)
_SIMULATORS = (_MODFLOW, _USG_STRUCTURED, _USG_UNSTRUCTURED, *_MF6_SIMULATORS)

_ARRAY_FILE, _BUDGET_FILE = 1, 2  # the values of `itype`

# The headings of a record's three sizes, for the grids that have no rows and columns.
_ARRAY_SIZE_HEADINGS = {
    _USG_UNSTRUCTURED: "NSTRT,NVAL,ILAY",
    _MF6_DISV: "NCPL,INT1,ILAY",
    _MF6_DISU: "NODES,INT1,INT2",
}
_BUDGET_SIZE_HEADINGS = {
    _USG_UNSTRUCTURED: "NVAL,INT1,ICODE",
    _MF6_DISV: "NCPL,INT1,INT2",
    _MF6_DISU: "NDIM1,NDIM2,NDIM3",
}


class OutputMethods(DropInBase):
    """The methods that read heads, concentrations and flows from a model's result files."""

    # fmt: off
    def inquire_modflow_binary_file_specs(
        self, filein: PathLike, fileout: PathLike | None, isim: int, itype: int
    ) -> dict[str, int]:
        """Describe the result file `filein`, and list its records in the CSV file `fileout`.

        `fileout` may be blank or None. `itype` is 1 for a file of arrays, such as heads, and 2 for a
        budget file. `isim` names the simulator, which decides the table's headings: 1 for MODFLOW,
        21 and 22 for structured and unstructured MODFLOW-USG, and 31, 32 and 33 for MODFLOW 6 with
        DIS, DISV and DISU.

        Returns `iprec` (1 for single precision, 2 for double), `narray` (the number of records) and
        `ntime` (the number of time steps).
        """
        message = f"inquired modflow binary file specs from '{Path(filein).name}'"
        with self._operation(message) as monitor:
            file = ResultFile(existing_file(filein), monitor)
            file_type = _BUDGET_FILE if file.is_budget else _ARRAY_FILE
            if isim not in _SIMULATORS or itype != file_type:
                raise InputError(
                    f"Check 'isim', and 'itype', which is {file_type} for '{file.name}'."
                )
            if fileout is not None and str(fileout).strip():
                with Staging() as staging:
                    staging.protect(filein)
                    _write_record_table(staging.path_for(fileout), file, isim)
            precision = Prec.double if file.layout.real_code == "d" else Prec.single
            steps = [(record.step, record.period) for record in file.records]
            step_changes = sum(before != after for before, after in zip(steps, steps[1:]))
            return {"iprec": precision.value, "narray": len(steps), "ntime": 1 + step_changes}

    def interp_from_structured_grid(
        self, gridname: str, depvarfile: PathLike, isim: int, iprec: Any, ntime: int, vartype: str,
        interpthresh: float, nointerpval: float, ecoord: Any, ncoord: Any, layer: Any,
    ) -> dict[str, Any]:
        """Interpolate results bilinearly from an installed structured grid to some points.

        `depvarfile` is the file of the dependent variable, such as heads, and `vartype` is part of
        the label of the records to read, such as "head". The simulator `isim` and the precision
        `iprec` have no effect. A cell is dry if its absolute value is above `interpthresh`. `ecoord`,
        `ncoord` and `layer` are the points' eastings, northings and layers, counted from 1.

        At most `ntime` times are read. Returns `nproctime` (how many were), `simtime` (the `ntime`
        model times) and `simstate` (the values, with a row for each time and a column for each
        point). Entries without a value hold `nointerpval`.
        """
        with self._operation(f"interpolated points from structured grid '{gridname}'") as monitor:
            option_number(Prec, iprec)
            grid = installed_grid(STRUCTURED, gridname)
            places = stack_columns(ecoord=ecoord, ncoord=ncoord)
            (layers,) = integer_arrays(len(places), layer=layer)
            bores = bore_stencils(grid, places, layers - 1)
            if (bores.nodes < 0).all():
                raise InputError(
                    f"No point lies within the grid '{gridname}'. Check the coordinates."
                )
            plane = grid.plane(0)
            file = ResultFile(existing_file(depvarfile), monitor)
            array_size = plane.columns, len(plane) // plane.columns
            # In this method alone, the library counts a value at the threshold itself as wet.
            dry_threshold = np.nextafter(interpthresh, np.inf)
            return _sample_results(
                file, array_size, bores, mean_with_dry_corners_filled,
                vartype, ntime, dry_threshold, nointerpval,
            )

    def interp_from_mf6_depvar_file(
        self, depvarfile: PathLike, factorfile: PathLike, factorfiletype: Any, ntime: int,
        vartype: str, interpthresh: float, reapportion: Any, nointerpval: float, npts: int,
    ) -> dict[str, Any]:
        """Interpolate MODFLOW 6 results to the `npts` points of a `calc_mf6_interp_factors` file.

        A cell is dry if its absolute value is `interpthresh` or more. With `reapportion`, dry cells
        drop out and the other weights are scaled up; without it, they leave a point with no value.
        The other arguments and the result are those of `interp_from_structured_grid`.
        """
        message = f"interpolated points from mf6 depvar file '{Path(depvarfile).name}'"
        with self._operation(message) as monitor:
            option_number(FactorFileType, factorfiletype)  # Only checked: the file shows its form.
            grid_sizes, loops = read_mf6_factors(existing_file(factorfile))
            if len(loops) != npts:
                raise InputError(f"'npts' is {npts}, but the factor file has {len(loops)} points.")
            bores = _stencils_from_loops(loops)
            mean_of_corners = mean_of_wet_corners if reapportion else _mean_if_all_wet
            file = ResultFile(existing_file(depvarfile), monitor)
            dimensions = GridDimensions(*grid_sizes)
            array_size = dimensions.columns, dimensions.rows
            return _sample_results(
                file, array_size, bores, mean_of_corners, vartype, ntime, interpthresh, nointerpval
            )

    def interp_to_obstime(
        self, nproctime: int, simtime: Any, simval: Any, interpthresh: float, how_extrap: str,
        time_extrap: float, nointerpval: float, obspoint: Any, obstime: Any,
    ) -> np.ndarray:
        """Interpolate simulated values linearly in time, to get one for each observation.

        `simval` has a row for each model time in `simtime` and a column for each point. Only the
        first `nproctime` rows are used, and only absolute values below `interpthresh`. Observation i
        is at the time `obstime[i]`, and at the point in column `obspoint[i]`, counted from 0.

        Up to `time_extrap` beyond the first or last time, values are extrapolated: along a line if
        `how_extrap` is "L", or as a constant if it is "C". An observation that gets no value, or
        whose `obspoint` is negative, has `nointerpval`.
        """
        with self._operation("interpolated time points to observations"):
            times = np.asarray(simtime, float)
            values = np.asarray(simval, float)
            if times.ndim != 1 or values.ndim != 2 or len(values) != len(times):
                raise ValueError(
                    "Expected 'simtime' to be 1-D, and 'simval' to have a row for each time."
                )
            observation_times = stack_columns(obstime=obstime)[:, 0]
            (columns,) = integer_arrays(len(observation_times), obspoint=obspoint)
            if not 0 < nproctime <= len(times) or (np.diff(times[:nproctime]) <= 0).any():
                raise InputError(
                    "The first 'nproctime' entries of 'simtime' must exist and increase."
                )
            if (
                how_extrap.upper() not in ("L", "C")
                or time_extrap < 0
                or columns.max() >= values.shape[1]
            ):
                raise InputError(
                    "'how_extrap' must be L or C, 'time_extrap' 0 or more, and 'obspoint' a "
                    "column of 'simval'."
                )
            values = np.where(np.abs(values) < interpthresh, values, np.nan)[:nproctime]
            linear = how_extrap.upper() == "L"
            interpolated = interpolate_in_time(
                times[:nproctime], values, np.maximum(columns, 0), observation_times, time_extrap,
                linear,
            )
            return np.where(np.isnan(interpolated) | (columns < 0), nointerpval, interpolated)

    def extract_flows_from_cbc_file(
        self, cbcfile: PathLike, flowtype: str, isim: int, iprec: Any, izone: Any, nzone: int,
        ntime: int,
    ) -> dict[str, Any]:
        """Add up one kind of flow by zone, from the cell-by-cell budget file `cbcfile`.

        `flowtype` is part of the label of the records to read, such as "wel". `izone` is the zone of
        each cell, or of all cells, and zone 0 is left out. `nzone` and `ntime` are the most zones and
        records to make room for. The simulator `isim` and the precision `iprec` have no effect.

        Returns `numzone` zones, with their numbers in `zonenumber`, and `nproctime` records, each
        with its `timestep`, `stressperiod` and `simtime` (-1 if the file has no times). `simflow`
        has the net flow into the aquifer, with a row for each record and a column for each zone.
        Spare entries are 0.
        """
        with self._operation(f"extracted flows from '{Path(cbcfile).name}'") as monitor:
            option_number(Prec, iprec)
            file = ResultFile(existing_file(cbcfile), monitor)
            if not file.is_budget or flowtype.strip().upper() in (*FACE_LABELS, "FLOW-JA-FACE"):
                raise InputError(
                    "Give a budget file, and a 'flowtype' other than the flows between cells."
                )
            labelled = _records_labelled(file.records, flowtype)
            records = [record for record in labelled if not is_connection_flow(record)][:ntime]
            (zones,) = integer_arrays(np.size(izone), izone=np.atleast_1d(izone))
            zone_numbers = np.unique(zones[zones != 0])
            if len(zone_numbers) > nzone:
                raise InputError(
                    f"'izone' has {len(zone_numbers)} zones, but 'nzone' is {nzone}. Raise it."
                )
            # Zone 0 goes to one more column, which is dropped.
            column_of_cell = np.where(zones == 0, nzone, np.searchsorted(zone_numbers, zones))
            zone_flows = np.zeros((ntime, nzone))
            time_steps, periods, times = np.zeros((3, ntime))
            for row, record in enumerate(records):
                nodes, flows, _ = file.entries(record)
                if np.ndim(izone) == 0:  # One zone holds all cells.
                    nodes = np.zeros_like(nodes)
                if len(nodes) and not 0 <= nodes.min() <= nodes.max() < len(zones):
                    raise InputError(
                        f"{record.label} has node {nodes.max() + 1}, but 'izone' covers only "
                        f"{len(zones)}."
                    )
                zone_flows[row] = np.bincount(column_of_cell[nodes], flows, nzone + 1)[:nzone]
                time_steps[row] = record.step
                periods[row] = record.period
                times[row] = -1 if record.time is None else record.time
            return {
                "numzone": len(zone_numbers),
                "zonenumber": np.pad(zone_numbers, (0, nzone - len(zone_numbers))).astype(np.int32),
                "nproctime": len(records),
                "timestep": time_steps.astype(np.int32),
                "stressperiod": periods.astype(np.int32),
                "simtime": times,
                "simflow": zone_flows,
            }
    # fmt: on


def _records_labelled(records: list[ResultRecord], text: str) -> list[ResultRecord]:
    """The records whose label contains this text, whatever its case."""
    return [record for record in records if text.strip().upper() in record.label.upper()]


def _stencils_from_loops(loops: list[list[tuple[int, float]]]) -> Stencils:
    """Stencils from a factor file's lists of nodes, counted from 1, and their weights."""
    longest = max([1, *map(len, loops)])
    padded = np.array([loop + [(0, 0.0)] * (longest - len(loop)) for loop in loops])
    nodes, weights = padded[..., 0], padded[..., 1]
    return Stencils(nodes.astype(np.int64) - 1, weights, np.zeros(len(loops), int))


def _mean_if_all_wet(corners: np.ndarray, bores: Stencils) -> np.ndarray:
    """The weighted mean of the values around each bore, or NaN if any of those cells is dry."""
    has_dry_corner = (np.isnan(corners) & (bores.nodes >= 0)).any(axis=1)
    return np.where(has_dry_corner, np.nan, mean_of_wet_corners(corners, bores))


def _sample_results(
    file: ResultFile,
    array_size: tuple[int, int],
    bores: Stencils,
    mean_of_corners: Callable[[np.ndarray, Stencils], np.ndarray],
    label: str,
    time_count: int,
    dry_threshold: float,
    no_value: float,
) -> dict[str, Any]:
    """The results at the bores for the first `time_count` times, in the library's dictionary.

    `array_size` is the columns and rows of one layer. `mean_of_corners` gets the values of the cells
    around each bore, with NaN for those whose absolute value is `dry_threshold` or more.
    """
    steps = [step for step in file.steps if _records_labelled(step.records, label)][:time_count]
    times = np.full(time_count, float(no_value))
    values = np.full((time_count, len(bores.nodes)), np.nan)
    column_count, row_count = array_size
    layers, cells = np.divmod(bores.nodes, column_count * row_count)
    # Positions in the flattened array of corners, by the layer as a record numbers it, from 1.
    corners_in_layer = {
        layer + 1: np.flatnonzero(layers == layer)
        for layer in np.unique(layers[layers >= 0]).tolist()
    }
    for row, step in enumerate(steps):
        corners = np.full(bores.nodes.shape, np.nan)
        for record in _records_labelled(step.records, label):
            record_columns, record_rows, record_layer = record.sizes
            if file.is_budget or (record_columns, record_rows) != array_size:
                raise InputError(
                    f"'{file.name}' holds no arrays of {column_count} by {row_count}. Give this "
                    "grid's results."
                )
            if (positions := corners_in_layer.get(record_layer)) is not None:
                corners.put(positions, file.values_at(record, cells.take(positions)))
        times[row] = step.time
        wet_corners = np.where(np.abs(corners) < dry_threshold, corners, np.nan)
        values[row] = mean_of_corners(wet_corners, bores)
    return {
        "nproctime": len(steps),
        "simtime": times,
        "simstate": np.where(np.isnan(values), no_value, values),
    }


def _write_record_table(path: Path, file: ResultFile, simulator: int) -> None:
    """Write a CSV table with the header of each record, under the library's headings."""
    if file.is_budget:
        sizes = _BUDGET_SIZE_HEADINGS.get(simulator, "NCOL,NROW,NLAY")
        headings = f"KSTP,KPER,TEXT,{sizes},IMETH,DELT,PERTIM,TOTIM"
        if simulator in _MF6_SIMULATORS:
            headings += ",TXT1ID1,TXT2ID1,TXT1ID2,TXT2ID2"
        rows = map(_budget_row, file.records)
    else:
        sizes = _ARRAY_SIZE_HEADINGS.get(simulator, "NCOL,NROW,ILAY")
        headings = f"KSTP,KPER,PERTIM,TOTIM,TEXT,{sizes}"
        rows = map(_array_row, file.records)
    with open(path, "w", encoding="utf-8", newline="") as stream:
        table = csv.writer(stream, lineterminator="\n")
        table.writerow(headings.split(","))
        table.writerows(rows)


def _budget_row(record: ResultRecord) -> list[object]:
    row: list[object] = [record.step, record.period, record.label, *record.sizes]
    if record.time is not None:  # Only a compact budget has a method and times.
        row += [record.method, *_format_times(record.duration, record.period_time, record.time)]
    return [*row, *record.id_names]


def _array_row(record: ResultRecord) -> list[object]:
    times = _format_times(record.period_time or 0.0, record.time)
    return [record.step, record.period, *times, record.label, *record.sizes]


def _format_times(*times: float | None) -> list[str]:
    return [f"{time:#.9G}" for time in times if time is not None]
