"""What a run needs to know of live layers, taken on the main thread before the run starts.

The user may change or remove a layer while the run goes on. Features are not here: they come
through QGIS's feature sources, as in its own algorithms.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from qgis import core as qgis

from ..core.geometry.raster_grid import Bounds
from .adapters.reading.layer_files import Address, address_of, addresses_behind

if TYPE_CHECKING:
    from .job import Job


class RasterLayer(NamedTuple):
    name: str
    source: str
    crs: qgis.QgsCoordinateReferenceSystem
    no_data: dict[int, list[tuple[float, float]]]  # the user's ranges for each band


class ProjectLayer(NamedTuple):
    project: qgis.QgsProject
    id: str
    name: str
    address: Address
    being_edited: bool


class Snapshot:
    """Its tables are by the name of the parameter."""

    def __init__(self, job: Job) -> None:
        self.rasters: dict[str, list[RasterLayer]] = {}
        self.extents: dict[str, Bounds] = {}
        self.crs: dict[str, qgis.QgsCoordinateReferenceSystem] = {}
        self.inputs: list[Address] = []
        for definition in job.algorithm.parameterDefinitions():
            if job.given(definition.name()):
                self._take(job, definition.name(), definition.type())
        projects = filter(None, {job.context.project(), qgis.QgsProject.instance()})
        self.project_layers = [
            ProjectLayer(project, key, layer.name(), address_of(layer), layer.isEditable())
            for project in projects
            for key, layer in project.mapLayers().items()
        ]

    def _take(self, job: Job, name: str, kind: str) -> None:
        layers = [layer for layer in _layers(job, name, kind) if layer is not None]
        for layer in layers:
            self.inputs += addresses_behind(layer, job.context.project())
        if kind in ("raster", "multilayer"):
            self.rasters[name] = [_raster(layer) for layer in layers]
        if kind == "crs":
            self.crs[name] = job.value("Crs", name)
        elif kind == "extent":
            box, raw = job.value("Extent", name), job.raw(name)
            self.extents[name] = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
            # QGIS would give bare numbers the project's CRS; here they have none.
            bare = "[" not in raw if isinstance(raw, str) else type(raw) is qgis.QgsRectangle
            if layers or not bare:
                self.crs[name] = job.value("ExtentCrs", name)
        elif layers and kind != "multilayer":
            self.crs[name] = layers[0].crs()


def _layers(job: Job, name: str, kind: str) -> list[Any]:
    raw = job.raw(name)
    if kind == "raster":
        return [job.value("RasterLayer", name)]
    if kind == "multilayer":
        return job.value("LayerList", name)
    if isinstance(raw, qgis.QgsProcessingFeatureSourceDefinition):
        raw = raw.source.value(job.context.expressionContext())[0]
    if isinstance(raw, qgis.QgsMapLayer):
        return [raw]
    if kind in ("source", "vector"):
        return [job.algorithm.parameterAsVectorLayer({name: raw}, name, job.context)]
    if kind == "extent" and isinstance(raw, str) and raw.count(",") < 3:
        return [qgis.QgsProcessingUtils.mapLayerFromString(raw, job.context)]
    return []


def _raster(layer: Any) -> RasterLayer:
    provider = layer.dataProvider()
    bands = layer.bandCount() if isinstance(layer, qgis.QgsRasterLayer) else 0
    no_data = {
        band: [(each.min(), each.max()) for each in provider.userNoDataValues(band)]
        for band in range(1, bands + 1)
    }
    return RasterLayer(layer.name(), layer.source(), layer.crs(), no_data)
