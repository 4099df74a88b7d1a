"""KT3D_H2O's binary grids, and Surfer's and ESRI's ASCII grids."""

from __future__ import annotations

import html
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
from ..adapters.staging.destinations import present, staged_file
from ..adapters.targets import PointTargets
from ..adapters.writing.raster_output import write_raster
from ..job import Job

_OF_ONE_BAND = FileType.SURFER_GRID, FileType.ESRI_GRID


def import_binary(job: Job, crs: Crs) -> None:
    name = Path(job.path("INPUT")).name
    grid, dates, values = read_kriging_binary(job.path("INPUT"))
    bands = [event_name(date) or f"grid {number}" for number, date in enumerate(dates, 1)]
    if job.given("OUTPUT_RASTER"):
        write_raster(job, "OUTPUT_RASTER", grid, crs, values, bands)
        present(job, "OUTPUT_RASTER", name, styles.surface(values[0]))
    if job.given("OUTPUT"):
        nodes = PointTargets(grid, crs)
        nodes.repeat(bands)
        nodes.write(job, "OUTPUT", {"value": values.ravel()})
        present(job, "OUTPUT", name, styles.graduated("value", values.ravel()))


def export_raster(job: Job, kind: FileType) -> None:
    raster, chosen = Raster(job, "INPUT_RASTER"), job.integer("BAND")
    count = len(raster.descriptions)
    _, width, turn, _, shear, height = raster.grid.transform
    if turn or shear or width < 0 or height > 0 or min(raster.grid.rows, raster.grid.columns) < 2:
        raise InputError(
            f"This type of file needs a raster of 2 by 2 cells or more with north up. Warp the {raster.name}."
        )
    if not 0 <= chosen <= count or (kind in _OF_ONE_BAND and count > 1 and not chosen):
        raise InputError(
            f"The {raster.name} has {counted(count, 'band')}. Choose one in {job.label('BAND')}."
        )
    if kind == FileType.SURFER_GRID:
        path = staged_file(job, "OUTPUT")
        write_surfer_grid(path, raster.grid, raster.band(chosen or 1), job.monitor)
        if raster.crs.isValid():  # GDAL looks in this file for what a format cannot hold.
            wkt = html.escape(raster.crs.toWkt(Crs.WktVariant.WKT_PREFERRED_GDAL), quote=False)
            Path(f"{path}.aux.xml").write_text(
                f"<PAMDataset><SRS>{wkt}</SRS></PAMDataset>", "utf-8"
            )
        return
    if kind == FileType.ESRI_GRID:
        write_raster(
            job,
            "OUTPUT",
            raster.grid,
            raster.crs,
            raster.band(chosen or 1),
            [""],
            driver_name="AAIGrid",
        )
        return
    numbers = [chosen] if chosen else range(1, count + 1)
    texts = [
        text if is_date(text := raster.descriptions[number - 1]) else None for number in numbers
    ]
    dates = as_dates(texts, lambda _: "A band's description")
    if None in dates and len(dates) > 1:
        job.monitor.warn("Bands that are not described by a date get day 0.")
    write_kriging_binary(
        staged_file(job, "OUTPUT"), raster.grid, zip(dates, map(raster.band, numbers)), raster.title
    )
