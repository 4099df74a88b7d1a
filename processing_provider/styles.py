"""How outputs look when they load. Each function returns one that styles a layer."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qgis import core as qgis
from qgis.PyQt.QtGui import QColor

from .adapters.destinations import Style

# Both run from dark to light, so they read in grey print and with any colour vision.
VALUE_COLOURS = ("#440154", "#443983", "#31688e", "#21918c", "#35b779", "#90d743", "#fde725")
VARIANCE_COLOURS = ("#fff7ec", "#fee0b6", "#fdbb84", "#fc8d59", "#e34a33", "#b30000", "#670000")


def surface(values: np.ndarray, log: bool = False, colours: Sequence[str] = VALUE_COLOURS) -> Style:
    """A raster in continuous colours, which with `log` step by equal factors."""
    stops, labels = _stops(values, log, len(colours))

    def style(layer: Any) -> None:
        ramp = qgis.QgsColorRampShader(stops[0], stops[-1])
        ramp.setColorRampType(qgis.QgsColorRampShader.Type.Interpolated)
        item = qgis.QgsColorRampShader.ColorRampItem
        ramp.setColorRampItemList(
            [
                item(stop, QColor(colour), label)
                for stop, colour, label in zip(stops, colours, labels)
            ]
        )
        ramp.setSourceColorRamp(ramp.createColorRamp())
        legend = qgis.QgsColorRampLegendNodeSettings()
        legend.setUseContinuousLegend(False)  # A bar labels only its ends, and hides a log scale.
        ramp.setLegendSettings(legend)
        shader = qgis.QgsRasterShader(stops[0], stops[-1])
        shader.setRasterShaderFunction(ramp)
        renderer = qgis.QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1)
        renderer.setClassificationMin(stops[0])
        renderer.setClassificationMax(stops[-1])
        renderer.setShader(shader)
        layer.setRenderer(renderer)

    return style


def graduated(field: str, values: np.ndarray, log: bool = False) -> Style:
    """Features in classes of a field."""
    stops, labels = _stops(values, log, len(VALUE_COLOURS) + 1)
    # A format that rounds the values must not push the extremes out of their classes.
    stops[0], stops[-1] = stops[0] - 1e-9 * abs(stops[0]), stops[-1] + 1e-9 * abs(stops[-1])

    def style(layer: Any) -> None:
        if layer.isSpatial():
            classes = [
                qgis.QgsRendererRange(low, high, _symbol(layer, colour), f"{start} to {end}")
                for low, high, colour, start, end in zip(
                    stops, stops[1:], VALUE_COLOURS, labels, labels[1:]
                )
            ]
            layer.setRenderer(qgis.QgsGraduatedSymbolRenderer(field, classes))

    return style


def categorised(field: str, colours: Mapping[str, str]) -> Style:
    """Features in one colour for each text of a field."""

    def style(layer: Any) -> None:
        if layer.isSpatial():
            categories = [
                qgis.QgsRendererCategory(text, _symbol(layer, colour), text)
                for text, colour in colours.items()
            ]
            layer.setRenderer(qgis.QgsCategorizedSymbolRenderer(field, categories))

    return style


def _symbol(layer: Any, colour: str) -> Any:
    symbol = qgis.QgsSymbol.defaultSymbol(layer.geometryType())
    symbol.setColor(QColor(colour))
    if isinstance(symbol, qgis.QgsFillSymbol):  # Outlines would turn a fine grid black.
        symbol.symbolLayer(0).setStrokeColor(QColor(colour))
    return symbol


def _stops(values: np.ndarray, log: bool, count: int) -> tuple[list[float], list[str]]:
    """Values from the least to the greatest, and labels with enough digits to tell them apart."""
    low, high = (
        float(np.fmin.reduce(values, initial=np.inf)),
        float(np.fmax.reduce(values, initial=-np.inf)),
    )
    if low > high:
        low, high = 0.0, 1.0
    if high - low <= 1e-9 * abs(high):  # Rounding noise must not be painted as a pattern.
        low, high = low - (abs(low) or 1) / 100, high + (abs(high) or 1) / 100
    stops = (np.geomspace if log and low > 0 else np.linspace)(low, high, count)
    digits = max(3, 2 + math.ceil(math.log10(max(abs(low), abs(high)) / (high - low) * 2)))
    labels = [f"{float(f'{stop:.{digits}g}'):,.12g}" for stop in stops]
    return stops.tolist(), labels
