"""QGIS's own dialog for an algorithm, made to propose sensible fields.

Left alone, it takes a layer's first field, which is often `fid` or a coordinate.
"""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameters,
)
from qgis.PyQt.QtCore import QObject

from ..core.bores.proposals import propose_rate, propose_reference, propose_value

_VALUE_FIELDS = ("VALUE_FIELD", "HEAD_FIELD", "FIXED_HEAD_FIELD")


def proposing_dialog(algorithm: QgsProcessingAlgorithm, parent: Any) -> Any:
    """The dialog, or None if QGIS should make its own, because there is nothing to propose or no way to."""
    required_fields = [
        definition
        for name in (*_VALUE_FIELDS, "RATE_FIELD")
        if (definition := algorithm.parameterDefinition(name))
        and definition.type() == "field"
        and not definition.flags() & definition.Flag.FlagOptional
    ]
    if not required_fields:
        return None
    try:
        from processing.gui.AlgorithmDialog import AlgorithmDialog
    except ImportError:  # It is no part of QGIS's stable interface.
        return None
    dialog = AlgorithmDialog(algorithm, parent=parent)
    for definition in required_fields:
        _FieldProposer(dialog.mainWidget(), algorithm, definition)
    return dialog


class _FieldProposer(QObject):
    """Proposes a value for a field parameter now, and whenever another layer is chosen.

    A field of depths brings its reference elevations with it. The `panel` owns the proposer.
    """

    def __init__(self, panel: Any, algorithm: QgsProcessingAlgorithm, field: Any) -> None:
        super().__init__(panel)
        self._wrappers, self._context = panel.wrappers, panel.processing_context
        self._name = field.name()
        self._layer_definition = algorithm.parameterDefinition(field.parentLayerParameterName())
        self._source = ""
        self._headings: list[str] = []
        self._proposed_reference = ""
        layer_name = self._layer_definition.name()
        reference = algorithm.parameterDefinition("REFERENCE_FIELD")
        has_reference = reference is not None and reference.parentLayerParameterName() == layer_name
        self._holds_heads = has_reference or "HEAD" in self._name
        if has_reference:
            self._wrappers[self._name].widgetValueHasChanged.connect(self._propose_reference)
        self._wrappers[layer_name].widgetValueHasChanged.connect(self._propose_field)
        self._propose_field(self._wrappers[layer_name])

    def _propose_field(self, layer_wrapper: Any) -> None:
        value = layer_wrapper.parameterValue()
        if isinstance(value, QgsProcessingFeatureSourceDefinition):  # 'Selected features only'
            value = value.source.staticValue()
        layer = QgsProcessingParameters.parameterAsVectorLayer(
            self._layer_definition, {self._layer_definition.name(): value}, self._context
        )
        if layer is None or layer.source() == self._source:
            return
        self._source, self._headings = layer.source(), layer.fields().names()
        is_numeric = [each.isNumeric() for each in layer.fields()]
        if self._name == "RATE_FIELD":
            heading = propose_rate(self._headings, is_numeric)
        else:
            heading = propose_value(self._headings, is_numeric, self._holds_heads)
        self._wrappers[self._name].setParameterValue(heading or "", self._context)

    def _propose_reference(self, field_wrapper: Any) -> None:
        wrapper = self._wrappers["REFERENCE_FIELD"]
        if (wrapper.parameterValue() or "") in (
            "",
            self._proposed_reference,
        ):  # not the user's choice
            heading = field_wrapper.parameterValue() or ""
            self._proposed_reference = propose_reference(self._headings, heading) or ""
            wrapper.setParameterValue(self._proposed_reference, self._context)
