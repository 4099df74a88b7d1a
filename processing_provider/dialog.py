"""QGIS's own dialog for an algorithm, made to propose sensible fields.

Left alone, it takes a layer's first field, which is often `fid` or a coordinate.
"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingParameters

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
        _follow_layer(dialog.mainWidget(), algorithm, definition)
    return dialog


def _follow_layer(panel: Any, algorithm: QgsProcessingAlgorithm, field: Any) -> None:
    """Propose a value for a field parameter now, and whenever another layer is chosen."""
    wrappers, context = panel.wrappers, panel.processing_context
    layer_name = field.parentLayerParameterName()
    reference = algorithm.parameterDefinition("REFERENCE_FIELD")
    has_reference = reference is not None and reference.parentLayerParameterName() == layer_name
    holds_heads = has_reference or "HEAD" in field.name()
    layer_definition = algorithm.parameterDefinition(layer_name)
    last_source = None

    def propose(layer_wrapper: Any) -> None:
        nonlocal last_source
        value = layer_wrapper.parameterValue()
        # A choice such as 'Selected features only' wraps the layer in a definition.
        value = value.source.staticValue() if hasattr(value, "selectedFeaturesOnly") else value
        layer = QgsProcessingParameters.parameterAsVectorLayer(
            layer_definition, {layer_name: value}, context
        )
        if layer is None or layer.source() == last_source:
            return
        last_source = layer.source()
        headings = layer.fields().names()
        is_numeric = [each.isNumeric() for each in layer.fields()]
        if field.name() == "RATE_FIELD":
            heading = propose_rate(headings, is_numeric)
        else:
            heading = propose_value(headings, is_numeric, holds_heads)
        wrappers[field.name()].setParameterValue(heading or "", context)
        if has_reference:
            elevation = propose_reference(headings, heading or "")
            wrappers["REFERENCE_FIELD"].setParameterValue(elevation or "", context)

    wrappers[layer_name].widgetValueHasChanged.connect(propose)
    propose(wrappers[layer_name])
