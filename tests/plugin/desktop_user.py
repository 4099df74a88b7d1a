"""Runs inside desktop QGIS: installs the zip, uses a dialog, and saves screenshots."""

import os
import time
import traceback
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsDateTimeRange,
    QgsMeshLayer,
    QgsPointXY,
    QgsProject,
    QgsVectorLayer,
)
from qgis.gui import QgsCollapsibleGroupBox
from qgis.PyQt.QtCore import QDateTime, QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QScrollArea
from qgis.utils import iface, plugins, unloadPlugin

ROOT = Path(os.environ["AQUIKRIG_ROOT"])


def wait(seconds, until=lambda: False):
    end = time.monotonic() + seconds
    while time.monotonic() < end and not until():
        QgsApplication.processEvents()
        time.sleep(0.02)


def photograph(widget, name):
    wait(0.7)
    widget.grab().save(str(ROOT / f"build/screenshots/{name}.png"))


def use_the_plugin():
    import processing
    import pyplugin_installer

    pyplugin_installer.instance().installFromZipFile(str(ROOT / "dist/aquikrig.zip"))
    uri = f"{(ROOT / 'examples/site/pilot_points.csv').as_uri()}?type=csv&xField=x&yField=y&crs=EPSG:32612"
    points = QgsProject.instance().addMapLayer(QgsVectorLayer(uri, "pilot points", "delimitedtext"))
    iface.mainWindow().resize(1400, 900)
    for algorithm in QgsApplication.processingRegistry().providerById("aquikrig").algorithms():
        dialog = processing.createAlgorithmDialog(algorithm.id(), {})
        dialog.resize(1000, 1050)
        dialog.show()
        photograph(dialog, algorithm.name())
        for group in dialog.findChildren(QgsCollapsibleGroupBox):
            group.setCollapsed(False)
        photograph(dialog.mainWidget().findChild(QScrollArea).widget(), f"{algorithm.name()}-all")
        dialog.close()

    parameters = {"POINTS": points, "VALUE_FIELD": "value", "LOG_TRANSFORM": True}
    dialog = processing.createAlgorithmDialog("aquikrig:pilot_point_kriging", parameters)
    dialog.show()
    dialog.runButton().click()
    wait(90, until=lambda: QgsProject.instance().count() > 1)
    photograph(dialog, "log")
    dialog.close()
    (result,) = (
        layer for layer in QgsProject.instance().mapLayers().values() if layer is not points
    )
    iface.mapCanvas().zoomToFullExtent()
    wait(1)
    photograph(iface.mainWindow(), "canvas")
    loaded = f"{result.name()}: {result.renderer().type()}"
    clicked = f"{click_to_track()}; {animate_the_model()}"
    unloadPlugin("aquikrig")
    gone = QgsApplication.processingRegistry().providerById("aquikrig") is None
    return f"{loaded}; {clicked}; unloaded: {gone}"


def click_to_track():
    import processing

    def csv(name, options="xField=x&yField=y"):
        uri = f"{(ROOT / 'examples/site' / name).as_uri()}.csv?type=csv&{options}&crs=EPSG:32612"
        return QgsProject.instance().addMapLayer(QgsVectorLayer(uri, name, "delimitedtext"))

    QgsProject.instance().removeAllMapLayers()
    wells = csv("pumping_wells")
    drift = {"WELLS": wells, "RATE_FIELD": "rate", "WELL_EVENT_FIELD": "date"}
    levels = {"POINTS": csv("water_levels"), "VALUE_FIELD": "head", "EVENT_FIELD": "date"}
    processing.runAndLoadResults(
        "aquikrig:drift_kriging", {**levels, **drift, "OUTPUT": "TEMPORARY_OUTPUT"}
    )
    plugin = plugins["aquikrig"]
    plugin.action.trigger()
    widgets = plugin.tool.panel.widgets
    widgets["WELLS"].setLayer(wells)
    widgets["RATE_FIELD"].setField("rate")
    widgets["WELL_EVENT_FIELD"].setField("date")
    wait(1)
    iface.mapCanvas().zoomToFullExtent()
    for x, y in (412_450, 4_479_600), (412_800, 4_479_200), (412_700, 4_479_350):
        pixel = iface.mapCanvas().getCoordinateTransform().transform(QgsPointXY(x, y))
        QTest.mouseClick(
            iface.mapCanvas().viewport(),
            Qt.MouseButton.LeftButton,
            pos=QPoint(round(pixel.x()), round(pixel.y())),
        )
    wait(1)
    photograph(iface.mainWindow(), "click_to_track")
    return f"{len(plugin.tool.paths)} paths"


def animate_the_model():
    import processing

    plugins["aquikrig"].action.trigger()
    project, site = QgsProject.instance(), ROOT / "examples/site"
    for layer in list(project.mapLayers().values()):
        if layer.name() not in ("pumping_wells", "water_levels"):
            project.removeMapLayer(layer)
    model = {"MODEL_GRID": str(site / "site.dis.grb"), "RESULT_FILE": str(site / "site.hds")}
    options = {"CRS": "EPSG:32612", "START_DATE": "2023-12-31", "OUTPUT_MESH": "TEMPORARY_OUTPUT"}
    processing.runAndLoadResults("aquikrig:modflow_results", {**model, **options})
    (mesh,) = (layer for layer in project.mapLayers().values() if isinstance(layer, QgsMeshLayer))
    mesh.setOpacity(0.7)
    canvas, frames = iface.mapCanvas(), []
    canvas.zoomToFullExtent()
    for month in 1, 6:
        moment = QDateTime(2024, month, 2, 0, 0)
        canvas.setTemporalRange(QgsDateTimeRange(moment, moment.addDays(1)))
        canvas.refresh()
        photograph(iface.mainWindow(), f"model-{month}")
        frames.append(canvas.grab().toImage())
    return f"animated: {frames[0] != frames[1]}"


def main():
    try:
        report = use_the_plugin()
    except Exception:
        report = traceback.format_exc()
    Path(os.environ["AQUIKRIG_REPORT"]).write_text(report)
    os._exit(0)


QTimer.singleShot(1000, main)
