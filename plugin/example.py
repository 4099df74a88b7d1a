"""The example project: the site's data in a folder of the user's, styled for the tutorials."""

from __future__ import annotations

import itertools
import shutil
from pathlib import Path
from typing import Any, NamedTuple

from qgis import core as qgis

from ..core.runtime.files import Staging
from ..processing_provider.styles import labelled

_SITE = Path(__file__).parents[1] / "examples" / "site"
_CRS, _JUNE = "EPSG:32612", "date = '2024-06-30'"
_WELL = {"name": "triangle", "color": "#d55e00", "outline_color": "black", "size": "3.4"}
_BORE = {"name": "circle", "color": "white", "outline_color": "black", "size": "2"}
_ZONE = {"color": "0,0,0,0", "outline_color": "#7a8699", "outline_style": "dash"}


class _Layer(NamedTuple):
    """`name` is also that of its GeoPackage. It holds the rows of `table` that meet `condition`."""

    name: str
    table: str
    look: dict[str, str]
    shown: bool = True
    label: str = ""
    condition: str = ""


_LAYERS = (
    _Layer("june_pumping", "pumping_wells", _WELL, label="name", condition=_JUNE),
    _Layer("june_levels", "water_levels", _BORE, condition=_JUNE),
    _Layer("trench", "trench", {"color": "#d55e00", "width": "0.9"}),
    _Layer("faults", "faults", {"color": "#1b2a49", "width": "0.6", "line_style": "dash"}),
    _Layer("pilot_points", "pilot_points", {**_BORE, "name": "square", "size": "1.6"}, shown=False),
    _Layer("monitoring_wells", "monitoring_wells", _BORE, shown=False, label="name"),
    _Layer("water_levels", "water_levels", _BORE, shown=False),
    _Layer("pumping_wells", "pumping_wells", _WELL, shown=False),
    _Layer("zones", "zones", _ZONE),
)


def make_example(parent: Path) -> Path:
    """Returns the project file. It is in a new folder, so earlier work is never replaced."""
    names = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    folder = next(
        path for name in names if not (path := parent / f"aquikrig-example{name}").exists()
    )
    with Staging() as staging:
        path = staging.path_for(folder / "site.qgz")
        for source in (*_SITE.glob("site*"), _SITE / "water_levels.csv"):
            shutil.copyfile(source, path.with_name(source.name))
        _write_project(path)
    return folder / path.name


def _write_project(path: Path) -> None:
    project, crs = qgis.QgsProject(), qgis.QgsCoordinateReferenceSystem(_CRS)
    project.setTitle("Aquikrig's example site")
    project.setCrs(crs)
    for each in _LAYERS:
        layer = project.addMapLayer(_styled(each, path.with_name(f"{each.name}.gpkg")), False)
        project.layerTreeRoot().addLayer(layer).setItemVisibilityChecked(each.shown)
    project.viewSettings().setDefaultViewExtent(
        qgis.QgsReferencedRectangle(layer.extent().buffered(60), crs)
    )
    written, cause = project.write(str(path)), project.error()
    project.clear()  # This closes the layers' files, which Windows requires before they can be moved.
    if not written:
        raise OSError(cause)


def _styled(each: _Layer, path: Path) -> Any:
    source = _SITE / f"{each.table}.csv"
    shapes = "wktField=WKT" if source.read_text("utf-8").startswith("WKT") else "xField=x&yField=y"
    table = qgis.QgsVectorLayer(
        f"{source.as_uri()}?type=csv&{shapes}&crs={_CRS}", each.name, "delimitedtext"
    )
    table.setSubsetString(each.condition)
    options = qgis.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    failure, cause, *_ = qgis.QgsVectorFileWriter.writeAsVectorFormatV3(
        table, str(path), qgis.QgsCoordinateTransformContext(), options
    )
    if failure:
        raise OSError(cause)
    layer = qgis.QgsVectorLayer(str(path), each.name)
    layer.renderer().setSymbol(type(layer.renderer().symbol()).createSimple(each.look))
    if each.label:
        labelled(layer, each.label)
    return layer
