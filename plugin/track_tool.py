"""A map tool that draws a clicked point's forward and backward paths."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from qgis import core as qgis
from qgis.gui import QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QApplication

from ..core.errors import InputError
from ..core.runtime.files import Staging
from ..core.tables.cells import as_numbers
from ..core.tracking.fates import Fate
from ..core.tracking.flow import Flow
from ..core.tracking.tracker import Tracking, steady, track
from ..processing_provider import styles
from ..processing_provider.adapters.writing.feature_output import fields_of
from ..processing_provider.algorithms.particle_tracking.track_particles import TrackParticles
from ..processing_provider.job import Job
from ..processing_provider.outputs.tracks import pathlines
from ..processing_provider.parameters.tracking.heads import Heads
from .track_panel import TrackPanel

_COLOURS = {"forward": "#d55e00", "backward": "#0050a0"}
_FIELDS = {"direction": str, "time": float, "fate_code": int, "fate": str, "sink": str}


class _Prepared(NamedTuple):
    """The flow field of the panel's settings, which is kept from click to click."""

    job: Job
    heads: Heads
    flow: Flow
    layers: list[Any]


class _Path(NamedTuple):
    line: qgis.QgsGeometry
    crs: qgis.QgsCoordinateReferenceSystem
    attributes: list[Any]
    band: QgsRubberBand


class TrackTool(QgsMapTool):
    def __init__(self, canvas: Any, window: Any) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self._window, self.panel = window, TrackPanel(window)
        self._prepared: _Prepared | None = None
        self.paths: list[_Path] = []
        window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
        self.panel.changed.connect(self._forget)
        self.panel.keep.clicked.connect(self.keep)
        self.panel.clear.clicked.connect(self.clear)

    def activate(self) -> None:
        super().activate()
        self.panel.show()

    def deactivate(self) -> None:
        self._forget()
        super().deactivate()

    def canvasReleaseEvent(self, event: Any) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            return
        QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
        try:
            self.panel.status.setText(self._track_from(event.mapPoint()))
        except InputError as error:
            self.panel.status.setText(str(error))
        finally:
            QApplication.restoreOverrideCursor()

    def keep(self) -> None:
        if not self.paths:
            self.panel.status.setText("There are no paths yet. Click on the map.")
            return
        project, crs = qgis.QgsProject.instance(), self.paths[0].crs
        layer = qgis.QgsVectorLayer("LineStringM", "Tracked paths", "memory")
        layer.setCrs(crs)
        layer.dataProvider().addAttributes(fields_of(_FIELDS))
        layer.updateFields()
        for path in self.paths:
            feature = qgis.QgsFeature(layer.fields())
            line = qgis.QgsGeometry(path.line)
            line.transform(qgis.QgsCoordinateTransform(path.crs, crs, project))
            feature.setGeometry(line)
            feature.setAttributes(path.attributes)
            layer.dataProvider().addFeatures([feature])
        layer.updateExtents()
        styles.categorised("direction", _COLOURS)(layer)
        project.addMapLayer(layer)
        self.clear()

    def clear(self) -> None:
        for path in self.paths:
            self.canvas().scene().removeItem(path.band)
        self.paths = []

    def remove(self) -> None:
        self.canvas().unsetMapTool(self)
        self._forget()
        self.clear()
        self._window.removeDockWidget(self.panel)
        self.panel.deleteLater()

    def _track_from(self, clicked: qgis.QgsPointXY) -> str:
        job, heads, flow, _ = self._prepared = self._prepared or self._prepare()
        crs, said = heads.projection.crs, []
        start = np.array([[clicked.x(), clicked.y()]])
        start = heads.projection.to_working(
            start, self.canvas().mapSettings().destinationCrs(), "click"
        )
        for direction, colour in _COLOURS.items():
            settings = Tracking(direction == "backward", job.optional_number("MAX_TIME"))
            tracks = track(steady(flow), start, settings, job.monitor, paths=True)
            time = float(tracks.times[0])
            fate = Fate(tracks.fates[0])
            sink = heads.sinks.name(tracks.sinks[0])
            if tracks.paths is None or tracks.started_outside[0]:
                return "There are no heads at that point."
            line = next(pathlines(tracks.paths))
            band = QgsRubberBand(self.canvas())
            band.setColor(QColor(colour))
            band.setWidth(2)
            band.setToGeometry(line, crs)
            text = fate.text(settings.backward)
            self.paths.append(_Path(line, crs, [direction, time, int(fate), text, sink], band))
            said.append(
                f"{direction.capitalize()}: {text}{f' {sink}' if sink else ''}, after {time:,.5g}."
            )
        return "\n".join([*said, *job.monitor.warnings])

    def _prepare(self) -> _Prepared:
        parameters = self.panel.parameters()
        if parameters["HEADS"] is None:
            raise InputError("Load a raster of heads, and choose it above.")
        for name in "CONDUCTIVITY", "POROSITY", "MAX_TIME":
            parameters[name] = _typed_number(parameters[name], name.replace("_", " ").capitalize())
        parameters["BAND"] = band = max(parameters["BAND"], 1)
        algorithm = TrackParticles()
        context = qgis.QgsProcessingContext()
        algorithm.initAlgorithm()
        context.setProject(qgis.QgsProject.instance())
        job = Job(algorithm, parameters, context, None, Staging())
        heads = Heads(job)
        flow = heads.flow(band - 1)
        heads.raster.close()  # Windows could not replace the file while it is open.
        layers = [value for value in parameters.values() if isinstance(value, qgis.QgsMapLayer)]
        for layer in layers:
            for signal in _edit_signals(layer):
                signal.connect(self._forget)
        return _Prepared(job, heads, flow, layers)

    def _forget(self, *_: Any) -> None:
        """A setting or a layer has changed, so the next click reads them anew."""
        prepared, self._prepared = self._prepared, None
        for layer in prepared.layers if prepared else ():
            for signal in _edit_signals(layer):
                signal.disconnect(self._forget)


def _typed_number(text: str, label: str) -> float | None:
    (number,) = as_numbers([text], lambda _: label)
    return None if np.isnan(number) else float(number)


def _edit_signals(layer: Any) -> list[Any]:
    edits = (
        [layer.layerModified, layer.subsetStringChanged]
        if isinstance(layer, qgis.QgsVectorLayer)
        else []
    )
    return [layer.dataChanged, layer.crsChanged, layer.willBeDeleted, *edits]
