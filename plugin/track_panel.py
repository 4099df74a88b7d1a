"""The settings of the click-to-track tool."""

from __future__ import annotations

from typing import Any

from qgis import gui
from qgis.core import Qgis, QgsMapLayerProxyModel
from qgis.PyQt import QtWidgets
from qgis.PyQt.QtCore import Qt, pyqtSignal

# QGIS 3.34 moved the filters, and deprecated the form of `setFilters` that takes a lone one.
if Qgis.versionInt() >= 33400:
    _Filter, _Filters = Qgis.LayerFilter, Qgis.LayerFilters
else:
    _Filter, _Filters = QgsMapLayerProxyModel.Filter, QgsMapLayerProxyModel.Filters


class TrackPanel(gui.QgsDockWidget):
    """Its widgets are named by the parameters of `track_particles`."""

    changed = pyqtSignal()

    def __init__(self, parent: Any) -> None:
        super().__init__("Click to track", parent)
        self.setObjectName("AquikrigClickToTrack")
        self.setWidget(QtWidgets.QWidget())
        self._form = QtWidgets.QFormLayout(self.widget())
        self.widgets: dict[str, Any] = {}
        heads = self._layers("HEADS", "Heads", _Filter.RasterLayer, optional=False)
        band = self._add("BAND", "Band", gui.QgsRasterBandComboBox(), "bandChanged")
        band.setLayer(heads.currentLayer())
        heads.layerChanged.connect(band.setLayer)
        self._number("CONDUCTIVITY", "Conductivity", "1")
        self._number("POROSITY", "Porosity", "0.25")
        self._number("MAX_TIME", "Longest time", "")
        wells = self._layers("WELLS", "Pumping wells", _Filter.PointLayer | _Filter.NoGeometry)
        self._fields("RATE_FIELD", "Rate field", wells)
        self._fields("WELL_EVENT_FIELD", "Event field", wells)
        lines = self._layers("LINES", "Line sinks", _Filter.LineLayer)
        self._fields("STRENGTH_FIELD", "Strength field", lines)
        self.status = QtWidgets.QLabel("Click on the map.")
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        self.status.setWordWrap(True)
        self.keep = QtWidgets.QPushButton("Keep as layer")
        self.clear = QtWidgets.QPushButton("Clear")
        self._form.addRow(self.keep, self.clear)
        self._form.addRow(self.status)

    def parameters(self) -> dict[str, Any]:
        readers = ("currentLayer", "currentField", "currentBand", "text")
        return {
            name: next(getattr(widget, reader)() for reader in readers if hasattr(widget, reader))
            for name, widget in self.widgets.items()
        }

    def _add(self, name: str, label: str, widget: Any, signal: str) -> Any:
        self.widgets[name] = widget
        self._form.addRow(label, widget)
        getattr(widget, signal).connect(lambda *_: self.changed.emit())
        return widget

    def _layers(self, name: str, label: str, kinds: Any, optional: bool = True) -> Any:
        box = gui.QgsMapLayerComboBox()
        box.setFilters(_Filters(kinds))
        if optional:
            box.setAllowEmptyLayer(True)
            box.setLayer(None)
        return self._add(name, label, box, "layerChanged")

    def _fields(self, name: str, label: str, layers: Any) -> None:
        box = gui.QgsFieldComboBox()
        box.setAllowEmptyFieldName(True)
        layers.layerChanged.connect(box.setLayer)
        self._add(name, label, box, "fieldChanged")

    def _number(self, name: str, label: str, text: str) -> None:
        """A line of text, because a spin box cannot take 3e-5."""
        self._add(name, label, QtWidgets.QLineEdit(text), "textChanged")
