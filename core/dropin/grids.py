"""The drop-in's installed grids. As in the library, all instances share them."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..geometry.planes import StructuredPlane
from ..modflow.grid_files.binary_grid import read_binary_grid
from ..modflow.grids import ModelGrid
from ..modflow.sampling import bore_stencils
from ..pest.factor_files.mf6_factors import write_interpolation_polygons, write_mf6_factors
from ..runtime.files import PathLike, Staging
from .base import (
    DropInBase,
    SharedRandom,
    existing_file,
    integer_arrays,
    option_number,
    real_settings,
    stack_columns,
)
from .enum import FactorFileType

# The two families of grids, as messages call them. Each has its own names.
STRUCTURED = "structured"
_MODFLOW_6 = "MODFLOW 6"

_TOP_LEFT, _BOTTOM_LEFT = 1, 2  # the values of `icorner`
_DIS, _DISV, _DISU = 1, 2, 3  # the values of `idis`

_installed_grids: dict[tuple[str, str], ModelGrid] = {}


class GridDimensions(NamedTuple):
    """A MODFLOW 6 grid's type and sizes, as the library reports them and its factor files hold them."""

    discretisation: int
    columns: int  # or the cells of one layer for DISV, or all cells for DISU
    rows: int
    layers: int


class GridMethods(DropInBase):
    """The methods that install a model's grid under a name, and those that use only the grid.

    `gridname` is that name. Its case does not matter.
    """

    # fmt: off
    def install_structured_grid(
        self, gridname: str, ncol: int, nrow: int, nlay: int, icorner: int, e0: float, n0: float,
        rotation: float, delr: Any, delc: Any,
    ) -> None:
        """Install a grid of `ncol` columns, `nrow` rows and `nlay` layers under the name `gridname`.

        `e0` and `n0` are the easting and northing of its top left corner if `icorner` is 1, and of
        its bottom left corner if it is 2. `rotation` is about that corner, in degrees anticlockwise.
        `delr` holds the widths of the columns, and `delc` those of the rows.
        """
        with self._operation(f"installed structured grid '{gridname}' from specs"):
            known_corner = icorner in (_TOP_LEFT, _BOTTOM_LEFT)
            if min(ncol, nrow, nlay) < 1 or not known_corner or abs(rotation) > 180:
                raise InputError(
                    "Sizes must be 1 or more, 'icorner' 1 or 2, and 'rotation' within 180."
                )
            widths = np.full(ncol, real_settings(ncol, delr=delr)[0])
            heights = np.full(nrow, real_settings(nrow, delc=delc)[0])
            if min(widths.min(), heights.min()) <= 0:
                raise InputError("'delr' and 'delc' must be above 0.")
            if icorner == _TOP_LEFT:
                plane = StructuredPlane(widths, heights, (e0, n0), rotation)
            else:
                plane = StructuredPlane.from_lower_left(widths, heights, (e0, n0), rotation)
            _install(STRUCTURED, gridname, ModelGrid.from_plane(gridname, "DIS text", plane, nlay))

    def calc_mf6_interp_factors(
        self, gridname: str, ecoord: Any, ncoord: Any, layer: Any, factorfile: PathLike,
        factorfiletype: Any, blnfile: PathLike | None,
    ) -> np.ndarray:
        """Write the weights that interpolate from a MODFLOW 6 grid's cell centres to some points.

        `ecoord`, `ncoord` and `layer` are the points' eastings, northings and layers, counted from 1.
        `blnfile`, unless it is blank or None, is a Surfer file to write, with the polygon of the
        cell centres around each point. Returns 1 for each point that has such a polygon, else 0.
        """
        message = f"calculated mf6 interp factors for '{gridname}'"
        with self._operation(message), Staging() as staging:
            grid = installed_grid(_MODFLOW_6, gridname)
            places = stack_columns(ecoord=ecoord, ncoord=ncoord)
            (layers,) = integer_arrays(len(places), layer=layer)
            loops = _loops_around(grid, places, layers)
            binary = option_number(FactorFileType, factorfiletype) == FactorFileType.binary
            path = staging.path_for(factorfile)
            write_mf6_factors(path, binary, _dimensions_of(grid), places, layers, loops)
            if blnfile is not None and str(blnfile).strip():
                write_interpolation_polygons(staging.path_for(blnfile), grid.centres(), loops)
            return np.array([bool(loop) for loop in loops], np.int32)
    # fmt: on

    def get_cell_centres_structured(self, gridname: str, ncpl: int) -> tuple[np.ndarray, ...]:
        """The eastings and the northings of one layer's cell centres, row by row from the top.

        `ncpl` must be the grid's number of cells per layer.
        """
        with self._operation(f"evaluated {ncpl} cell centres from structured grid '{gridname}'"):
            plane = installed_grid(STRUCTURED, gridname).plane(0)
            _expect_count("ncpl", ncpl, len(plane))
            return tuple(plane[np.arange(ncpl)].T.copy())

    def install_mf6_grid_from_file(self, gridname: str, grbfile: PathLike) -> dict[str, int]:
        """Install the grid of the MODFLOW 6 binary grid file `grbfile` under the name `gridname`.

        Returns `ncells`, the number of cells, and the grid's type `idis` with its three sizes:

            idis       ndim1              ndim2    ndim3
            1 (DIS)    columns            rows     layers
            2 (DISV)   cells in a layer   1        layers
            3 (DISU)   cells              1        1
        """
        with self._operation(
            f"installed mf6 grid '{gridname}' from grbfile='{Path(grbfile).name}'"
        ):
            grid = read_binary_grid(existing_file(grbfile))
            _install(_MODFLOW_6, gridname, grid)
            dimensions = _dimensions_of(grid)
            return {
                "idis": dimensions.discretisation,
                "ncells": len(grid),
                "ndim1": dimensions.columns,
                "ndim2": dimensions.rows,
                "ndim3": dimensions.layers,
            }

    def get_cell_centres_mf6(self, gridname: str, ncells: int) -> tuple[np.ndarray, ...]:
        """The eastings, the northings and the elevations of all cell centres, in node order.

        `ncells` must be the grid's number of cells.
        """
        with self._operation(f"evaluated {ncells} cell centres from MF6 grid '{gridname}'"):
            grid = installed_grid(_MODFLOW_6, gridname)
            _expect_count("ncells", ncells, len(grid))
            return tuple(grid.centres().T.copy())

    def uninstall_structured_grid(self, gridname: str) -> None:
        """Forget a structured grid, so that its name can be used again."""
        self._uninstall(STRUCTURED, gridname)

    def uninstall_mf6_grid(self, gridname: str) -> None:
        """Forget a MODFLOW 6 grid, so that its name can be used again."""
        self._uninstall(_MODFLOW_6, gridname)

    def free_all_memory(self) -> None:
        """Forget all installed grids and the random generator, for every instance."""
        with self._operation("all memory was freed up"):
            _installed_grids.clear()
            SharedRandom.generator = None

    def _uninstall(self, family: str, name: str) -> None:
        with self._operation(f"uninstalled {family} grid '{name}'"):
            installed_grid(family, name)  # It refuses a name that is not installed.
            del _installed_grids[_key(family, name)]


def installed_grid(family: str, name: str) -> ModelGrid:
    if _key(family, name) not in _installed_grids:
        raise InputError(f"No {family} grid is installed as '{name}'. Install it first.")
    return _installed_grids[_key(family, name)]


def _install(family: str, name: str, grid: ModelGrid) -> None:
    if not name.strip() or _installed_grids.setdefault(_key(family, name), grid) is not grid:
        raise InputError(
            f"The grid name '{name}' is blank or taken. Uninstall that grid, or choose another."
        )


def _key(family: str, name: str) -> tuple[str, str]:
    return family, name.strip().lower()


def _dimensions_of(grid: ModelGrid) -> GridDimensions:
    plane = grid.structured
    if plane is not None:
        return GridDimensions(_DIS, plane.columns, plane.rows, grid.layers)
    if grid.kind == "DISV":
        return GridDimensions(_DISV, len(grid.planes[0]), 1, grid.layers)
    return GridDimensions(_DISU, len(grid), 1, 1)


def _loops_around(
    grid: ModelGrid, places: np.ndarray, layers: np.ndarray
) -> list[list[tuple[int, float]]]:
    """The nodes whose centres surround each place, with their weights. Nodes and layers are from 1.

    The list of a place that is not surrounded, such as one at the edge of the grid, is empty.
    """
    surrounding = bore_stencils(grid, places, layers - 1)
    fewest_corners = 4 if grid.structured else 3
    loops = []
    for nodes, weights in zip(surrounding.nodes.tolist(), surrounding.weights.tolist()):
        loop = [(node + 1, weight) for node, weight in zip(nodes, weights) if node >= 0]
        loops.append(loop if len(loop) >= fewest_corners else [])
    return loops


def _expect_count(argument: str, stated: int, actual: int) -> None:
    if stated != actual:
        raise InputError(f"'{argument}' is {stated}, but the grid has {actual}. Correct it.")
