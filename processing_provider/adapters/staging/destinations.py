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

# QGIS keeps only the C++ half of a post-processor alive, so we hold each one until it has run.
_pending_stylers: set[_Styler] = set()


def staged_file(job: Job, parameter: str) -> Path:
    """The scratch path to which a file output must be written."""
    return _staged_output(job, parameter, job.value("FileOutput", parameter)).path


def staged_layer(job: Job, parameter: str) -> StagedOutput:
    """The staged file of a layer output, which QGIS loads afterwards if the user asked for that."""
    requested = job.value("OutputLayer", parameter)
    staged = _staged_output(job, parameter, requested)
    rename_result(job, parameter, job.results[parameter], requested)
    return staged


def staged_folder(job: Job, parameter: str) -> OwnFolder:
    """The scratch folder in which the files of a folder output must be written."""
    job.results[parameter] = requested = job.value("FileOutput", parameter)
    reserved = job.destinations.get(parameter)
    staged = reserved.staged if reserved else job.staging.reserve_folder(requested)
    return OwnFolder(staged, job.staging, job.monitor)


def _staged_output(job: Job, parameter: str, requested: str) -> StagedOutput:
    """An output's staged file. It also enters the output's final name in the run's results.

    A temporary output has no name until it is asked for, so it is reserved only here.
    """
    reserved = job.destinations.get(parameter)
    job.results[parameter] = reserved.result if reserved else requested
    return reserved.staged if reserved else job.staging.reserve(requested)


def rename_result(job: Job, parameter: str, new: str, old: str) -> None:
    """Make the results, and QGIS's loading, use another name for a layer than the user gave."""
    job.results[parameter] = new
    if new != old and job.context.willLoadLayerOnCompletion(old):
        layers = job.context.layersToLoadOnCompletion()
        layers[new] = layers.pop(old)
        job.context.setLayersToLoadOnCompletion(layers)


def follow_added_ending(job: Job, parameter: str, written: Path) -> Path:
    """Move an output's destination to the name that QGIS gave it, and return its scratch path.

    QGIS saves a.json as a.json.geojson, and a.mif as a.mif.tab. An old a.mif must then stay.
    """
    staged = job.destinations[parameter].staged
    old_result = job.results[parameter]
    _, _, ending = written.name.partition(staged.path.name)
    if ending:
        staged.path = written
        staged.target = staged.target.with_name(written.name)
        staged.side_files = side_files(staged.target)
        rename_result(job, parameter, old_result + ending, old_result)
        job.monitor.note(f"QGIS saves {job.label(parameter)} as '{written.name}'.")
    return staged.path


def name_and_style(job: Job, parameter: str, title: str, style: Style) -> None:
    """Name and style an output, if QGIS is going to load it or already shows it."""

    def correct_crs_and_style(layer: Any) -> None:
        layer.setCrs(known_crs(layer.crs()))
        style(layer)

    destination = job.results[parameter]
    reserved = job.destinations.get(parameter)
    if reserved is not None:
        reserved.style = correct_crs_and_style
    if job.context.willLoadLayerOnCompletion(destination):
        details = job.context.layerToLoadOnCompletionDetails(destination)
        if details.name in ("", job.title(parameter)):
            details.name = title
        reloaded_ids = [layer.id for layer in reserved.loaded_layers] if reserved else []
        styler = _Styler(correct_crs_and_style, reloaded_ids)
        _pending_stylers.add(styler)
        details.setPostProcessor(styler)


class _Styler(QgsProcessingLayerPostProcessorInterface):
    """Styles an output when QGIS has loaded it, unless it is a layer that was only reloaded.

    QGIS hands over a layer of the project if that has the same source, and its style may be the
    user's.
    """

    def __init__(self, style: Style, reloaded_ids: list[str]) -> None:
        super().__init__()
        self._style = style
        self._reloaded_ids = reloaded_ids

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        _pending_stylers.discard(self)
        if layer.id() not in self._reloaded_ids and (problem := apply_style(layer, self._style)):
            feedback.pushWarning(problem)
