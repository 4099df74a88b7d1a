"""A short way to declare parameters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis import core as qgis

_Definition = qgis.QgsProcessingParameterDefinition
_Source = qgis.QgsProcessing.SourceType

ANY_TABLE = [_Source.TypeVector]
POINT_LAYER = [_Source.TypeVectorPoint]
LINE_LAYER = [_Source.TypeVectorLine]
POLYGON_LAYER = [_Source.TypeVectorPolygon]


class Form:
    """Each method takes a name, a label and a tooltip. Parameters are optional unless `required`."""

    def __init__(self) -> None:
        self._parameters: list[Any] = []
        self._figures: list[Any] = []

    def add_to(self, algorithm: qgis.QgsProcessingAlgorithm) -> None:
        for parameter in self._parameters:
            algorithm.addParameter(parameter)
        for figure in self._figures:
            algorithm.addOutput(figure)

    def layer(self, name: str, label: str, tip: str, types: list[Any], **flags: bool) -> None:
        self._add(qgis.QgsProcessingParameterFeatureSource(name, label, types), tip, **flags)

    def field(self, name: str, label: str, tip: str, layer: str, **flags: bool) -> None:
        """Any type is offered, because a text field may hold numbers."""
        self._add(qgis.QgsProcessingParameterField(name, label, None, layer), tip, **flags)

    def fields(self, name: str, label: str, tip: str, layer: str, **flags: bool) -> None:
        parameter = qgis.QgsProcessingParameterField(name, label, None, layer, allowMultiple=True)
        self._add(parameter, tip, **flags)

    def raster(self, name: str, label: str, tip: str, **flags: bool) -> None:
        self._add(qgis.QgsProcessingParameterRasterLayer(name, label), tip, **flags)

    def rasters(self, name: str, label: str, tip: str, **flags: bool) -> None:
        self._add(
            qgis.QgsProcessingParameterMultipleLayers(name, label, _Source.TypeRaster), tip, **flags
        )

    def file(self, name: str, label: str, tip: str, kinds: str, **flags: bool) -> None:
        """With the filter `*.*`, QGIS would refuse a file that has no extension."""
        parameter = qgis.QgsProcessingParameterFile(
            name, label, fileFilter=f"All files (*);;{kinds}"
        )
        self._add(parameter, tip, **flags)

    def crs(self, name: str, label: str, tip: str, **flags: bool) -> None:
        self._add(qgis.QgsProcessingParameterCrs(name, label), tip, **flags)

    def file_crs(self, fallback: str, **flags: bool) -> None:
        self.crs(
            "CRS", "CRS of the file", f"Of its coordinates. If it is empty, {fallback}.", **flags
        )

    def extent(self, name: str, label: str, tip: str, **flags: bool) -> None:
        self._add(qgis.QgsProcessingParameterExtent(name, label), tip, **flags)

    def number(
        self, name: str, label: str, tip: str, default: float | None = None, **flags: bool
    ) -> None:
        """It has no bounds here, because the core's messages explain them and QGIS's do not."""
        kind = qgis.QgsProcessingParameterNumber.Type.Double
        parameter = qgis.QgsProcessingParameterNumber(name, label, kind, default)
        if default is None:  # Conductivities in m/s need more than the usual six decimals.
            parameter.setMetadata({"widget_wrapper": {"decimals": 12}})
        self._add(parameter, tip, **{"required": default is not None, **flags})

    def integer(self, name: str, label: str, tip: str, default: int, **flags: bool) -> None:
        kind = qgis.QgsProcessingParameterNumber.Type.Integer
        parameter = qgis.QgsProcessingParameterNumber(name, label, kind, default)
        self._add(parameter, tip, required=True, **flags)

    def seed(self) -> None:
        self.integer(
            "SEED", "Random seed", "The same seed gives the same result.", 0, advanced=True
        )

    def switch(self, name: str, label: str, tip: str, default: bool = False, **flags: bool) -> None:
        parameter = qgis.QgsProcessingParameterBoolean(name, label, default)
        self._add(parameter, tip, required=True, **flags)

    def choice(
        self,
        name: str,
        label: str,
        tip: str,
        options: Sequence[str],
        default: int = 0,
        **flags: bool,
    ) -> None:
        parameter = qgis.QgsProcessingParameterEnum(name, label, list(options), False, default)
        self._add(parameter, tip, required=True, **flags)

    def text(
        self, name: str, label: str, tip: str, default: str | None = None, **flags: bool
    ) -> None:
        multiline = flags.pop("multiline", False)
        self._add(qgis.QgsProcessingParameterString(name, label, default, multiline), tip, **flags)

    def table(self, name: str, label: str, tip: str, headers: list[str], **flags: bool) -> None:
        self._add(qgis.QgsProcessingParameterMatrix(name, label, 1, False, headers), tip, **flags)

    def raster_output(self, name: str, label: str, tip: str, *, main: bool = False) -> None:
        self._output(qgis.QgsProcessingParameterRasterDestination(name, label), tip, main)

    def layer_output(
        self, name: str, label: str, tip: str, types: list[Any] | None = None, *, main: bool = False
    ) -> None:
        kind = types[0] if types else _Source.TypeVectorAnyGeometry
        self._output(qgis.QgsProcessingParameterFeatureSink(name, label, kind), tip, main)

    def file_output(
        self, name: str, label: str, tip: str, kinds: str, *, main: bool = False
    ) -> None:
        parameter = qgis.QgsProcessingParameterFileDestination(
            name, label, f"{kinds};;All files (*.*)"
        )
        self._output(parameter, tip, main)

    def folder_output(self, name: str, label: str, tip: str) -> None:
        self._add(qgis.QgsProcessingParameterFolderDestination(name, label), tip, required=True)

    def report_output(self, tip: str, *, main: bool = False) -> None:
        self.file_output("OUTPUT_REPORT", "Report", tip, "HTML files (*.html)", main=main)

    def figure(self, name: str, label: str) -> None:
        """A number among the results, for the modeler."""
        self._figures.append(qgis.QgsProcessingOutputNumber(name, label))

    def _output(self, parameter: Any, tip: str, main: bool) -> None:
        parameter.setCreateByDefault(main)
        self._add(parameter, tip)

    def _add(
        self, parameter: Any, tip: str, required: bool = False, advanced: bool = False
    ) -> None:
        parameter.setHelp(tip)
        if not required:
            parameter.setFlags(parameter.flags() | _Definition.Flag.FlagOptional)
        if advanced:
            parameter.setFlags(parameter.flags() | _Definition.Flag.FlagAdvanced)
        self._parameters.append(parameter)
