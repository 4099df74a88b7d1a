"""Where an output goes: staged until the run succeeds, then loaded with its name and style."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessing, QgsProcessingLayerPostProcessorInterface

from ..job import Job
from .projection import known_crs

Style = Callable[[Any], None]

# QGIS keeps only the C++ half of a post-processor alive.
_waiting: set[_Styler] = set()


def is_temporary(job: Job, parameter: str) -> bool:
    destination = str(job.raw(parameter))
    return destination == QgsProcessing.TEMPORARY_OUTPUT or destination.startswith("memory:")


def staged_file(job: Job, parameter: str) -> Path:
    job.results[parameter] = job.value("FileOutput", parameter)
    return job.staging.path_for(job.results[parameter])


def staged_layer(job: Job, parameter: str, side_files: Callable[[Path], Iterable[Path]]) -> Path:
    """`side_files` lists what an earlier output of that name may have left, and would spoil."""
    job.results[parameter] = job.value("OutputLayer", parameter)
    return job.staging.path_for(job.results[parameter], side_files(Path(job.results[parameter])))


class Folder:
    """An output folder, whose files are staged one by one."""

    def __init__(self, job: Job, parameter: str) -> None:
        self._job, self.names = job, list[str]()
        self._root = job.results[parameter] = job.value("FileOutput", parameter)

    def path(self, name: str) -> Path:
        self.names.append(name)
        return self._job.staging.path_for(Path(self._root) / name)

    def write(self, name: str, text: str) -> None:
        self.path(name).write_text(text, "utf-8")


def present(job: Job, parameter: str, title: str, style: Style) -> None:
    """Name and style an output, if QGIS is going to load it."""
    destination = job.results[parameter]
    if job.context.willLoadLayerOnCompletion(destination):
        details = job.context.layerToLoadOnCompletionDetails(destination)
        if details.name in ("", job.title(parameter)):
            details.name = title
        styler = _Styler(style)
        _waiting.add(styler)
        details.setPostProcessor(styler)


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Style) -> None:
        super().__init__()
        self._style = style

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        _waiting.discard(self)
        try:
            layer.setCrs(known_crs(layer.crs()))
            self._style(layer)
            layer.triggerRepaint()
        except Exception as error:  # A style is never worth a computed result.
            feedback.pushWarning(f"The layer is complete, but could not be styled: {error}")
