"""How outputs look when they load.

A `Style` is a function that styles a layer. A function here that takes only a `layer` is a style
itself. Most others return one, fitted to the values or names that they are given.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from qgis import core as qgis
from qgis.PyQt.QtGui import QColor

from ..core.geometry.axes import MapAxes
from ..core.tables.units import Unit, with_unit
from ..core.tracking.fates import Fate
from .adapters.staging.loaded_layers import Style

# Each changes steadily in lightness, so it reads in grey print and with any colour vision.
VALUE_COLOURS = ("#440154", "#443983", "#31688e", "#21918c", "#35b779", "#90d743", "#fde725")
# Pale, so that contours and pathlines stand out on it.
HEAD_COLOURS = ("#5b8fd0", "#6eb0d9", "#8cc9da", "#afded5", "#d2ecca", "#edf5c6", "#fff8dc")
# From light to dark. The first is transparent: with eight digits, Qt reads the opacity first.
_SHARE_COLOURS = ("#00f2f0f7", "#cbc9e2", "#9e9ac8", "#756bb1", "#54278f")
_SINK_COLOURS = ("#d55e00", "#7b3294", "#009e73", "#e6a800", "#c51b7d", "#0050a0", "#8c510a")
FATE_COLOURS: dict[int, str] = {
    Fate.LEFT_THE_GRID: "#1b2a49",
    Fate.RECOVERY_WELL: "#b2182b",
    Fate.LINE_SINK: "#7b3294",
    Fate.OTHER_WELL: "#008060",
    Fate.TIME_LIMIT: "#0072b2",
}
_SIGNED_COLOURS = ("#2166ac", "#67a9cf", "#d1e5f0", "#f7f7f7", "#fddbc7", "#ef8a62", "#b2182b")
VARIANCE_COLOURS = ("#fff7ec", "#fee0b6", "#fdbb84", "#fc8d59", "#e34a33", "#b30000", "#670000")


def surface(
    values: np.ndarray,
    log: bool = False,
    colours: Sequence[str] = VALUE_COLOURS,
    unit: Unit | str | None = None,
) -> Style:
    """A raster in continuous colours, which with `log` step by equal factors."""
    values, colours = _centre_if_signed(values, colours)
    stops, numbers = _colour_stops(values, log, len(colours))
    labels = [with_unit(number, unit) for number in numbers]

    def style(layer: Any) -> None:
        shader = qgis.QgsRasterShader(stops[0], stops[-1])
        shader.setRasterShaderFunction(_colour_ramp(stops, colours, labels))
        renderer = qgis.QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1)
        renderer.setClassificationMin(stops[0])
        renderer.setClassificationMax(stops[-1])
        renderer.setShader(shader)
        layer.setRenderer(renderer)

    return style


def graduated(field: str, values: np.ndarray, log: bool = False, unit: Unit | None = None) -> Style:
    """Features coloured by a numeric field, in classes that span `values`.

    The classes are equally wide, or with `log` they step by equal factors.
    """
    values, colours = _centre_if_signed(values, VALUE_COLOURS)
    stops, labels = _colour_stops(values, log, len(colours) + 1)
    # A format that rounds the values must not push the extremes out of their classes.
    stops[0] -= 1e-9 * abs(stops[0])
    stops[-1] += 1e-9 * abs(stops[-1])

    def style(layer: Any) -> None:
        if layer.isSpatial():
            classes = []
            for n, colour in enumerate(colours):
                label = with_unit(f"{labels[n]} to {labels[n + 1]}", unit)
                symbol = _symbol(layer, colour)
                classes.append(qgis.QgsRendererRange(stops[n], stops[n + 1], symbol, label))
            layer.setRenderer(qgis.QgsGraduatedSymbolRenderer(field, classes))

    return style


def categorised(field: str, colours: Mapping[str, str], opacity: float = 1.0) -> Style:
    """Features in one colour for each text of a field."""

    def style(layer: Any) -> None:
        if layer.isSpatial():
            categories = [
                qgis.QgsRendererCategory(text, _symbol(layer, colour), text)
                for text, colour in colours.items()
            ]
            layer.setRenderer(qgis.QgsCategorizedSymbolRenderer(field, categories))
            layer.setOpacity(opacity)

    return style


def sink_colours(names: Iterable[str]) -> dict[str, str]:
    """A colour for each well or other sink, by name. The colours repeat if there are many."""
    return dict(zip(dict.fromkeys(names), itertools.cycle(_SINK_COLOURS)))


def coded_raster(names: Mapping[int, str], colours: Mapping[str, str]) -> Style:
    """A raster of codes, with a name for each code and a colour for each name.

    Cells with any other code are transparent.
    """

    def style(layer: Any) -> None:
        entry = qgis.QgsPalettedRasterRenderer.Class
        classes = [entry(code, QColor(colours[name]), name) for code, name in names.items()]
        layer.setRenderer(qgis.QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes))
        layer.renderer().setOpacity(0.55)

    return style


def shares(layer: Any) -> None:
    """A raster of shares, such as probabilities, from transparent at 0 to dark purple at 1."""
    surface(np.array([0.0, 1.0]), colours=_SHARE_COLOURS)(layer)


def time_zones(times: Sequence[float], unit: Unit | None) -> Style:
    """Nested polygons, darker for shorter times."""

    def style(layer: Any) -> None:
        shades = np.linspace(len(_SHARE_COLOURS) - 1, 1, len(times)).round().astype(int)
        categories = [
            qgis.QgsRendererCategory(
                time, _symbol(layer, _SHARE_COLOURS[shade]), with_unit(f"within {time:,.12g}", unit)
            )
            for time, shade in zip(times, shades)
        ]
        layer.setRenderer(qgis.QgsCategorizedSymbolRenderer("time", categories))
        layer.setOpacity(0.7)

    return style


def travel_time(times: np.ndarray, unit: Unit | None) -> Style:
    """A raster of travel times, in colours that step by equal factors.

    The rare extremes, at sinks and stagnation points, do not set the scale.
    """
    positive = times[times > 0]
    limits = np.quantile(positive, [0.005, 0.995]) if len(positive) else positive
    return surface(limits, log=True, colours=VALUE_COLOURS[::-1], unit=unit)


def with_field_units(style: Style, units: Mapping[str, Unit | None]) -> Style:
    """A style that also shows the unit of each of these fields in the attribute table."""

    def style_and_aliases(layer: Any) -> None:
        style(layer)
        for name, unit in units.items():
            if unit and (index := layer.fields().lookupField(name)) >= 0:
                layer.setFieldAlias(index, f"{name} ({unit})")

    return style_and_aliases


def unchanged(layer: Any) -> None:
    """Leave the layer in QGIS's own style."""


def outlines(layer: Any) -> None:
    """Polygons as thin grey outlines with no fill."""
    properties = {"color": "0,0,0,0", "outline_color": "#7a8699", "outline_width": "0.1"}
    layer.renderer().setSymbol(qgis.QgsFillSymbol.createSimple(properties))


def arrows(typical_discharge: float, axes: MapAxes) -> Style:
    """Arrows that point along the field `bearing`, and grow with the square root of `discharge`.

    An arrow of the typical discharge is 2.2 mm long, and none is longer than 5 mm.
    """

    def style(layer: Any) -> None:
        symbol = qgis.QgsMarkerSymbol.createSimple(
            {"name": "arrow", "color": "#1b2a49", "outline_style": "no"}
        )
        angle = qgis.QgsProperty.fromField("bearing")
        if axes != MapAxes():  # QGIS draws +y upwards, whichever way it points.
            angle = qgis.QgsProperty.fromExpression(f'{axes.handedness} * ("bearing" - {axes.y})')
        symbol.setDataDefinedAngle(angle)
        symbol.setDataDefinedSize(
            qgis.QgsProperty.fromExpression(
                f'min(2.2 * sqrt("discharge" / {typical_discharge!r}), 5)'
            )
        )
        layer.renderer().setSymbol(symbol)

    return style


def mesh(values: np.ndarray, group: str) -> Style:
    """A mesh coloured by one dataset group, on one scale for all times so that an animation shows change."""
    stops, labels = _colour_stops(values, log=False, count=len(VALUE_COLOURS))

    def style(layer: Any) -> None:
        names = [
            layer.datasetGroupMetadata(qgis.QgsMeshDatasetIndex(n)).name()
            for n in layer.datasetGroupsIndexes()
        ]
        index = layer.datasetGroupsIndexes()[names.index(group)]
        settings = layer.rendererSettings()
        scalar = settings.scalarSettings(index)
        scalar.setClassificationMinimumMaximum(stops[0], stops[-1])
        scalar.setColorRampShader(_colour_ramp(stops, VALUE_COLOURS, labels))
        settings.setScalarSettings(index, scalar)
        settings.setActiveScalarDatasetGroup(index)
        layer.setRendererSettings(settings)

    return style


def small_markers(layer: Any) -> None:
    symbol = _symbol(layer, "#ffffff")
    symbol.setSize(1.3)
    layer.renderer().setSymbol(symbol)


def moving_markers(layer: Any) -> None:
    """Small markers that follow the temporal controller."""
    small_markers(layer)
    follow_the_clock(layer)


def error_markers(field: str) -> Style:
    """Points by their standardised error: blue below the measurement, and red above it.

    The larger the error, the larger the marker.
    """
    classes = (  # from, to, colour, size in mm, label
        (-1e300, -2, "#2166ac", 4.0, "below −2"),
        (-2, -1, "#92c5de", 2.8, "−2 to −1"),
        (-1, 1, "#f7f7f7", 2.0, "−1 to 1"),
        (1, 2, "#f4a582", 2.8, "1 to 2"),
        (2, 1e300, "#b2182b", 4.0, "above 2"),
    )

    def style(layer: Any) -> None:
        ranges = []
        for low, high, colour, size, label in classes:
            symbol = _symbol(layer, colour)
            symbol.setSize(size)
            ranges.append(qgis.QgsRendererRange(low, high, symbol, label))
        layer.setRenderer(qgis.QgsGraduatedSymbolRenderer(field, ranges))

    return style


def contours(dated: bool) -> Style:
    """Thin labelled lines. Dated ones follow the temporal controller."""

    def style(layer: Any) -> None:
        layer.renderer().setSymbol(
            qgis.QgsLineSymbol.createSimple({"color": "#1b2a49", "width": "0.22"})
        )
        labels = _label_settings("level")
        labels.placement = qgis.QgsPalLayerSettings.Placement.Line
        labels.thinningSettings().setMinimumFeatureSize(35)  # mm; labels would hide the cones.
        labels.lineSettings().setPlacementFlags(qgis.QgsLabeling.LinePlacementFlag.OnLine)
        layer.setLabeling(qgis.QgsVectorLayerSimpleLabeling(labels))
        layer.setLabelsEnabled(True)
        if dated:
            follow_the_clock(layer)

    return style


def add_labels(layer: Any, field: str) -> None:
    """Label each feature of a layer with one of its fields."""
    labels = _label_settings(field)
    labels.dist = 1.5
    layer.setLabeling(qgis.QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)


def follow_the_clock(layer: Any) -> None:
    """Let the temporal controller show each feature from its field `start` until its field `end`."""
    timing = layer.temporalProperties()
    timing.setMode(qgis.Qgis.VectorTemporalMode.FeatureDateTimeStartAndEndFromFields)
    timing.setStartField("start")
    timing.setEndField("end")
    timing.setLimitMode(qgis.Qgis.VectorTemporalLimitMode.IncludeBeginExcludeEnd)
    timing.setIsActive(True)


def _colour_ramp(stops: Sequence[float], colours: Sequence[str], labels: Sequence[str]) -> Any:
    ramp = qgis.QgsColorRampShader(stops[0], stops[-1])
    ramp_item = qgis.QgsColorRampShader.ColorRampItem
    ramp.setColorRampType(qgis.QgsColorRampShader.Type.Interpolated)
    ramp.setColorRampItemList(
        [
            ramp_item(stop, QColor(colour), label)
            for stop, colour, label in zip(stops, colours, labels)
        ]
    )
    ramp.setSourceColorRamp(ramp.createColorRamp())
    legend = qgis.QgsColorRampLegendNodeSettings()
    legend.setUseContinuousLegend(False)  # A bar labels only its ends, and hides a log scale.
    ramp.setLegendSettings(legend)
    return ramp


def _label_settings(field: str) -> Any:
    halo = qgis.QgsTextBufferSettings()
    text = qgis.QgsTextFormat()
    labels = qgis.QgsPalLayerSettings()
    halo.setEnabled(True)
    halo.setSize(0.6)
    text.setSize(7.5)
    text.setBuffer(halo)
    labels.setFormat(text)
    labels.fieldName = field
    return labels


def _symbol(layer: Any, colour: str) -> Any:
    symbol = qgis.QgsSymbol.defaultSymbol(layer.geometryType())
    symbol.setColor(QColor(colour))
    if isinstance(symbol, qgis.QgsLineSymbol):
        symbol.setWidth(0.3)
    if isinstance(symbol, qgis.QgsFillSymbol):  # Outlines would turn a fine grid black.
        symbol.symbolLayer(0).setStrokeColor(QColor(colour))
    return symbol


def _centre_if_signed(
    values: np.ndarray, colours: Sequence[str]
) -> tuple[np.ndarray, Sequence[str]]:
    """The values that a colour scale must span, and its colours.

    For values well on both sides of 0, such as residuals, the default colours give way to blue and
    red, with white at 0.
    """
    below_zero = -np.fmin.reduce(values, initial=0)
    above_zero = np.fmax.reduce(values, initial=0)
    largest = max(below_zero, above_zero)
    if colours is VALUE_COLOURS and min(below_zero, above_zero) > 0.1 * largest:
        return largest * np.array([-1.0, 1.0]), _SIGNED_COLOURS
    return values, colours


def _colour_stops(values: np.ndarray, log: bool, count: int) -> tuple[list[float], list[str]]:
    """Steps from the least value to the greatest, and labels with enough digits to tell them apart."""
    low = float(np.fmin.reduce(values, initial=np.inf))
    high = float(np.fmax.reduce(values, initial=-np.inf))
    if low > high:  # There are no values, or all are NaN.
        low, high = 0.0, 1.0
    if high - low <= 1e-9 * abs(high):  # Rounding noise must not be painted as a pattern.
        low -= (abs(low) or 1) / 100
        high += (abs(high) or 1) / 100
    spacing = np.geomspace if log and low > 0 else np.linspace
    stops = spacing(low, high, count)
    if low < 0:  # A stop that is 0 but for rounding would be labelled 1e-17 or the like.
        stops[np.abs(stops) < 1e-12 * (high - low)] = 0
    magnitude = max(abs(low), abs(high))
    digits = max(3, 2 + math.ceil(math.log10(magnitude / (high - low) * 2)))
    rounded = [float(f"{stop:.{digits}g}") for stop in stops]
    return stops.tolist(), [f"{stop:,.12g}" for stop in rounded]
