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
from ..core.tables.units import with_unit
from ..core.tracking.fates import Fate
from ..core.tracking.flow import RasterFlow
from ..core.tracking.tracker import TrackingSettings, steady_periods, track
from ..processing_provider import styles
from ..processing_provider.adapters.writing.feature_output import fields_of
from ..processing_provider.algorithms.particle_tracking.track_particles import TrackParticles
from ..processing_provider.job import Job
from ..processing_provider.outputs.tracks import pathlines
from ..processing_provider.parameters.tracking.heads import HeadRaster
from .track_panel import TrackPanel

_COLOURS = {"forward": "#d55e00", "backward": "#0050a0"}
_FIELDS = {"direction": str, "time": float, "fate_code": int, "fate": str, "sink": str}


class _PreparedFlow(NamedTuple):
    """The flow field of the panel's settings, which is kept from click to click."""

    job: Job
    heads: HeadRaster
    flow: RasterFlow
    layers: list[Any]


class _DrawnPath(NamedTuple):
    """A path on the canvas, with all that is needed to make a feature of it."""

    line: qgis.QgsGeometry
    crs: qgis.QgsCoordinateReferenceSystem
    attributes: list[Any]
    band: QgsRubberBand


class TrackTool(QgsMapTool):
    """The click-to-track tool. Its paths stay on the canvas until they are kept or cleared."""

    def __init__(self, canvas: Any, window: Any) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self._window = window
        self.panel = TrackPanel(window)
        self._prepared: _PreparedFlow | None = None
        self.paths: list[_DrawnPath] = []
        window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
        self.panel.changed.connect(self._discard_flow)
        self.panel.keep.clicked.connect(self.keep_as_layer)
        self.panel.clear.clicked.connect(self.clear)

    def activate(self) -> None:
        super().activate()
        self.panel.show()

    def deactivate(self) -> None:
        self._discard_flow()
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

    def keep_as_layer(self) -> None:
        """Move the drawn paths into a temporary layer, in the CRS of the first."""
        if not self.paths:
            self.panel.status.setText("There are no paths yet. Click on the map.")
            return
        project = qgis.QgsProject.instance()
        crs = self.paths[0].crs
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
        """Take the tool, its paths and its panel out of QGIS."""
        self.canvas().unsetMapTool(self)
        self._discard_flow()
        self.clear()
        self._window.removeDockWidget(self.panel)
        self.panel.deleteLater()

    def _track_from(self, clicked: qgis.QgsPointXY) -> str:
        """Draw both paths from a point on the canvas, and return the text for the panel."""
        if self._prepared is None:
            self._prepared = self._prepare_flow()
        job, heads, flow, _ = self._prepared
        crs = heads.projection.crs
        canvas_crs = self.canvas().mapSettings().destinationCrs()
        start = heads.projection.to_working(
            np.array([[clicked.x(), clicked.y()]]), canvas_crs, "click"
        )
        messages = []
        for direction, colour in _COLOURS.items():
            settings = TrackingSettings(
                backward=direction == "backward", max_time=job.optional_number("MAX_TIME")
            )
            tracks = track(steady_periods(flow), start, settings, job.monitor, keep_paths=True)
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
            fate_text = fate.text(settings.backward)
            attributes = [direction, time, int(fate), fate_text, sink]
            self.paths.append(_DrawnPath(line, crs, attributes, band))
            ending = f"{fate_text} {sink}" if sink else fate_text
            duration = with_unit(f"{time:,.5g}", heads.units.time_label)
            messages.append(f"{direction.capitalize()}: {ending}, after {duration}.")
        return "\n".join([*messages, *job.monitor.warnings])

    def _prepare_flow(self) -> _PreparedFlow:
        """Read the panel as `track_particles` reads its parameters, and watch the layers for changes."""
        parameters = self.panel.parameters()
        if parameters["HEADS"] is None:
            raise InputError("Load a raster of heads, and choose it above.")
        for name in "CONDUCTIVITY", "POROSITY", "MAX_TIME":
            parameters[name] = _parse_optional_number(
                parameters[name], name.replace("_", " ").capitalize()
            )
        parameters["BAND"] = band = max(parameters["BAND"], 1)
        algorithm = TrackParticles()
        context = qgis.QgsProcessingContext()
        algorithm.initAlgorithm()
        context.setProject(qgis.QgsProject.instance())
        job = Job(algorithm, parameters, context, None, Staging())
        heads = HeadRaster(job)
        flow = heads.flow(band - 1)
        heads.raster.close()  # Windows could not replace the file while it is open.
        layers = [value for value in parameters.values() if isinstance(value, qgis.QgsMapLayer)]
        for layer in layers:
            for signal in _change_signals(layer):
                signal.connect(self._discard_flow)
        return _PreparedFlow(job, heads, flow, layers)

    def _discard_flow(self, *_: Any) -> None:
        """Drop the prepared flow, so that the next click reads the settings and layers anew."""
        prepared, self._prepared = self._prepared, None
        if prepared is None:
            return
        for layer in prepared.layers:
            for signal in _change_signals(layer):
                signal.disconnect(self._discard_flow)


def _parse_optional_number(text: str, label: str) -> float | None:
    (number,) = as_numbers([text], lambda _: label)
    return None if np.isnan(number) else float(number)


def _change_signals(layer: Any) -> list[Any]:
    signals = [layer.dataChanged, layer.crsChanged, layer.willBeDeleted]
    if isinstance(layer, qgis.QgsVectorLayer):
        signals += [layer.layerModified, layer.subsetStringChanged]
    return signals
