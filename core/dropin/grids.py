"""The drop-in's installed grids. As in the library, all instances share them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry.planes import StructuredPlane
from ..modflow.grid_files.binary_grid import read_binary_grid
from ..modflow.grids import ModelGrid
from ..modflow.sampling import stencils
from ..pest.factor_files.mf6_factors import write_loops, write_mf6_factors
from ..runtime.files import PathLike, Staging
from .base import Base, coordinates, existing, integers, option, reals, shared_random
from .enum import FactorFileType

_installed: dict[tuple[str, str], ModelGrid] = {}


def installed(kind: str, name: str) -> ModelGrid:
    if (kind, name.strip().lower()) not in _installed:
        raise InputError(f"No {kind} grid is installed as '{name}'. Install it first.")
    return _installed[kind, name.strip().lower()]


def _install(kind: str, name: str, grid: ModelGrid) -> None:
    if not name.strip() or _installed.setdefault((kind, name.strip().lower()), grid) is not grid:
        raise InputError(
            f"The grid name '{name}' is blank or taken. Uninstall that grid, or choose another."
        )


def _sizes(grid: ModelGrid) -> list[int]:
    plane = grid.structured
    if plane is not None:
        return [1, plane.columns, plane.rows, grid.layers]
    return [2, len(grid.planes[0]), 1, grid.layers] if grid.kind == "DISV" else [3, len(grid), 1, 1]


def _expect_count(name: str, given: int, actual: int) -> None:
    if given != actual:
        raise InputError(f"'{name}' is {given}, but the grid has {actual}. Correct it.")


class GridMethods(Base):
    # fmt: off
    def install_structured_grid(
        self, gridname: str, ncol: int, nrow: int, nlay: int, icorner: int, e0: float, n0: float,
        rotation: float, delr: Any, delc: Any,
    ) -> None:
        """(e0, n0) is the top left corner if `icorner` is 1, and the bottom left one if it is 2."""
        with self._operation(f"installed structured grid '{gridname}' from specs"):
            if min(ncol, nrow, nlay) < 1 or icorner not in (1, 2) or abs(rotation) > 180:
                raise InputError("Sizes must be 1 or more, 'icorner' 1 or 2, and 'rotation' within 180.")
            widths = np.full(ncol, reals(ncol, delr=delr)[0])
            heights = np.full(nrow, reals(nrow, delc=delc)[0])
            if min(widths.min(), heights.min()) <= 0:
                raise InputError("'delr' and 'delc' must be above 0.")
            make = StructuredPlane if icorner == 1 else StructuredPlane.from_lower_left
            plane = make(widths, heights, (e0, n0), rotation)
            _install("structured", gridname, ModelGrid.layered(gridname, "DIS text", plane, nlay))

    def calc_mf6_interp_factors(
        self, gridname: str, ecoord: Any, ncoord: Any, layer: Any, factorfile: PathLike,
        factorfiletype: Any, blnfile: PathLike | None,
    ) -> np.ndarray:
        """Write the factors from cells to points. Returns 1 for each point that got any, else 0."""
        with self._operation(f"calculated mf6 interp factors for '{gridname}'"), Staging() as staging:
            grid = installed("MODFLOW 6", gridname)
            places = coordinates(ecoord=ecoord, ncoord=ncoord)
            (layers,) = integers(len(places), layer=layer)
            found = stencils(grid, places, layers - 1)
            least = 4 if grid.structured else 3
            loops = [
                [(node + 1, weight) for node, weight in zip(nodes, weights) if node >= 0]
                for nodes, weights in zip(found.nodes.tolist(), found.weights.tolist())
            ]
            loops = [loop if len(loop) >= least else [] for loop in loops]
            binary = option(FactorFileType, factorfiletype) == FactorFileType.binary
            write_mf6_factors(staging.path_for(factorfile), binary, _sizes(grid), places, layers, loops)
            if blnfile is not None and str(blnfile).strip():
                write_loops(staging.path_for(blnfile), grid.centres(), loops)
            return np.array([bool(loop) for loop in loops], np.int32)
    # fmt: on

    def get_cell_centres_structured(self, gridname: str, ncpl: int) -> tuple[np.ndarray, ...]:
        """x and y of one layer's cells, row by row from the top."""
        with self._operation(f"evaluated {ncpl} cell centres from structured grid '{gridname}'"):
            plane = installed("structured", gridname).plane(0)
            _expect_count("ncpl", ncpl, len(plane))
            return tuple(plane[np.arange(ncpl)].T.copy())

    def install_mf6_grid_from_file(self, gridname: str, grbfile: PathLike) -> dict[str, int]:
        """Returns `idis`, `ncells`, `ndim1`, `ndim2` and `ndim3`."""
        with self._operation(
            f"installed mf6 grid '{gridname}' from grbfile='{Path(grbfile).name}'"
        ):
            grid = read_binary_grid(existing(grbfile))
            _install("MODFLOW 6", gridname, grid)
            kind, *sizes = _sizes(grid)
            return {
                "idis": kind,
                "ncells": len(grid),
                **dict(zip(("ndim1", "ndim2", "ndim3"), sizes)),
            }

    def get_cell_centres_mf6(self, gridname: str, ncells: int) -> tuple[np.ndarray, ...]:
        """x, y and z of every cell."""
        with self._operation(f"evaluated {ncells} cell centres from MF6 grid '{gridname}'"):
            grid = installed("MODFLOW 6", gridname)
            _expect_count("ncells", ncells, len(grid))
            return tuple(grid.centres().T.copy())

    def uninstall_structured_grid(self, gridname: str) -> None:
        self._uninstall("structured", gridname)

    def uninstall_mf6_grid(self, gridname: str) -> None:
        self._uninstall("MODFLOW 6", gridname)

    def free_all_memory(self) -> None:
        with self._operation("all memory was freed up"):
            _installed.clear()
            shared_random.clear()

    def _uninstall(self, kind: str, name: str) -> None:
        with self._operation(f"uninstalled {kind} grid '{name}'"):
            installed(kind, name)
            del _installed[kind, name.strip().lower()]
