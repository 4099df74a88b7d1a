"""Where an output goes: staged until the run succeeds, then loaded with its name and style."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingLayerPostProcessorInterface

from ....core.runtime.own_folder import OwnFolder
from ....core.runtime.paths import side_files
from ....core.runtime.staged_output import StagedOutput
from ...job import Job
from ..projection import known_crs
from .loaded_layers import Style, apply_style

# QGIS keeps only the C++ half of a post-processor alive.
_waiting: set[_Styler] = set()


def staged_file(job: Job, parameter: str) -> Path:
    return _staged(job, parameter, job.value("FileOutput", parameter)).path


def staged_layer(job: Job, parameter: str) -> StagedOutput:
    """QGIS loads it afterwards, if the user asked for that."""
    given = job.value("OutputLayer", parameter)
    staged = _staged(job, parameter, given)
    rename_result(job, parameter, job.results[parameter], given)
    return staged


def staged_folder(job: Job, parameter: str) -> OwnFolder:
    job.results[parameter] = given = job.value("FileOutput", parameter)
    reserved = job.destinations.get(parameter)
    staged = reserved.staged if reserved else job.staging.reserve_folder(given)
    return OwnFolder(staged, job.staging, job.monitor)


def _staged(job: Job, parameter: str, given: str) -> StagedOutput:
    """A temporary output has no name until it is asked for, so it has not been reserved."""
    reserved = job.destinations.get(parameter)
    job.results[parameter] = reserved.result if reserved else given
    return reserved.staged if reserved else job.staging.reserve(given)


def rename_result(job: Job, parameter: str, new: str, old: str) -> None:
    """For a layer that must be opened by another name than the user gave."""
    job.results[parameter] = new
    if new != old and job.context.willLoadLayerOnCompletion(old):
        layers = job.context.layersToLoadOnCompletion()
        layers[new] = layers.pop(old)
        job.context.setLayersToLoadOnCompletion(layers)


def follow_added_ending(job: Job, parameter: str, written: Path) -> Path:
    """QGIS saves a.json as a.json.geojson, and a.mif as a.mif.tab. An old a.mif must then stay."""
    staged, old = job.destinations[parameter].staged, job.results[parameter]
    if ending := written.name.partition(staged.path.name)[2]:
        staged.path, staged.target = written, staged.target.with_name(written.name)
        staged.side_files = side_files(staged.target)
        rename_result(job, parameter, old + ending, old)
        job.monitor.note(f"QGIS saves {job.label(parameter)} as '{written.name}'.")
    return staged.path


def present(job: Job, parameter: str, title: str, style: Style) -> None:
    """Name and style an output, if QGIS is going to load it or already shows it."""

    def with_true_crs(layer: Any) -> None:
        layer.setCrs(known_crs(layer.crs()))
        style(layer)

    destination, reserved = job.results[parameter], job.destinations.get(parameter)
    if reserved is not None:
        reserved.style = with_true_crs
    if job.context.willLoadLayerOnCompletion(destination):
        details = job.context.layerToLoadOnCompletionDetails(destination)
        if details.name in ("", job.title(parameter)):
            details.name = title
        styler = _Styler(with_true_crs, [each.id for each in reserved.loaded] if reserved else [])
        _waiting.add(styler)
        details.setPostProcessor(styler)


class _Styler(QgsProcessingLayerPostProcessorInterface):
    """QGIS hands it a layer of the project if that has the same source. Its style may be the user's."""

    def __init__(self, style: Style, reloaded: list[str]) -> None:
        super().__init__()
        self._style, self._reloaded = style, reloaded

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        _waiting.discard(self)
        if layer.id() not in self._reloaded and (problem := apply_style(layer, self._style)):
            feedback.pushWarning(problem)
