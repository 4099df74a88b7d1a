"""The files hold the values of the figures in the Groundwater Data Utilities' manual."""

from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from osgeo import gdal
from qgis.core import QgsProcessingException

from aquikrig.core.formats.file_types import FileType

from layers import (
    SOUTH,
    UTM,
    WEST,
    Log,
    box,
    column,
    layer,
    opened,
    points,
    read_raster,
    run,
    write_raster,
)
from support import EXAMPLES, ROOT

SITE = ROOT / "tests" / "data" / "site"
ZONES = [[3] * 7 + [4] * 3, [3] * 6 + [4] * 4, [2] + [3] * 4 + [4] * 5, [2] * 3 + [3] + [4] * 6]
ZONES += [[2] * n + [5] * (10 - n) for n in (5, 3, 3, 5)]
REALS = {2: "2.34e-1", 3: "3.567", 4: "4.539", 5: "5.1"}
FILES = {
    "BORE_COORDINATES": "13500002A 432757.001 7251364.668 1\n13500002B 432532.650 7251332.776 2\n",
    "BORE_INFORMATION": "13500002A 23.42 1.43e-4\n13500002B 34.34 2.43e-3\n",
    "BORE_LISTING": "13500002A\n13500002B\n",
    "BORE_PUMPING": "40050 20/06/1989 12:00:00 18/09/1989 12:00:00 0.000\n40050 18/09/1989 "
    "12:00:00 18/12/1989 12:00:00 13.00\n",
    "BORE_SAMPLES": "13500002A 17/12/1992 12:00:00 12.84\n13500002A 22/03/1993 12:00:00 12.38 x\n",
    "PILOT_POINTS": "pp1 5045.644 5450.288 1 1.23\npp9 9517.249 4838.306 2 10.2\n",
    "GRID_SPECIFICATION": "8 10\n300000.0 7800000.0 30.0\n100 100 50 50 50 50 50 50 100 100\n"
    + "50 " * 8,
    "INTEGER_ARRAY": "10 8\n" + "\n".join("\t".join(map(str, row)) + "\t" for row in ZONES),
    "REAL_ARRAY": "10 8\n"
    + "\n".join("\t".join(REALS[n] for n in part) for row in ZONES for part in (row[:8], row[8:])),
    "INTEGER_ARRAY_TABLE": "2 4 1\n2 9 6\n",
    "REAL_ARRAY_TABLE": "2 4 1.3445\n2 9 6.5641\n",
    "NODE_DATA_TABLE": "NODE_NUMBER elevation conductance\n1 12.3456 1.14563e3\n2 14.2343 2.31133e4\n",
    "SURFER_BLANKING": '4,1,"pit"\n0,0\n5.5,0\n0,7\n0,0\n',
}


@pytest.fixture
def saved(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def imported(path, log=None, **more):
    return run("import_model_file", log, INPUT=path, OUTPUT="memory:", **more)["OUTPUT"]


def words(path):
    def plain(word):
        try:
            return pytest.approx(float(word), rel=1e-12)
        except ValueError:
            return word

    return [plain(word) for word in path.read_text().replace(",", " ").split()]


@pytest.mark.parametrize("kind", FILES)
def test_each_type_is_recognised_and_survives_a_round_trip(saved, kind):
    more, log = {"MODEL_GRID": saved / "GRID_SPECIFICATION"} if "ARRAY" in kind else {}, Log()
    if kind == "BORE_INFORMATION":
        more = {"COORDINATES_FILE": saved / "BORE_COORDINATES"}
    found = imported(saved / kind, log, **more)
    assert f"is read as: {FileType[kind].title.lower()}." in log.notes
    run(
        "export_model_file",
        INPUT=found,
        FILE_TYPE=int(FileType[kind]),
        HEADER=True,
        OUTPUT=saved / "again",
        **more,
    )
    assert [w.expected if hasattr(w, "expected") else w for w in words(saved / "again")] == words(
        saved / kind
    )


def test_samples_land_on_their_bores(saved):
    found = imported(
        saved / "BORE_SAMPLES", COORDINATES_FILE=saved / "BORE_COORDINATES", CRS="EPSG:28356"
    )
    last = list(found.getFeatures())[-1]
    assert (last.geometry().asPoint().x(), found.crs().authid()) == (432757.001, "EPSG:28356")
    assert (last["date"].toPyDateTime(), last["value"], last["suspect"], last["layer"]) == (
        datetime(1993, 3, 22, 12),
        12.38,
        1,
        1,
    )


def test_an_array_lands_on_the_turned_grid(saved):
    results = run(
        "import_model_file",
        INPUT=saved / "INTEGER_ARRAY",
        MODEL_GRID=saved / "GRID_SPECIFICATION",
        OUTPUT="memory:",
        OUTPUT_RASTER=saved / "z.tif",
    )
    cell = list(results["OUTPUT"].getFeatures())[20]
    centre = 300_000 + 7_800_000j + (50 - 125j) * np.exp(1j * np.pi / 6)
    assert (cell["row"], cell["column"], cell["value"]) == (3, 1, 2)
    assert_allclose(
        list(cell.geometry().centroid().asPoint()), [centre.real, centre.imag], atol=1e-3
    )
    run(
        "export_model_file",
        INPUT_RASTER=saved / "z.tif",
        MODEL_GRID=saved / "GRID_SPECIFICATION",
        OUTPUT=saved / "z.inf",
    )
    assert_array_equal(np.loadtxt(saved / "z.inf", int), ZONES)


def test_an_array_of_every_layer_and_one_without_a_grid(saved):
    found = imported(SITE / "site_zones.txt", MODEL_GRID=EXAMPLES / "site/site.dis.grb")
    assert (found.crs().authid(), column(found, "layer")[-1]) == (UTM, 3)
    run(
        "export_model_file",
        INPUT=found,
        MODEL_GRID=EXAMPLES / "site/site.dis.grb",
        OUTPUT=saved / "z.inf",
    )
    assert_array_equal(np.loadtxt(saved / "z.inf"), np.loadtxt(SITE / "site_zones.txt"))
    (saved / "settings.fig").write_text("colrow=yes")
    run("export_model_file", INPUT=imported(saved / "INTEGER_ARRAY"), OUTPUT=saved / "z.inf")
    assert (saved / "z.inf").read_text().split() == FILES["INTEGER_ARRAY"].split()


def test_rasters_polygons_and_points_become_arrays(saved):
    raster = write_raster(
        saved / "r.tif", np.array([[1.5, np.nan, 3], [4, 5, 6]]), (WEST, 10, 0, SOUTH + 40, 0, -20)
    )
    run("export_model_file", INPUT_RASTER=raster, OUTPUT=saved / "g.spc")
    assert words(saved / "g.spc") == [2, 3, WEST, SOUTH + 40, 0, 10, 10, 10, 20, 20]
    run("export_model_file", INPUT_RASTER=raster, OUTPUT=saved / "a.ref")
    run(
        "import_model_file",
        INPUT=saved / "a.ref",
        MODEL_GRID=saved / "g.spc",
        OUTPUT_RASTER=saved / "b.tif",
    )
    assert_array_equal(read_raster(saved / "b.tif").values, read_raster(raster).values)
    shapes = (
        layer("Polygon", [box(WEST, SOUTH, WEST + 20, SOUTH + 20)], value=[7]),
        points([(WEST + 25, SOUTH + 25)], value=[7]),
    )
    for source, expected in zip(shapes, ([0, 0, 0, 7, 7, 0], [0, 0, 7, 0, 0, 0])):
        run("export_model_file", INPUT=source, MODEL_GRID=saved / "g.spc", OUTPUT=saved / "a.inf")
        assert words(saved / "a.inf") == expected


def test_a_polygon_with_a_hole_keeps_its_area_in_a_blanking_file(saved):
    source = layer("Polygon", [f"{box(0, 0, 10, 10)[:-1]},{box(2, 2, 4, 5)[8:]}"], name=['a, "b"'])
    run("export_model_file", INPUT=source, OUTPUT=saved / "a.bln")
    (found,) = opened(imported(saved / "a.bln")).getFeatures()
    assert (found.geometry().area(), found["name"], found["flag"]) == (94, 'a, "b"', 0)


def test_what_the_file_cannot_settle_is_asked_for(saved):
    with pytest.raises(
        QgsProcessingException, match=r"'Bore coordinates' \(1\) or 'Bore information'"
    ):
        imported(saved / "BORE_INFORMATION")
    (saved / "a.smp").write_text("a 03/04/2024 12:00:00 1\n")
    with pytest.raises(QgsProcessingException, match="DATE_ORDER"):
        imported(saved / "a.smp")
    run("export_model_file", INPUT=imported(saved / "a.smp", DATE_ORDER=2), OUTPUT=saved / "b.smp")
    assert words(saved / "b.smp")[1] == "04/03/2024"


@pytest.mark.parametrize(
    ("names", "file", "message"),
    [
        (["a", "A"], "a.crd", "repeat when case is ignored: 'a', 'A'"),
        (["a", "b" * 21], "a.crd", "longer than 20"),
        (["a", "b" * 13], "a.pts", "longer than 12"),
        (["a", "MW 1"], "a.crd", "blanks"),
        (["a", "b"], "a.smp", "needs 'Date field'"),
        (["a", "b"], "a.dat", "FILE_TYPE"),
    ],
)
def test_what_cannot_be_written_is_reported(tmp_path, names, file, message):
    with pytest.raises(QgsProcessingException, match=message):
        run(
            "export_model_file",
            INPUT=points([(0, 0), (1, 1)], name=names, value=[1, 2]),
            OUTPUT=tmp_path / file,
        )
    assert not list(tmp_path.iterdir())


def test_a_surfer_grid_is_written_where_gdal_lacks_its_driver(tmp_path):
    values, transform = np.arange(36.0).reshape(3, 12) / 7, (400_000, 10, 0, 4_000_030, 0, -10)
    values[0, 1] = np.nan
    source, driver = (
        write_raster(tmp_path / "a.tif", values, transform),
        gdal.GetDriverByName("GSAG"),
    )
    driver.Deregister()
    try:
        run("export_model_file", INPUT_RASTER=source, OUTPUT=tmp_path / "a.grd")
    finally:
        driver.Register()
    found = read_raster(tmp_path / "a.grd")
    assert (found.transform, found.crs) == (transform, "EPSG:32612")
    np.testing.assert_allclose(found.values, values, rtol=1e-13)
