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
from ....core.runtime.staged_output import OutputTable, StagedOutput
from ...snapshot import ProjectLayer
from ..reading.layer_files import WORKBOOK_ENDINGS, LayerAddress
from ..writing.raster_formats import raster_side_files
from .database_stores import GeoPackageStore, SqliteStore
from .loaded_layers import Style, layers_showing, publish_and_reload
from .output_names import VectorName, separate_table_names, vector_name
from .workbook_store import WorkbookStore

if TYPE_CHECKING:
    from ...job import Job


_STORES: dict[str, Any] = {".gpkg": GeoPackageStore, ".sqlite": SqliteStore}
# A GeoPackage or the like, or a table in one: "ogr:dbname=…", "a.xlsx|layername=b" or "site.gpkg".
_IN_DATABASE = re.compile(r"(?i)^ogr:|\|layername=|\.(gpkg|sqlite)$")


@dataclass
class Destination:
    """A reserved output, and the layers of the project that replacing it affects."""

    staged: StagedOutput
    result: str  # how the run's results name it
    loaded_layers: list[ProjectLayer] = field(default_factory=list)  # These show the old output.
    sibling_layers: list[ProjectLayer] = field(default_factory=list)  # Its file's other tables.
    style: Style | None = None  # for the loaded layers


def is_temporary(job: Job, parameter: str) -> bool:
    """Whether an output is QGIS's temporary one, or a layer in memory."""
    destination = str(job.raw(parameter))
    return destination == QgsProcessing.TEMPORARY_OUTPUT or destination.startswith("memory:")


def reserve_outputs(job: Job) -> None:
    """Fill `job.destinations` with the outputs that are files, or tables in files."""
    output_types = {
        definition.name(): definition.type()
        for definition in job.algorithm.destinationParameterDefinitions()
        if job.given(definition.name()) and not is_temporary(job, definition.name())
    }
    if not output_types:
        return
    _protect_inputs(job)
    texts = {name: str(job.raw(name)) for name in output_types}
    vectors = {
        name: vector_name(texts[name])
        for name, output_type in output_types.items()
        if output_type == "sink"
    }
    tables = separate_table_names({name: vector for name, vector in vectors.items() if vector})
    for name, output_type in output_types.items():
        text = texts[name]
        if output_type == "folderDestination":
            job.destinations[name] = Destination(job.staging.reserve_folder(text), text)
        elif name not in vectors:
            is_raster = output_type == "rasterDestination"
            job.destinations[name] = _reserve_non_vector(job, name, text, is_raster)
        elif (vector := vectors[name]) is None:
            _check_unstaged_table(job, name, text)
        elif vector.has_tables:
            job.destinations[name] = _reserve_table(job, vector, tables.get(name, ""))
        else:
            job.destinations[name] = _reserve_vector_file(job, vector)
    _name_tables_of_shared_files(list(job.destinations.values()))


def _name_tables_of_shared_files(destinations: list[Destination]) -> None:
    """Add its table to the result of each output whose file receives another output too."""
    for destination in destinations:
        staged = destination.staged
        others = (other for other in destinations if other is not destination)
        if staged.table and any(other.staged.target == staged.target for other in others):
            destination.result = _with_table(destination.result, staged.table.name)


def reload_on_publishing(job: Job) -> None:
    """Arrange for the project's layers to reload when the run's outputs replace their files."""
    destinations, monitor = job.destinations, job.monitor  # The hook must not keep the job alive.

    def around(publish: Callable[[], None]) -> None:
        layers: list[ProjectLayer] = []
        styles: dict[str, Style] = {}
        for destination in destinations.values():
            if not destination.staged.moves():
                continue
            layers += destination.loaded_layers + destination.sibling_layers
            if destination.style:
                styles.update((layer.id, destination.style) for layer in destination.loaded_layers)
        publish_and_reload(publish, layers, styles, monitor)

    job.staging.around_publishing = around


def _protect_inputs(job: Job) -> None:
    for address in dict.fromkeys(job.snapshot.inputs):
        for path, table in address.files():
            job.staging.protect(path, table)
    for definition in job.algorithm.parameterDefinitions():
        if definition.type() == "file" and job.given(definition.name()):
            path = Path(job.path(definition.name()))
            if path.name:
                for file in (path, *side_files(path)):
                    job.staging.protect(file)


def _reserve_file(job: Job, path: Path, side_paths: list[Path], result: str) -> Destination:
    loaded = layers_showing(job.snapshot.project_layers, [path, *side_paths], "")
    # A loaded layer locks its file, but lets go of it in time.
    staged = job.staging.reserve(path, side_paths, check_lock=not loaded)
    return Destination(staged, result, loaded)


def _reserve_non_vector(job: Job, parameter: str, text: str, is_raster: bool) -> Destination:
    """Reserve the file of a raster, a report or a model."""
    path = Path(text)
    if _IN_DATABASE.search(text):
        advice = "Save it as .tif." if is_raster else "Give it a file of its own."
        raise InputError(f"{job.label(parameter)} cannot be kept in a GeoPackage. {advice}")
    if path.suffix.lower() in WORKBOOK_ENDINGS and WorkbookStore(job.monitor).holds_tables(path):
        raise InputError(
            f"{job.label(parameter)} would replace the workbook '{path.name}'. Rename it."
        )
    if is_raster:
        return _reserve_file(job, path, raster_side_files(path), text)
    return _reserve_file(job, path, [], text)


def _reserve_vector_file(job: Job, vector: VectorName) -> Destination:
    """Reserve a vector file that holds one layer, such as a shapefile."""
    path = vector.path
    side_paths = side_files(path)
    if path.suffix == ".dbf":
        shapefiles = [
            file for file in side_paths if file.suffix.lower() == ".shp" and file.exists()
        ]
        if shapefiles:
            raise InputError(
                f"'{path.name}' holds the attributes of '{shapefiles[0].name}'. Choose another name."
            )
        side_paths = [path.with_suffix(".cpg")]
    elif vector.table and path.suffix != ".shp" and vector.table != path.stem:
        raise InputError(
            f"'{path.name}' cannot be given a table by name. Save '{vector.table}' in a GeoPackage."
        )
    return _reserve_file(job, path, side_paths, vector.file)


def _reserve_table(job: Job, vector: VectorName, default_table: str) -> Destination:
    """Reserve one table of a GeoPackage, an SQLite file or a workbook."""
    path = vector.path
    store = _STORES.get(path.suffix.lower(), WorkbookStore)(job.monitor)
    name = vector.table or store.allowed_name(default_table or vector.stem)
    layers = job.snapshot.project_layers
    loaded = layers_showing(layers, [path], name)
    # Where the file is replaced as a whole, the layers of its other tables must let go too.
    file_holders = loaded if store.in_place else layers_showing(layers, [path], "")
    table = OutputTable(name, bool(vector.table), store)
    staged = job.staging.reserve(
        path, side_files(path), table, check_lock=not (store.in_place or file_holders)
    )
    others = [other for other in store.check_table(path, name) if other.lower() != name.lower()]
    if others:
        job.monitor.note(f"'{path.name}' gets the table '{name}', and keeps {listing(others)}.")
    result = _with_table(vector.file, name) if table.named_by_user or others else vector.file
    siblings = [layer for layer in file_holders if layer not in loaded]
    return Destination(staged, result, loaded, siblings)


def _with_table(result: str, table: str) -> str:
    return result if "|layername=" in result else f"{result}|layername={table}"


def _check_unstaged_table(job: Job, parameter: str, text: str) -> None:
    """Refuse a table on a server or in a geodatabase that is also an input.

    QGIS writes such a table itself, and first drops the old one.
    """
    output = LayerAddress(*text.split(":", 1))
    if any(address.is_database_table(output) for address in job.snapshot.inputs):
        raise InputError(f"{job.label(parameter)} is one of the input tables. Name another.")
