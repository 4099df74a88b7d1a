"""Import and export of KT3D_H2O's binary grids, and export of Surfer's and ESRI's ASCII grids."""

from __future__ import annotations

import html
from collections.abc import Sequence
from pathlib import Path

from ...core.errors import InputError, counted
from ...core.formats.file_types import FileType
from ...core.formats.kt3d.kriging_binary import read_kriging_binary, write_kriging_binary
from ...core.formats.surfer.ascii_grid import write_surfer_grid
from ...core.tables.events import event_name, is_date
from ...core.tables.times import as_dates
from .. import styles
from ..adapters.projection import Crs
from ..adapters.reading.rasters import Raster
from ..adapters.staging.destinations import name_and_style, staged_file
from ..adapters.targets import PointTargets
from ..adapters.writing.raster_output import write_raster
from ..job import Job

_SINGLE_BAND_TYPES = (FileType.SURFER_GRID, FileType.ESRI_GRID)


def import_kriging_binary(job: Job, crs: Crs) -> None:
    """Make a raster with a band for each date, or a point for each node and date, or both."""
    name = Path(job.path("INPUT")).name
    grid, dates, values = read_kriging_binary(job.path("INPUT"))
    band_names = [event_name(date) or f"grid {number}" for number, date in enumerate(dates, 1)]
    if job.given("OUTPUT_RASTER"):
        write_raster(job, "OUTPUT_RASTER", grid, crs, values, band_names)
        name_and_style(job, "OUTPUT_RASTER", name, styles.surface(values[0]))
    if job.given("OUTPUT"):
        nodes = PointTargets(grid, crs)
        nodes.repeat_for_events(band_names)
        nodes.write(job, "OUTPUT", {"value": values.ravel()})
        name_and_style(job, "OUTPUT", name, styles.graduated("value", values.ravel()))


def export_raster(job: Job, file_type: FileType) -> None:
    """Write the chosen band of INPUT_RASTER, or all of its bands, as a grid file."""
    raster = Raster(job, "INPUT_RASTER")
    _check_north_up(raster)
    band_count = len(raster.descriptions)
    chosen_band = job.integer("BAND")  # 0 stands for all.
    needs_choice = file_type in _SINGLE_BAND_TYPES and band_count > 1
    if not 0 <= chosen_band <= band_count or (needs_choice and not chosen_band):
        raise InputError(
            f"The {raster.name} has {counted(band_count, 'band')}. Choose one in {job.label('BAND')}."
        )
    if file_type == FileType.SURFER_GRID:
        _export_surfer_grid(job, raster, chosen_band or 1)
    elif file_type == FileType.ESRI_GRID:
        values = raster.band(chosen_band or 1)
        write_raster(job, "OUTPUT", raster.grid, raster.crs, values, [""], driver_name="AAIGrid")
    else:
        bands = [chosen_band] if chosen_band else range(1, band_count + 1)
        _export_kriging_binary(job, raster, bands)


def _check_north_up(raster: Raster) -> None:
    grid = raster.grid
    _, x_per_column, x_per_row, _, y_per_column, y_per_row = grid.transform
    rotated = x_per_row or y_per_column
    mirrored = x_per_column < 0 or y_per_row > 0
    if rotated or mirrored or min(grid.rows, grid.columns) < 2:
        raise InputError(
            f"This type of file needs a raster of 2 by 2 cells or more with north up. Warp the {raster.name}."
        )


def _export_surfer_grid(job: Job, raster: Raster, band: int) -> None:
    path = staged_file(job, "OUTPUT")
    write_surfer_grid(path, raster.grid, raster.band(band), job.monitor)
    if (
        raster.crs.isValid()
    ):  # The format cannot hold a CRS, so GDAL looks for it in this side file.
        wkt = html.escape(raster.crs.toWkt(Crs.WktVariant.WKT_PREFERRED_GDAL), quote=False)
        Path(f"{path}.aux.xml").write_text(f"<PAMDataset><SRS>{wkt}</SRS></PAMDataset>", "utf-8")


def _export_kriging_binary(job: Job, raster: Raster, bands: Sequence[int]) -> None:
    descriptions = [raster.descriptions[band - 1] for band in bands]
    date_texts = [text if is_date(text) else None for text in descriptions]
    dates = as_dates(date_texts, lambda _: "A band's description")
    if None in dates and len(dates) > 1:
        job.monitor.warn("Bands that are not described by a date get day 0.")
    write_kriging_binary(
        staged_file(job, "OUTPUT"), raster.grid, zip(dates, map(raster.band, bands)), raster.title
    )
