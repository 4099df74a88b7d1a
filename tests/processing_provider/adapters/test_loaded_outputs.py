"""Running again to an output that the project shows."""

import os
import threading
from pathlib import Path

import numpy as np
import pytest
from qgis import core as qgis
from qgis.PyQt.QtCore import QSize

from aquikrig.processing_provider.adapters.staging import main_thread

from cases import attempt, cases, write_inputs
from layers import Log, add_table, column, points, run
from mishaps import refusal_before_the_work, run_as_tasks

PLACES = [[0, 0], [100, 0], [0, 100], [100, 100], [30, 60]]


@pytest.fixture
def project(monkeypatch):
    # With no desktop, there is no layer tree view for Processing to add layers through.
    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)
    yield qgis.QgsProject.instance()
    qgis.QgsProject.instance().clear()


@pytest.fixture(autouse=True)
def open_files_cannot_be_moved(monkeypatch):
    """As on Windows."""
    replace = os.replace

    def move(source, destination):
        leaked = source.suffix == ".nc" and qgis.Qgis.versionInt() < 34000  # by the mesh provider
        if not leaked and source in [each.resolve() for each in Path("/proc/self/fd").iterdir()]:
            raise PermissionError(13, "It is being used by another process")
        replace(source, destination)

    monkeypatch.setattr(os, "replace", move)


def survey(*levels):
    return {
        "POINTS": points(PLACES, k=levels),
        "VALUE_FIELD": "k",
        "CELL_SIZE": 5,
        "RANGE": 100,
        "CONTOUR_INTERVAL": 1,
    }


FIRST, SECOND = (1.5, 2, 3, 4.5, 2), (18, 13, 12, 11, 15)


def picture(layer):
    settings = qgis.QgsMapSettings()
    settings.setLayers([layer])
    settings.setExtent(layer.extent())
    settings.setOutputSize(QSize(60, 60))
    job = qgis.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage()


def run_and_load(name, job):
    import processing

    job = {key: str(value) if isinstance(value, Path) else value for key, value in job.items()}
    processing.runAndLoadResults(f"aquikrig:{name}", job, feedback=Log())


@pytest.mark.parametrize("as_task", [False, True])
@pytest.mark.parametrize("name", ["c.gpkg", "c.shp", "c.geojson", "c.csv", "c.xlsx", "c.sqlite"])
def test_layers_show_the_new_result_and_keep_their_settings(project, tmp_path, name, as_task):
    paths = {"OUTPUT": tmp_path / "k.tif", "OUTPUT_CONTOURS": tmp_path / name}
    run("drift_kriging", **survey(*FIRST), **paths)
    raster = project.addMapLayer(qgis.QgsRasterLayer(str(paths["OUTPUT"]), "my map"))
    lines = project.addMapLayer(qgis.QgsVectorLayer(str(paths["OUTPUT_CONTOURS"]), "my lines"))
    raster.renderer().setOpacity(0.25)
    lines.setCrs(qgis.QgsCoordinateReferenceSystem("EPSG:26912"))
    lines.setFieldAlias(lines.fields().indexOf("level"), "Head")
    lines.setSubsetString("CAST(level AS float) < 14")
    picture(raster), picture(lines), column(lines, "level")
    repainted = []
    for layer in raster, lines:
        layer.repaintRequested.connect(lambda *_: repainted.append(threading.current_thread()))
    if as_task:
        run_as_tasks("drift_kriging", [{**survey(*SECOND), **paths}])
    else:
        run("drift_kriging", **survey(*SECOND), **paths)
    assert raster.dataProvider().sample(qgis.QgsPointXY(30, 60), 1)[0] == pytest.approx(15, abs=0.3)
    assert {float(level) for level in column(lines, "level")} - {11} == {12, 13}
    assert (raster.name(), raster.renderer().opacity()) == ("my map", 0.25)
    assert (lines.fields().field("level").alias(), lines.crs().authid()) == ("Head", "EPSG:26912")
    assert set(repainted) == {threading.main_thread()}


def test_our_own_style_follows_the_new_values_and_the_users_stays(project, tmp_path):
    job = {"OUTPUT": tmp_path / "k.tif"}
    run_and_load("drift_kriging", survey(*FIRST) | job)
    (raster,) = project.mapLayers().values()
    before = picture(raster)
    run("drift_kriging", **survey(*SECOND), **job)
    assert raster.renderer().classificationMin() > 10
    assert picture(raster) != before
    raster.renderer().setOpacity(0.5)
    run_and_load("drift_kriging", survey(*FIRST) | job)
    assert (raster.renderer().opacity(), raster.renderer().classificationMin() > 10) == (0.5, True)


def test_a_table_loads_and_reloads_while_others_of_its_geopackage_are_in_use(project, tmp_path):
    site = tmp_path / "site.gpkg"
    wells, notes = (
        project.addMapLayer(
            qgis.QgsVectorLayer(add_table(site, name, points(PLACES, a=FIRST, b=SECOND)))
        )
        for name in ("wells", "notes")
    )
    notes.startEditing()
    notes.deleteFeature(1)
    job = survey(*FIRST) | {"POINTS": wells, "OUTPUT_CONTOURS": f"{site}|layername=contours"}
    for field, levels in ("a", FIRST), ("b", SECOND):
        run_and_load("drift_kriging", job | {"VALUE_FIELD": field})
        shown = [each for each in project.mapLayers().values() if "contours" in each.source()]
        assert shown
        for layer in shown:
            assert np.mean(column(layer, "level")) == pytest.approx(np.mean(levels), abs=1)
            assert layer.featureCount() == len(column(layer, "level"))
            assert layer.labelsEnabled()
    assert notes.commitChanges()
    assert (len(column(notes, "a")), len(column(wells, "a"))) == (4, 5)


def test_a_mesh_reloads(project, tmp_path):
    job = cases(write_inputs(tmp_path))["modflow_results"] | {"OUTPUT_MESH": tmp_path / "heads.nc"}
    del job["BUDGET_FILE"]
    run_and_load("modflow_results", job)
    (mesh,) = project.mapLayers().values()
    faces = mesh.dataProvider().faceCount()
    run(
        "modflow_results",
        **job | {"MODEL_GRID": tmp_path / "site.dis.grb", "RESULT_FILE": tmp_path / "site.hds"},
    )
    assert faces != mesh.dataProvider().faceCount() == 2000
    assert (
        mesh.datasetGroupCount() == qgis.QgsMeshLayer(mesh.source(), "", "mdal").datasetGroupCount()
    )


def test_unsaved_edits_are_never_lost(project, tmp_path):
    path = tmp_path / "c.gpkg"
    project.addMapLayer(
        qgis.QgsVectorLayer(add_table(path, "c", points(PLACES)), "mine")
    ).startEditing()
    message = refusal_before_the_work("drift_kriging", survey(*FIRST), {"OUTPUT_CONTOURS": path})
    assert "'mine', which is being edited" in message


def test_edits_that_begin_during_the_run_leave_the_result_beside_the_layer(project, tmp_path):
    path, log = tmp_path / "c.gpkg", Log()
    mine = project.addMapLayer(qgis.QgsVectorLayer(add_table(path, "c", points(PLACES))))
    log.progressChanged.connect(lambda _: mine.isEditable() or mine.startEditing())
    assert "c_new.gpkg" in attempt("drift_kriging", survey(*FIRST), {"OUTPUT_CONTOURS": path}, log)
    assert len(list(mine.getFeatures())) == len(PLACES)


def test_a_step_is_withdrawn_if_a_script_blocks_the_main_thread(monkeypatch):
    monkeypatch.setattr(main_thread, "_START_TIMEOUT", 0.05)
    answers, done = [], []
    worker = threading.Thread(
        target=lambda: answers.append(main_thread.on_main_thread(lambda: done.append(1)))
    )
    worker.start()
    worker.join()
    qgis.QgsApplication.processEvents()
    assert (answers, done) == ([False], [])
