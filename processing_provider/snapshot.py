"""What a run needs to know of live layers, taken on the main thread before the run starts.

The user may change or remove a layer while the run goes on. Features are not here: they come
through QGIS's feature sources, as in its own algorithms.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from qgis import core as qgis

from ..core.geometry.raster_grid import Bounds
from .adapters.reading.layer_files import LayerAddress, address_of, source_addresses
from .adapters.reading.table_sources import TableFile, table_file_of

if TYPE_CHECKING:
    from .job import Job


class RasterLayer(NamedTuple):
    """What is needed to read an input raster from its source, without its layer."""

    name: str
    source: str
    crs: qgis.QgsCoordinateReferenceSystem
    no_data: dict[int, list[tuple[float, float]]]  # the user's (low, high) ranges, by band from 1


class ProjectLayer(NamedTuple):
    """A layer of an open project, which may show a file that an output replaces."""

    project: qgis.QgsProject
    id: str
    name: str
    address: LayerAddress
    being_edited: bool


class Snapshot:
    """The state of a job's input layers, and of the project's layers, at the start of a run.

    `rasters`, `extents`, `crs` and `table_files` are keyed by the name of the parameter. `inputs`
    holds the files and tables behind all input layers.
    """

    def __init__(self, job: Job) -> None:
        self.rasters: dict[str, list[RasterLayer]] = {}
        self.extents: dict[str, Bounds] = {}
        self.crs: dict[str, qgis.QgsCoordinateReferenceSystem] = {}
        self.table_files: dict[str, TableFile] = {}
        self.inputs: list[LayerAddress] = []
        for definition in job.algorithm.parameterDefinitions():
            if job.given(definition.name()):
                self._add_parameter(job, definition.name(), definition.type())
        projects = filter(None, {job.context.project(), qgis.QgsProject.instance()})
        self.project_layers = [
            ProjectLayer(project, layer_id, layer.name(), address_of(layer), layer.isEditable())
            for project in projects
            for layer_id, layer in project.mapLayers().items()
        ]

    def _add_parameter(self, job: Job, name: str, parameter_type: str) -> None:
        layers = [layer for layer in _layers_of(job, name, parameter_type) if layer is not None]
        for layer in layers:
            self.inputs += source_addresses(layer, job.context.project())
        if parameter_type == "source" and (file := table_file_of(job.raw(name), *layers[:1])):
            self.table_files[name] = file
            self.inputs.append(file.address)
        if parameter_type in ("raster", "multilayer"):
            self.rasters[name] = [_describe_raster(layer) for layer in layers]
        if parameter_type == "crs":
            self.crs[name] = job.value("Crs", name)
        elif parameter_type == "extent":
            box = job.value("Extent", name)
            self.extents[name] = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
            # QGIS would give bare numbers the project's CRS; here they have none.
            if layers or not _is_bare_extent(job.raw(name)):
                self.crs[name] = job.value("ExtentCrs", name)
        elif layers and parameter_type != "multilayer":
            self.crs[name] = layers[0].crs()


def _is_bare_extent(extent: Any) -> bool:
    """Whether an extent is four numbers with no CRS. In text, a CRS follows in square brackets."""
    if isinstance(extent, str):
        return "[" not in extent
    return type(extent) is qgis.QgsRectangle  # Its subclass QgsReferencedRectangle has a CRS.


def _layers_of(job: Job, name: str, parameter_type: str) -> list[Any]:
    """The layers that a parameter refers to. One that QGIS cannot find may be None."""
    raw = job.raw(name)
    if parameter_type == "raster":
        return [job.value("RasterLayer", name)]
    if parameter_type == "multilayer":
        return job.value("LayerList", name)
    if isinstance(raw, qgis.QgsProcessingFeatureSourceDefinition):
        raw, _ = raw.source.value(job.context.expressionContext())
    if isinstance(raw, qgis.QgsMapLayer):
        return [raw]
    if parameter_type in ("source", "vector"):
        return [job.algorithm.parameterAsVectorLayer({name: raw}, name, job.context)]
    # An extent that is not four numbers names a layer.
    if parameter_type == "extent" and isinstance(raw, str) and raw.count(",") < 3:
        return [qgis.QgsProcessingUtils.mapLayerFromString(raw, job.context)]
    return []


def _describe_raster(layer: Any) -> RasterLayer:
    provider = layer.dataProvider()
    bands = layer.bandCount() if isinstance(layer, qgis.QgsRasterLayer) else 0
    no_data = {
        band: [(interval.min(), interval.max()) for interval in provider.userNoDataValues(band)]
        for band in range(1, bands + 1)
    }
    return RasterLayer(layer.name(), layer.source(), layer.crs(), no_data)
