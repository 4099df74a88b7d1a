"""Reserves every output before the work, so that no run is wasted and no input replaced."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessing

from ....core.errors import InputError, listing
from ....core.runtime.paths import side_files
from ....core.runtime.staged_output import StagedOutput, Table
from ...snapshot import ProjectLayer
from ..reading.layer_files import WORKBOOKS, Address
from ..writing.raster_formats import raster_side_files
from .database_stores import GeoPackageStore, SqliteStore
from .loaded_layers import Style, publish_and_reload, showing
from .output_names import VectorName, tables_of_their_own, vector_name
from .workbook_store import WorkbookStore

if TYPE_CHECKING:
    from ...job import Job


_STORES: dict[str, Any] = {".gpkg": GeoPackageStore, ".sqlite": SqliteStore}


@dataclass
class Destination:
    staged: StagedOutput
    result: str  # how the run's results name it
    loaded: list[ProjectLayer] = field(default_factory=list)  # the layers that show the old one
    sharing: list[ProjectLayer] = field(default_factory=list)  # those of its file's other tables
    style: Style | None = None


def is_temporary(job: Job, parameter: str) -> bool:
    destination = str(job.raw(parameter))
    return destination == QgsProcessing.TEMPORARY_OUTPUT or destination.startswith("memory:")


def reserve_outputs(job: Job) -> None:
    """Fills `job.destinations` with the outputs that are files, or tables in files."""
    kinds = {
        each.name(): each.type()
        for each in job.algorithm.destinationParameterDefinitions()
        if job.given(each.name()) and not is_temporary(job, each.name())
    }
    if not kinds:
        return
    _protect_inputs(job)
    texts = {name: str(job.raw(name)) for name in kinds}
    vectors = {name: vector_name(texts[name]) for name, kind in kinds.items() if kind == "sink"}
    tables = tables_of_their_own({name: each for name, each in vectors.items() if each})
    for name, kind in kinds.items():
        if kind == "folderDestination":
            job.destinations[name] = Destination(
                job.staging.reserve_folder(texts[name]), texts[name]
            )
        elif name not in vectors:
            job.destinations[name] = _reserve_plain(job, name, texts[name], kind)
        elif (vector := vectors[name]) is None:
            _check_direct(job, name, texts[name])
        elif vector.has_tables:
            job.destinations[name] = _reserve_table(job, vector, tables.get(name, ""))
        else:
            job.destinations[name] = _reserve_vector_file(job, vector)
    for each in job.destinations.values():
        others = (other for other in job.destinations.values() if other is not each)
        if each.staged.table and any(other.staged.target == each.staged.target for other in others):
            each.result = _with_table(each.result, each.staged.table.name)


def reload_on_publishing(job: Job) -> None:
    destinations, monitor = job.destinations, job.monitor  # The hook must not keep the job alive.

    def around(publish: Callable[[], None]) -> None:
        written = [each for each in destinations.values() if each.staged.moves()]
        loaded = [layer for each in written for layer in each.loaded + each.sharing]
        styles = {layer.id: each.style for each in written if each.style for layer in each.loaded}
        publish_and_reload(publish, loaded, styles, monitor)

    job.staging.around_publishing = around


def _protect_inputs(job: Job) -> None:
    for address in dict.fromkeys(job.snapshot.inputs):
        for path, table in address.files():
            job.staging.protect(path, table)
    for each in job.algorithm.parameterDefinitions():
        if each.type() == "file" and job.given(each.name()):
            path = Path(job.path(each.name()))
            for file in (path, *side_files(path)) if path.name else ():
                job.staging.protect(file)


def _reserve_file(job: Job, path: Path, sides: list[Path], result: str) -> Destination:
    loaded = showing(job.snapshot.project_layers, [path, *sides], "")
    return Destination(job.staging.reserve(path, sides, check_lock=not loaded), result, loaded)


def _reserve_plain(job: Job, parameter: str, text: str, kind: str) -> Destination:
    """A raster, a report or a model's file."""
    path = Path(text)
    if re.search(r"(?i)^ogr:|\|layername=|\.(gpkg|sqlite)$", text):
        advice = "Save it as .tif." if kind == "rasterDestination" else "Give it a file of its own."
        raise InputError(f"{job.label(parameter)} cannot be kept in a GeoPackage. {advice}")
    if path.suffix.lower() in WORKBOOKS and WorkbookStore(job.monitor).holds_tables(path):
        raise InputError(
            f"{job.label(parameter)} would replace the workbook '{path.name}'. Rename it."
        )
    if kind == "rasterDestination":
        return _reserve_file(job, path, raster_side_files(path), text)
    return _reserve_file(job, path, [], text)


def _reserve_vector_file(job: Job, vector: VectorName) -> Destination:
    path, sides = vector.path, side_files(vector.path)
    if path.suffix == ".dbf":
        if shapes := [each for each in sides if each.suffix.lower() == ".shp" and each.exists()]:
            raise InputError(
                f"'{path.name}' holds the attributes of '{shapes[0].name}'. Choose another name."
            )
        sides = [path.with_suffix(".cpg")]
    elif vector.table and path.suffix != ".shp" and vector.table != path.stem:
        raise InputError(
            f"'{path.name}' cannot be given a table by name. Save '{vector.table}' in a GeoPackage."
        )
    return _reserve_file(job, path, sides, vector.file)


def _reserve_table(job: Job, vector: VectorName, own_table: str) -> Destination:
    path = vector.path
    store = _STORES.get(path.suffix.lower(), WorkbookStore)(job.monitor)
    name = vector.table or store.usual_name(own_table or vector.stem)
    layers = job.snapshot.project_layers
    loaded = showing(layers, [path], name)
    # Where the file is replaced as a whole, the layers of its other tables must let go too.
    holding = loaded if store.in_place else showing(layers, [path], "")
    table = Table(name, bool(vector.table), store)
    staged = job.staging.reserve(
        path, side_files(path), table, check_lock=not (store.in_place or holding)
    )
    others = [each for each in store.check(path, name) if each.lower() != name.lower()]
    if others:
        job.monitor.note(f"'{path.name}' gets the table '{name}', and keeps {listing(others)}.")
    result = _with_table(vector.file, name) if table.named or others else vector.file
    return Destination(staged, result, loaded, [each for each in holding if each not in loaded])


def _with_table(result: str, table: str) -> str:
    return result if "|layername=" in result else f"{result}|layername={table}"


def _check_direct(job: Job, parameter: str, text: str) -> None:
    """QGIS writes a table of a server or a geodatabase itself, and first drops the old one."""
    output = Address(*text.split(":", 1))
    if any(address.is_database_table(output) for address in job.snapshot.inputs):
        raise InputError(f"{job.label(parameter)} is one of the input tables. Name another.")
