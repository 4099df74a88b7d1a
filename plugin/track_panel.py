"""The settings of the click-to-track tool."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis import gui
from qgis.core import Qgis, QgsMapLayerProxyModel
from qgis.PyQt import QtWidgets
from qgis.PyQt.QtCore import Qt, pyqtSignal

from ..core.tables.units import CONDUCTIVITY_UNITS, HEAD_UNITS

# QGIS 3.34 moved the filters, and deprecated the form of `setFilters` that takes a lone one.
if Qgis.versionInt() >= 33400:
    _Filter, _Filters = Qgis.LayerFilter, Qgis.LayerFilters
else:
    _Filter, _Filters = QgsMapLayerProxyModel.Filter, QgsMapLayerProxyModel.Filters


class TrackPanel(gui.QgsDockWidget):
    """The tool's dock panel. The keys of `widgets` are parameter names of `track_particles`."""

    changed = pyqtSignal()

    def __init__(self, parent: Any) -> None:
        super().__init__("Click to track", parent)
        self.setObjectName("AquikrigClickToTrack")
        self.setWidget(QtWidgets.QWidget())
        self._form = QtWidgets.QFormLayout(self.widget())
        self.widgets: dict[str, Any] = {}
        heads = self._add_layer_box("HEADS", "Heads", _Filter.RasterLayer, optional=False)
        band = self._add_row("BAND", "Band", gui.QgsRasterBandComboBox(), "bandChanged")
        band.setLayer(heads.currentLayer())
        heads.layerChanged.connect(band.setLayer)
        self._add_unit_box("HEAD_UNIT", "Unit of the heads", HEAD_UNITS)
        self._add_number_box("CONDUCTIVITY", "Conductivity", "1")
        self._add_unit_box("CONDUCTIVITY_UNIT", "Unit of the conductivity", CONDUCTIVITY_UNITS)
        self._add_number_box("POROSITY", "Porosity", "0.25")
        self._add_number_box("MAX_TIME", "Longest time", "")
        wells = self._add_layer_box(
            "WELLS", "Pumping wells", _Filter.PointLayer | _Filter.NoGeometry
        )
        self._add_field_box("RATE_FIELD", "Rate field", wells)
        self._add_field_box("WELL_EVENT_FIELD", "Event field", wells)
        lines = self._add_layer_box("LINES", "Line sinks", _Filter.LineLayer)
        self._add_field_box("STRENGTH_FIELD", "Strength field", lines)
        self.status = QtWidgets.QLabel("Click on the map.")
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        self.status.setWordWrap(True)
        self.keep = QtWidgets.QPushButton("Keep as layer")
        self.clear = QtWidgets.QPushButton("Clear")
        self._form.addRow(self.keep, self.clear)
        self._form.addRow(self.status)

    def parameters(self) -> dict[str, Any]:
        """The value of each widget, by its parameter's name. Numbers are still text."""
        return {name: _value_of(widget) for name, widget in self.widgets.items()}

    def _add_row(self, name: str, label: str, widget: Any, signal: str) -> Any:
        self.widgets[name] = widget
        self._form.addRow(label, widget)
        getattr(widget, signal).connect(lambda *_: self.changed.emit())
        return widget

    def _add_layer_box(self, name: str, label: str, filters: Any, optional: bool = True) -> Any:
        box = gui.QgsMapLayerComboBox()
        box.setFilters(_Filters(filters))
        if optional:
            box.setAllowEmptyLayer(True)
            box.setLayer(None)
        return self._add_row(name, label, box, "layerChanged")

    def _add_field_box(self, name: str, label: str, layer_box: Any) -> None:
        box = gui.QgsFieldComboBox()
        box.setAllowEmptyFieldName(True)
        layer_box.layerChanged.connect(box.setLayer)
        self._add_row(name, label, box, "fieldChanged")

    def _add_unit_box(self, name: str, label: str, units: Sequence[str]) -> None:
        box = QtWidgets.QComboBox()
        box.addItems(["", *units])
        self._add_row(name, label, box, "currentTextChanged")

    def _add_number_box(self, name: str, label: str, text: str) -> None:
        """Add a line of text for a number, because a spin box cannot take 3e-5."""
        self._add_row(name, label, QtWidgets.QLineEdit(text), "textChanged")


def _value_of(widget: Any) -> Any:
    if isinstance(widget, gui.QgsMapLayerComboBox):
        return widget.currentLayer()
    if isinstance(widget, gui.QgsFieldComboBox):
        return widget.currentField()
    if isinstance(widget, gui.QgsRasterBandComboBox):
        return widget.currentBand()
    if isinstance(widget, QtWidgets.QComboBox):
        return widget.currentText()
    return widget.text()
