"""The drop-in's methods that read model results. The file's layout is recognised, not taken on trust."""

from __future__ import annotations

import csv
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..modflow.records import Record
from ..modflow.result_file import ResultFile
from ..modflow.results import FACE_LABELS, is_connection_flow
from ..modflow.sampling import Stencils, filled_mean, in_time, stencils, wet_mean
from ..pest.factor_files.mf6_factors import read_mf6_factors
from ..runtime.files import PathLike, Staging
from .base import Base, coordinates, existing, integers, option
from .enum import FactorFileType, Prec
from .grids import installed

_ARRAY_SIZES = {22: "NSTRT,NVAL,ILAY", 32: "NCPL,INT1,ILAY", 33: "NODES,INT1,INT2"}
_BUDGET_SIZES = {22: "NVAL,INT1,ICODE", 32: "NCPL,INT1,INT2", 33: "NDIM1,NDIM2,NDIM3"}


class OutputMethods(Base):
    # fmt: off
    def inquire_modflow_binary_file_specs(
        self, filein: PathLike, fileout: PathLike | None, isim: int, itype: int
    ) -> dict[str, int]:
        """Returns `iprec`, `narray` and `ntime`, and writes a table of the records to `fileout`."""
        with self._operation(f"inquired modflow binary file specs from '{Path(filein).name}'") as log:
            file = ResultFile(existing(filein), log)
            if isim not in (1, 21, 22, 31, 32, 33) or itype != 1 + file.is_budget:
                raise InputError(
                    f"Check 'isim', and 'itype', which is {1 + file.is_budget} for '{file.name}'."
                )
            if fileout is not None and str(fileout).strip():
                with Staging() as staging:
                    staging.protect(filein)
                    _write_table(staging.path_for(fileout), file, isim)
            keys = [(record.step, record.period) for record in file.records]
            runs = 1 + sum(first != second for first, second in zip(keys, keys[1:]))
            return {"iprec": 2 if file.layout.real == "d" else 1, "narray": len(keys), "ntime": runs}

    def interp_from_structured_grid(
        self, gridname: str, depvarfile: PathLike, isim: int, iprec: Any, ntime: int, vartype: str,
        interpthresh: float, nointerpval: float, ecoord: Any, ncoord: Any, layer: Any,
    ) -> dict[str, Any]:
        """Returns `nproctime`, `simtime` and `simstate`."""
        with self._operation(f"interpolated points from structured grid '{gridname}'") as log:
            option(Prec, iprec)
            grid = installed("structured", gridname)
            places = coordinates(ecoord=ecoord, ncoord=ncoord)
            bores = stencils(grid, places, integers(len(places), layer=layer)[0] - 1)
            if (bores.nodes < 0).all():
                raise InputError(f"No point lies within the grid '{gridname}'. Check the coordinates.")
            plane = grid.plane(0)
            file = ResultFile(existing(depvarfile), log)
            sizes = plane.columns, len(plane) // plane.columns
            return _states(
                file, sizes, bores, filled_mean, vartype, ntime,
                np.nextafter(interpthresh, np.inf), nointerpval,
            )

    def interp_from_mf6_depvar_file(
        self, depvarfile: PathLike, factorfile: PathLike, factorfiletype: Any, ntime: int,
        vartype: str, interpthresh: float, reapportion: Any, nointerpval: float, npts: int,
    ) -> dict[str, Any]:
        """With `reapportion`, dry cells drop out; without it they leave a point with no value."""
        with self._operation(f"interpolated points from mf6 depvar file '{Path(depvarfile).name}'") as log:
            option(FactorFileType, factorfiletype)
            sizes, loops = read_mf6_factors(existing(factorfile))
            if len(loops) != npts:
                raise InputError(f"'npts' is {npts}, but the factor file has {len(loops)} points.")
            width = max([1, *map(len, loops)])
            table = np.array([loop + [(0, 0.0)] * (width - len(loop)) for loop in loops])
            bores = Stencils(table[..., 0].astype(np.int64) - 1, table[..., 1], np.zeros(npts, int))

            def combine(corners: np.ndarray, bores: Stencils) -> np.ndarray:
                spoilt = (np.isnan(corners) & (bores.nodes >= 0)).any(axis=1) & (not reapportion)
                return np.where(spoilt, np.nan, wet_mean(corners, bores))

            file = ResultFile(existing(depvarfile), log)
            return _states(
                file, (sizes[1], sizes[2]), bores, combine, vartype, ntime, interpthresh, nointerpval
            )

    def interp_to_obstime(
        self, nproctime: int, simtime: Any, simval: Any, interpthresh: float, how_extrap: str,
        time_extrap: float, nointerpval: float, obspoint: Any, obstime: Any,
    ) -> np.ndarray:
        """`obspoint` holds columns of `simval`, from 0; a negative one gives `nointerpval`."""
        with self._operation("interpolated time points to observations"):
            times, values = np.asarray(simtime, float), np.asarray(simval, float)
            if times.ndim != 1 or values.ndim != 2 or len(values) != len(times):
                raise ValueError("Expected 'simtime' to be 1-D, and 'simval' to have a row for each time.")
            wanted = coordinates(obstime=obstime)[:, 0]
            (columns,) = integers(len(wanted), obspoint=obspoint)
            if not 0 < nproctime <= len(times) or (np.diff(times[:nproctime]) <= 0).any():
                raise InputError("The first 'nproctime' entries of 'simtime' must exist and increase.")
            if how_extrap.upper() not in ("L", "C") or time_extrap < 0 or columns.max() >= values.shape[1]:
                raise InputError(
                    "'how_extrap' must be L or C, 'time_extrap' 0 or more, and 'obspoint' a "
                    "column of 'simval'."
                )
            values = np.where(np.abs(values) < interpthresh, values, np.nan)[:nproctime]
            found = in_time(
                times[:nproctime], values, np.maximum(columns, 0), wanted, time_extrap,
                how_extrap.upper() == "L",
            )
            return np.where(np.isnan(found) | (columns < 0), nointerpval, found)

    def extract_flows_from_cbc_file(
        self, cbcfile: PathLike, flowtype: str, isim: int, iprec: Any, izone: Any, nzone: int,
        ntime: int,
    ) -> dict[str, Any]:
        """Net flows by zone, with a row for each record whose label holds `flowtype`."""
        with self._operation(f"extracted flows from '{Path(cbcfile).name}'") as log:
            option(Prec, iprec)
            file = ResultFile(existing(cbcfile), log)
            if not file.is_budget or flowtype.strip().upper() in (*FACE_LABELS, "FLOW-JA-FACE"):
                raise InputError("Give a budget file, and a 'flowtype' other than the flows between cells.")
            records = [r for r in _matching(file.records, flowtype) if not is_connection_flow(r)][:ntime]
            (zones,) = integers(np.size(izone), izone=np.atleast_1d(izone))
            numbers = np.unique(zones[zones != 0])
            if len(numbers) > nzone:
                raise InputError(f"'izone' has {len(numbers)} zones, but 'nzone' is {nzone}. Raise it.")
            codes = np.where(zones == 0, nzone, np.searchsorted(numbers, zones))
            flows, heads = np.zeros((ntime, nzone)), np.zeros((3, ntime))
            for row, record in enumerate(records):
                nodes, values, _ = file.entries(record)
                nodes = nodes * np.ndim(izone)
                if len(nodes) and not 0 <= nodes.min() <= nodes.max() < len(zones):
                    raise InputError(
                        f"{record.label} has node {nodes.max() + 1}, but 'izone' covers only {len(zones)}."
                    )
                flows[row] = np.bincount(codes[nodes], values, nzone + 1)[:nzone]
                heads[:, row] = record.step, record.period, -1 if record.time is None else record.time
            return {
                "numzone": len(numbers),
                "zonenumber": np.pad(numbers, (0, nzone - len(numbers))).astype(np.int32),
                "nproctime": len(records), "timestep": heads[0].astype(np.int32),
                "stressperiod": heads[1].astype(np.int32), "simtime": heads[2], "simflow": flows,
            }
    # fmt: on


def _matching(records: list[Record], text: str) -> list[Record]:
    return [record for record in records if text.strip().upper() in record.label.upper()]


def _states(
    file: ResultFile,
    sizes: tuple[int, int],
    bores: Stencils,
    combine: Callable[[np.ndarray, Stencils], np.ndarray],
    text: str,
    count: int,
    threshold: float,
    blank: float,
) -> dict[str, Any]:
    steps = [step for step in file.steps if _matching(step.records, text)][:count]
    times, states = np.full(count, float(blank)), np.full((count, len(bores.own)), np.nan)
    layers, cells = np.divmod(bores.nodes, sizes[0] * sizes[1])
    wanted = {
        layer + 1: np.flatnonzero(layers == layer)
        for layer in np.unique(layers[layers >= 0]).tolist()
    }
    for row, step in enumerate(steps):
        corners = np.full(bores.nodes.shape, np.nan)
        for record in _matching(step.records, text):
            if file.is_budget or record.sizes[:2] != sizes:
                raise InputError(
                    f"'{file.name}' holds no arrays of {sizes[0]} by {sizes[1]}. Give this grid's results."
                )
            if (own := wanted.get(record.sizes[2])) is not None:
                corners.put(own, file.pick(record, cells.take(own)))
        times[row] = step.time
        states[row] = combine(np.where(np.abs(corners) < threshold, corners, np.nan), bores)
    return {
        "nproctime": len(steps),
        "simtime": times,
        "simstate": np.where(np.isnan(states), blank, states),
    }


def _write_table(path: Path, file: ResultFile, simulator: int) -> None:
    def reals(*values: float | None) -> list[str]:
        return [f"{value:#.9G}" for value in values if value is not None]

    if file.is_budget:
        names = ",TXT1ID1,TXT2ID1,TXT1ID2,TXT2ID2" * (simulator > 30)
        headings = (
            f"KSTP,KPER,TEXT,{_BUDGET_SIZES.get(simulator, 'NCOL,NROW,NLAY')},"
            f"IMETH,DELT,PERTIM,TOTIM{names}"
        )
    else:
        headings = f"KSTP,KPER,PERTIM,TOTIM,TEXT,{_ARRAY_SIZES.get(simulator, 'NCOL,NROW,ILAY')}"
    with open(path, "w", encoding="utf-8", newline="") as stream:
        table = csv.writer(stream, lineterminator="\n")
        table.writerow(headings.split(","))
        for each in file.records:
            if file.is_budget:
                compact = (
                    []
                    if each.time is None
                    else [each.method, *reals(each.duration, each.period_time, each.time)]
                )
                table.writerow(
                    [each.step, each.period, each.label, *each.sizes, *compact, *each.names]
                )
            else:
                table.writerow(
                    [
                        each.step,
                        each.period,
                        *reals(each.period_time or 0.0, each.time),
                        each.label,
                        *each.sizes,
                    ]
                )
