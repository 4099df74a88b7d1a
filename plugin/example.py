"""The example project: the site's data in a folder of the user's, styled for the tutorials."""

from __future__ import annotations

import itertools
import shutil
from pathlib import Path
from typing import Any, NamedTuple

from qgis import core as qgis

from ..core.runtime.files import Staging
from ..processing_provider.styles import add_labels

_SITE_FOLDER = Path(__file__).parents[1] / "examples" / "site"
_CRS = "EPSG:32612"
_JUNE = "date = '2024-06-30'"
_MAP_MARGIN = 60  # metres around the last layer, the zones
_WELL_SYMBOL = {"name": "triangle", "color": "#d55e00", "outline_color": "black", "size": "3.4"}
_BORE_SYMBOL = {"name": "circle", "color": "white", "outline_color": "black", "size": "2"}
_ZONE_SYMBOL = {"color": "0,0,0,0", "outline_color": "#7a8699", "outline_style": "dash"}


class _ExampleLayer(NamedTuple):
    """A layer of the example, with the rows of the CSV file `table` that meet `condition`."""

    name: str  # of the layer and of its GeoPackage
    table: str
    symbol: dict[str, str]  # the properties of a simple symbol of QGIS
    shown: bool = True
    label_field: str = ""
    condition: str = ""


_LAYERS = (
    _ExampleLayer(
        "june_pumping", "pumping_wells", _WELL_SYMBOL, label_field="name", condition=_JUNE
    ),
    _ExampleLayer("june_levels", "water_levels", _BORE_SYMBOL, condition=_JUNE),
    _ExampleLayer("trench", "trench", {"color": "#d55e00", "width": "0.9"}),
    _ExampleLayer("faults", "faults", {"color": "#1b2a49", "width": "0.6", "line_style": "dash"}),
    _ExampleLayer(
        "pilot_points",
        "pilot_points",
        {**_BORE_SYMBOL, "name": "square", "size": "1.6"},
        shown=False,
    ),
    _ExampleLayer(
        "monitoring_wells", "monitoring_wells", _BORE_SYMBOL, shown=False, label_field="name"
    ),
    _ExampleLayer("water_levels", "water_levels", _BORE_SYMBOL, shown=False),
    _ExampleLayer("pumping_wells", "pumping_wells", _WELL_SYMBOL, shown=False),
    _ExampleLayer("zones", "zones", _ZONE_SYMBOL),
)


def make_example(parent: Path) -> Path:
    """Write the example into a new folder in `parent`, and return its project file.

    The folder gets a number if need be, so earlier work is never replaced.
    """
    folder = parent / "aquikrig-example"
    numbers = itertools.count(2)
    while folder.exists():
        folder = parent / f"aquikrig-example-{next(numbers)}"
    with Staging() as staging:
        path = staging.path_for(folder / "site.qgz")
        for source in (*_SITE_FOLDER.glob("site*"), _SITE_FOLDER / "water_levels.csv"):
            shutil.copyfile(source, path.with_name(source.name))
        _write_project(path)
    return folder / path.name


def _write_project(path: Path) -> None:
    project = qgis.QgsProject()
    crs = qgis.QgsCoordinateReferenceSystem(_CRS)
    project.setTitle("Aquikrig's example site")
    project.setCrs(crs)
    for definition in _LAYERS:
        layer = _make_layer(definition, path.with_name(f"{definition.name}.gpkg"))
        layer = project.addMapLayer(layer, addToLegend=False)
        project.layerTreeRoot().addLayer(layer).setItemVisibilityChecked(definition.shown)
    project.viewSettings().setDefaultViewExtent(
        qgis.QgsReferencedRectangle(layer.extent().buffered(_MAP_MARGIN), crs)
    )
    written = project.write(str(path))
    cause = project.error()
    project.clear()  # This closes the layers' files, which Windows requires before they can be moved.
    if not written:
        raise OSError(cause)


def _make_layer(definition: _ExampleLayer, path: Path) -> Any:
    """Copy a layer's rows to a GeoPackage at `path`, and return that as a styled layer."""
    source = _SITE_FOLDER / f"{definition.table}.csv"
    geometry_columns = (
        "wktField=WKT" if source.read_text("utf-8").startswith("WKT") else "xField=x&yField=y"
    )
    table = qgis.QgsVectorLayer(
        f"{source.as_uri()}?type=csv&{geometry_columns}&crs={_CRS}",
        definition.name,
        "delimitedtext",
    )
    table.setSubsetString(definition.condition)
    options = qgis.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    failure, cause, *_ = qgis.QgsVectorFileWriter.writeAsVectorFormatV3(
        table, str(path), qgis.QgsCoordinateTransformContext(), options
    )
    if failure:
        raise OSError(cause)
    layer = qgis.QgsVectorLayer(str(path), definition.name)
    symbol_class = type(layer.renderer().symbol())  # for markers, lines or fills
    layer.renderer().setSymbol(symbol_class.createSimple(definition.symbol))
    if definition.label_field:
        add_labels(layer, definition.label_field)
    return layer
