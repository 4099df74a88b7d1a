"""Real mouse events on a real canvas."""

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QMainWindow

from aquikrig.plugin.track_tool import TrackTool

import hydraulics
from layers import SOUTH, UTM, WEST, column, points, write_raster
from support import cell_centres

WELL = np.array([WEST + 510, SOUTH + 490])


@pytest.fixture(params=[UTM, "EPSG:4326"])
def tool(qgis_app, tmp_path, request):
    project, window, canvas = QgsProject.instance(), QMainWindow(), QgsMapCanvas()
    heads = (
        hydraulics.well(cell_centres(50, 50, 20, WEST, SOUTH), WELL, 54.5).reshape(50, 50) / 8.64
    )
    raster = QgsRasterLayer(
        write_raster(tmp_path / "h.tif", heads, (WEST, 20, 0, SOUTH + 1000, 0, -20)), "heads"
    )
    project.addMapLayers([raster, wells := points([WELL], name=["EW-1"])])
    window.setCentralWidget(canvas)
    tool = TrackTool(canvas, window)
    window.resize(1000, 700)
    window.show()
    canvas.setDestinationCrs(QgsCoordinateReferenceSystem(request.param))
    tool.to_canvas = QgsCoordinateTransform(
        raster.crs(), canvas.mapSettings().destinationCrs(), project
    )
    canvas.setExtent(
        tool.to_canvas.transformBoundingBox(
            QgsRectangle(WEST - 200, SOUTH, WEST + 1000, SOUTH + 1000)
        )
    )
    canvas.setMapTool(tool)
    tool.panel.widgets["WELLS"].setLayer(wells)
    tool.panel.widgets["CONDUCTIVITY"].setText("0,864")
    tool.panel.widgets["POROSITY"].setText("0.35")
    yield tool
    tool.remove()
    window.close()
    project.clear()


def click(tool, place, button=Qt.MouseButton.LeftButton):
    pixel = (
        tool.canvas()
        .getCoordinateTransform()
        .transform(tool.to_canvas.transform(QgsPointXY(*place)))
    )
    QTest.mouseClick(
        tool.canvas().viewport(), button, pos=QPoint(round(pixel.x()), round(pixel.y()))
    )


def test_a_click_draws_both_paths_and_they_can_be_kept(tool):
    click(tool, WELL + (200, 0))
    assert tool.panel.status.text().startswith("Forward: recovery well EW-1, after")
    assert [path.band.numberOfVertices() > 5 for path in tool.paths] == [True, True]
    QTest.mouseClick(tool.panel.keep, Qt.MouseButton.LeftButton)
    (kept,) = QgsProject.instance().mapLayersByName("Tracked paths")
    start = next(kept.getFeatures()).geometry().vertexAt(0)
    radius = np.hypot(start.x() - WELL[0], start.y() - WELL[1])
    assert radius == pytest.approx(200, abs=4)
    assert column(kept, "time")[0] == pytest.approx(2017.5 * (radius / 100) ** 2, rel=1e-3)
    assert (column(kept, "fate"), kept.crs().authid(), tool.paths) == (
        ["recovery well", "left the grid"],
        UTM,
        [],
    )


def test_other_clicks_and_bad_settings_draw_nothing(tool):
    click(tool, WELL + 50, Qt.MouseButton.RightButton)
    click(tool, (WEST - 100, SOUTH + 500))
    assert tool.panel.status.text() == "There are no heads at that point."
    tool.panel.widgets["POROSITY"].setText("25")
    click(tool, WELL + 50)
    assert "as a fraction, is 25" in tool.panel.status.text()
    assert tool.paths == []


def test_editing_or_removing_a_layer_is_noticed(tool):
    click(tool, WELL + 99)
    wells = tool.panel.widgets["WELLS"].currentLayer()
    wells.startEditing()
    wells.changeAttributeValue(1, 0, "renamed")
    click(tool, WELL + 99)
    assert "renamed" in tool.panel.status.text()
    QgsProject.instance().clear()
    click(tool, WELL + 99)
    assert "Load a raster" in tool.panel.status.text()
