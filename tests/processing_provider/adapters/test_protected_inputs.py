"""No output replaces a file that an input is read from, however indirectly."""

import numpy as np
import pytest
from osgeo import gdal
from qgis import core as qgis

from aquikrig.processing_provider.adapters.reading.layer_files import LayerAddress

from cases import attempt, cases, definition, write_inputs
from layers import Log, add_table, column, points, read_raster, reprojected, write_raster
from mishaps import refusal_before_the_work

WELLS = [[0, 0], [100, 0], [0, 100], [100, 100], [30, 60]]
MAP = {"VALUE_FIELD": "k", "CELL_SIZE": 10, "RANGE": 100}
TRANSFORM = (0, 10, 0, 100, 0, -10)


def wells():
    return points(WELLS, k=[1, 2, 3, 4, 2], name=list("abcde"))


def refused(folder, job, name="drift_kriging", **paths):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    message = refusal_before_the_work(name, {**MAP, "POINTS": wells(), **job}, paths)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
    return "one of the input" in message


@pytest.mark.parametrize(
    ("parameter", "name"),
    [("OUTPUT_REPORT", "wells.dbf"), ("OUTPUT_REPORT", "wells.shx"), ("OUTPUT", "wells.asc")],
)
def test_the_side_files_of_a_shapefile(tmp_path, parameter, name):
    add_table(tmp_path / "wells.shp", "wells", wells())
    assert refused(tmp_path, {"POINTS": tmp_path / "wells.shp"}, **{parameter: tmp_path / name})


def test_a_table_whose_name_is_that_of_a_side_file_of_the_output(tmp_path):
    (tmp_path / "wells.csv").write_text("x,y,k\n0,0,1\n")
    (tmp_path / "wells.prj").write_text(wells().crs().toWkt())
    job = {"POINTS": tmp_path / "wells.csv"}
    assert refused(tmp_path, job, OUTPUT_CONTOURS=tmp_path / "wells.shp")


def test_a_text_layer_in_the_project_of_which_a_selection_is_used(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my wells.csv").write_text("x,y,k\n0,0,1\n")
    uri = f"{(tmp_path / 'my wells.csv').as_uri()}?type=csv&xField=x&yField=y"
    loaded = qgis.QgsProject.instance().addMapLayer(qgis.QgsVectorLayer(uri, "w", "delimitedtext"))
    job = {"POINTS": qgis.QgsProcessingFeatureSourceDefinition(loaded.id(), True)}
    try:
        assert refused(tmp_path, job, OUTPUT_CONTOURS="my wells.csv")
    finally:
        qgis.QgsProject.instance().clear()


@pytest.mark.parametrize("parameter", ["TARGET_RASTER", "DRIFT_RASTERS", "EXTENT"])
def test_a_raster_behind_virtual_rasters(tmp_path, parameter):
    source = write_raster(tmp_path / "dem.tif", np.ones((10, 10)), TRANSFORM)
    for name in "inner.vrt", "outer.vrt":
        gdal.BuildVRT(str(tmp_path / name), [source])
        source = str(tmp_path / name)
    assert refused(tmp_path, {parameter: source}, OUTPUT=tmp_path / "dem.tif")


def test_a_joined_table_and_the_source_of_a_virtual_layer(tmp_path):
    table = tmp_path / "levels.csv"
    table.write_text("name,x,y,k\na,0,0,1\n")
    joined, other, join = wells(), qgis.QgsVectorLayer(str(table)), qgis.QgsVectorLayerJoinInfo()
    join.setJoinLayer(other)
    join.setJoinFieldName("name")
    join.setTargetFieldName("name")
    assert joined.addJoin(join)
    virtual = qgis.QgsVectorLayer(f"?layer=ogr:{table}:levels", "query", "virtual")
    qgis.QgsProject.instance().addMapLayers([joined, other, virtual])
    try:
        for source in joined, virtual:
            assert refused(tmp_path, {"POINTS": source}, OUTPUT_CONTOURS=table)
    finally:
        qgis.QgsProject.instance().clear()


@pytest.mark.parametrize(
    ("source", "output"),
    [
        ("", ""),
        ("", "|layername=WELLS"),
        ("|layerid=1", "|layername=site"),
        ("|layername=site", ""),
        ("|layername=shallow", "|layername=wells"),
    ],
)
def test_a_table_of_a_geopackage(tmp_path, source, output):
    path = tmp_path / "site.gpkg"
    for name in "wells", "site":
        add_table(path, name, wells())
    database = gdal.OpenEx(str(path), gdal.OF_UPDATE)
    database.ExecuteSQL("CREATE VIEW shallow AS SELECT * FROM wells")
    database.ExecuteSQL(
        "INSERT INTO gpkg_contents (table_name, data_type) VALUES ('shallow', 'attributes')"
    )
    del database
    assert refused(tmp_path, {"POINTS": f"{path}{source}"}, OUTPUT_CONTOURS=f"{path}{output}")


def test_a_table_on_a_server(tmp_path):
    """The layer is never opened, so no server is needed."""
    source = LayerAddress(
        "postgres", "dbname='site' port=5432 key='id' table=\"public\".\"wells\" (geom)"
    )
    same, other = (
        LayerAddress("postgis", f"dbname='site' table=\"{name}\" (geom)") for name in ("wells", "w")
    )
    assert (source.is_database_table(same), source.is_database_table(other)) == (True, False)


def test_a_table_of_a_file_geodatabase(tmp_path):
    source = add_table(tmp_path / "site.gdb", "wells", wells())
    paths = {"OUTPUT": f"ogr:dbname='{tmp_path}/site.gdb' table=\"wells\" (geom)"}
    assert "one of the input tables" in attempt("particle_starts", {"WELLS": source}, paths)


@pytest.mark.parametrize(
    ("name", "parameter", "file"),
    [
        ("run_kt3d", "OUTPUT_GSLIB", "PTRACK.IN"),
        ("run_adh", "OUTPUT_XDMF", "a.3dm"),
        ("run_transient_tracker", "OUTPUT_PTRACK", "a.grd"),
    ],
)
def test_a_file_that_the_input_names(tmp_path, name, parameter, file):
    job, log = cases(write_inputs(tmp_path))[name], Log()
    before = (tmp_path / file).read_bytes()
    assert "one of the input files" in attempt(name, job, {parameter: tmp_path / file}, log)
    assert ((tmp_path / file).read_bytes(), log.progress()) == (before, 0)


@pytest.mark.parametrize(
    ("paths", "message"),
    [
        ({"OUTPUT_CONTOURS": "a.shp", "OUTPUT_REPORT": "a.dbf"}, "Two outputs"),
        ({"OUTPUT": "a.vrt"}, "not a raster format"),
        ({"OUTPUT": "a.gpkg"}, "cannot be kept in a GeoPackage"),
        ({"OUTPUT_CONTOURS": "a.csv|layername=b"}, "cannot be given a table"),
        ({"OUTPUT_CONTOURS": "a.gpkg|layername=layer_styles"}, "is reserved"),
        ({"OUTPUT_CONTOURS": "a.xlsx|layername=a?"}, "cannot be named"),
    ],
)
def test_an_output_that_cannot_be_written_is_found_before_the_work(tmp_path, paths, message):
    paths = {key: tmp_path / name for key, name in paths.items()}
    assert message in refusal_before_the_work("drift_kriging", {**MAP, "POINTS": wells()}, paths)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("ending", ["shp", "dbf", "DBF"])
def test_a_table_with_no_geometry_is_saved_as_a_dbf_file(tmp_path, ending):
    import processing

    (tmp_path / "a.txt").write_text("name,k\nw1,1.5\nw2,2.5\n")
    job = {
        "INPUT": str(tmp_path / "a.txt"),
        "TABLE_ONLY": True,
        "OUTPUT": str(tmp_path / f"t.{ending}"),
    }
    for _ in range(2):
        result = processing.run("aquikrig:import_table", job)["OUTPUT"]
    assert (result, column(result, "k")) == (str(tmp_path / "t.dbf"), [1.5, 2.5])
    assert {path.name for path in tmp_path.iterdir()} - {"t.cpg"} == {"a.txt", "t.dbf"}


@pytest.mark.parametrize("ending", ["mif", "json"])
def test_a_file_stays_if_qgis_saves_the_output_under_a_longer_name(tmp_path, ending):
    import processing

    asked = tmp_path / f"t.{ending}"
    asked.write_text("old")
    job = {"EXTENT": "0,1000,0,1000 [EPSG:32612]", "COUNT": 9, "OUTPUT": str(asked)}
    for _ in range(2):
        result = processing.run("aquikrig:particle_starts", job)["OUTPUT"]
    assert len(column(result, "name")) == 9
    assert result == str(asked) or asked.read_text() == "old"


def test_the_attributes_of_a_shapefile_are_not_replaced_alone(tmp_path):
    add_table(tmp_path / "t.shp", "t", wells())
    paths = {"OUTPUT": tmp_path / "t.dbf"}
    assert "holds the attributes of 't.shp'" in attempt(
        "particle_starts", {"WELLS": wells()}, paths
    )


def test_a_raster_layer_is_read_before_the_run_leaves_the_main_thread(tmp_path):
    """The user may remove it from the project as soon as the run has started."""
    project, context, log = qgis.QgsProject.instance(), qgis.QgsProcessingContext(), Log()
    context.setProject(project)
    path = write_raster(tmp_path / "dem.tif", np.ones((10, 10)), TRANSFORM)
    raster = project.addMapLayer(qgis.QgsRasterLayer(path))
    job = {
        "POINTS": wells(),
        "VALUE_FIELD": "k",
        "TARGET_RASTER": raster.id(),
        "OUTPUT": str(tmp_path / "k.tif"),
    }
    algorithm = definition("inverse_distance").create()
    assert algorithm.prepare(job, context, log)
    project.removeMapLayer(raster)
    algorithm.runPrepared(job, context, log)
    algorithm.postProcess(context, log)
    assert read_raster(tmp_path / "k.tif").transform == TRANSFORM


def test_a_raster_and_a_shapefile_may_share_a_name_if_they_share_their_crs(tmp_path):
    job, raster, shapes = {**MAP, "POINTS": wells()}, tmp_path / "k.asc", tmp_path / "k.shp"
    assert attempt("drift_kriging", job, {"OUTPUT": raster, "OUTPUT_CONTOURS": shapes}) == ""
    assert (
        read_raster(raster).crs == qgis.QgsVectorLayer(str(shapes)).crs().authid() == "EPSG:32612"
    )
    job["TARGET_LAYER"] = reprojected(wells(), "EPSG:32611")
    message = attempt("drift_kriging", job, {"OUTPUT": raster, "OUTPUT_FEATURES": shapes})
    assert "each need their own 'k.prj'" in message
