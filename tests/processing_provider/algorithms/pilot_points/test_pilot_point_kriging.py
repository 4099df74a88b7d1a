import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from osgeo import gdal

from layers import (
    SOUTH,
    UTM,
    WEST,
    Log,
    box,
    column,
    extent,
    layer,
    opened,
    points,
    read_raster,
    reprojected,
    run,
    write_raster,
)
from support import EXAMPLES, cell_centres, ordinary_kriging, scatter, simple_kriging, variogram

SOURCES, VALUES = scatter(30)
SOURCES += WEST, SOUTH
CELLS = cell_centres(10, 8, 100, WEST, SOUTH)
GRID = {"EXTENT": extent(1000, 800), "CELL_SIZE": 100}
TRANSFORM = (WEST, 100, 0, SOUTH + 800, 0, -100)
TYPED = {
    "VARIOGRAM_MODEL": 1,
    "RANGE": 600,
    "SILL": 2,
    "NUGGET": 0.1,
    "ANISOTROPY": 2,
    "BEARING": 30,
}
GAMMA = variogram(1, 600, 2, 0.1, 2, 30)
EXPECTED = ordinary_kriging(SOURCES, VALUES, CELLS, GAMMA)
STRUCTURE = """STRUCTURE {0}\nTRANSFORM {1}\nNUGGET 0.1\nNUMVARIOGRAM 1\nVARIOGRAM {0} 2\nEND STRUCTURE
VARIOGRAM {0}\nVARTYPE 2\nA {2}\nBEARING 30\nANISOTROPY 2\nEND VARIOGRAM\n"""


def krige(log=None, **parameters):
    data = {"POINTS": points(SOURCES, k=VALUES), "VALUE_FIELD": "k", "OUTPUT": "TEMPORARY_OUTPUT"}
    return run("pilot_point_kriging", log, **{**data, **parameters})


def cells(result):
    return read_raster(result["OUTPUT"]).values.ravel()


def test_raster_and_variance(engine):
    log = Log()
    result = krige(log, **GRID, **TYPED, OUTPUT_VARIANCE="TEMPORARY_OUTPUT")
    raster = read_raster(result["OUTPUT"])
    assert (raster.transform, raster.crs, raster.values.dtype) == (TRANSFORM, UTM, np.float64)
    assert_allclose(
        [cells(result), read_raster(result["OUTPUT_VARIANCE"]).values.ravel()], EXPECTED, rtol=1e-9
    )
    assert ("slower NumPy code" in log.notes) == (engine == "numpy")


def test_only_the_required_inputs_give_a_usable_map_of_field_data():
    result = run(
        "pilot_point_kriging",
        POINTS=EXAMPLES / "avra-valley/transmissivity.csv",
        VALUE_FIELD="transmissivity",
        OUTPUT="TEMPORARY_OUTPUT",
    )
    values = read_raster(result["OUTPUT"]).values
    assert 250 <= max(values.shape) <= 500
    assert 3000 < values.min() < 8000 < 35000 < values.max() < 70000


def test_every_output_skipped():
    assert krige(OUTPUT=None) == {}


@pytest.mark.parametrize("file", [None, "out.gpkg", "é dossier/out.shp"])
def test_point_targets_keep_their_order_and_fields(tmp_path, file):
    targets = points(CELLS, value=[f"{n:03}" for n in range(80)])
    output = krige(
        **TYPED,
        OUTPUT=None,
        TARGET_LAYER=targets,
        OUTPUT_FEATURES=tmp_path / file if file else "memory:",
    )["OUTPUT_FEATURES"]
    assert_allclose([column(output, "value"), column(output, "variance")], EXPECTED, rtol=1e-9)
    assert column(output, "value_1")[7] == "007"


def test_polygon_targets_in_degrees_go_by_centroid_and_stay_in_degrees():
    polygons = layer("Polygon", [box(x - 5, y - 9, x + 5, y + 9) for x, y in CELLS], n=range(80))
    output = krige(
        **TYPED, TARGET_LAYER=reprojected(polygons, "EPSG:4326"), OUTPUT_FEATURES="memory:"
    )["OUTPUT_FEATURES"]
    assert_allclose(column(output, "value"), EXPECTED[0], rtol=1e-3)
    assert output.crs().authid() == "EPSG:4326"


def test_a_rotated_model_grid_gives_cells_and_an_array(tmp_path):
    (tmp_path / "m.spc").write_text(f"10 8\n{WEST} {SOUTH} 90\n8*100\n10*100\n")
    result = krige(
        **TYPED,
        MODEL_GRID=tmp_path / "m.spc",
        OUTPUT_FEATURES="memory:",
        OUTPUT_ARRAY=tmp_path / "k.ref",
    )
    turned = np.rot90(EXPECTED[0].reshape(8, 10), -1)
    assert_allclose(np.loadtxt(tmp_path / "k.ref"), turned, rtol=1e-9)
    assert_allclose(column(result["OUTPUT_FEATURES"], "value"), turned.ravel(), rtol=1e-9)
    second = list(result["OUTPUT_FEATURES"].getFeatures())[1]
    assert second.attributes()[:3] == [2, 1, 2]
    assert_allclose([*second.geometry().centroid().asPoint()], [WEST + 50, SOUTH + 150], rtol=1e-12)


def test_the_public_reference_case(samples, tmp_path):
    folder = samples / "pestutils-cases"
    x, y, zones, values = np.loadtxt(folder / "pp.dat", usecols=(1, 2, 3, 4)).T
    data = points(np.column_stack([x, y]), None, k=values, zone=zones)
    grid = krige(
        POINTS=data, OUTPUT=None, MODEL_GRID=folder / "rectmodel.spc", OUTPUT_FEATURES="memory:"
    )["OUTPUT_FEATURES"]
    arrays = {
        name: np.loadtxt(folder / f"{name}.ref").ravel()
        for name in ("aa", "anis", "bearing", "mean")
    }
    targets = layer(
        "Polygon",
        [f.geometry().asWkt() for f in grid.getFeatures()],
        None,
        zone=np.loadtxt(folder / "zones.inf"),
        **arrays,
    )
    shared = {
        "POINTS": data,
        "ZONE_FIELD": "zone",
        "TARGET_LAYER": targets,
        "TARGET_ZONE_FIELD": "zone",
        "ANISOTROPY_FIELD": "anis",
        "BEARING_FIELD": "bearing",
    }
    for reference, settings in (
        (
            "interpolated.ref.std",
            {"VARIOGRAM_MODEL": 1, "RANGE_FIELD": "aa", "LOG_TRANSFORM": True},
        ),
        ("interpolated1.ref.std", {"KRIGING_TYPE": 1, "MEAN_FIELD": "mean"}),
    ):
        krige(**shared, **settings, OUTPUT_ARRAY=tmp_path / "k.ref")
        assert_allclose(
            np.loadtxt(tmp_path / "k.ref"),
            np.minimum(np.loadtxt(folder / reference), 1e30),
            atol=8e-5,
        )


def test_a_rotated_target_raster_keeps_its_grid(tmp_path):
    transform = (WEST, 0, 100, SOUTH, 100, 0)
    raster = read_raster(
        krige(**TYPED, TARGET_RASTER=write_raster(tmp_path / "t.tif", np.ones((10, 8)), transform))[
            "OUTPUT"
        ]
    )
    assert raster.transform == transform
    assert_allclose(raster.values, np.rot90(EXPECTED[0].reshape(8, 10), -1), rtol=1e-9)


def test_a_target_raster_in_another_crs_leaves_ranges_in_the_points_units(tmp_path):
    target = write_raster(
        tmp_path / "t.tif", np.ones((3, 4)), (-112.036, 0.002, 0, 40.456, 0, -0.002), "EPSG:4326"
    )
    centres = reprojected(
        points(cell_centres(4, 3, 0.002, -112.036, 40.45), "EPSG:4326", n=range(12)), UTM
    )
    places = [[*feature.geometry().asPoint()] for feature in centres.getFeatures()]
    result = krige(**TYPED, TARGET_RASTER=target)
    assert read_raster(result["OUTPUT"]).crs == "EPSG:4326"
    assert_allclose(cells(result), ordinary_kriging(SOURCES, VALUES, places, GAMMA)[0], rtol=1e-7)


def test_degrees_are_worked_in_their_utm_zone():
    log = Log()
    result = krige(log, POINTS=reprojected(points(SOURCES, k=VALUES), "EPSG:4326"), **GRID, **TYPED)
    assert_allclose(cells(result), EXPECTED[0], rtol=1e-6)
    assert read_raster(result["OUTPUT"]).crs == UTM
    assert "UTM zone 12N" in log.notes


def test_a_spreadsheet_without_geometry_with_decimal_commas(tmp_path):
    rows = "".join(f"{x!r};{y!r};{k!r}\n" for (x, y), k in zip(SOURCES.tolist(), VALUES.tolist()))
    (tmp_path / "p.csv").write_text(
        f"Easting (m);Northing (m);K\n{rows.replace('.', ',')};;NM\n", "utf-8-sig"
    )
    assert_allclose(
        cells(krige(POINTS=tmp_path / "p.csv", **GRID, **TYPED)), EXPECTED[0], rtol=1e-9
    )


def test_a_null_among_four_corners():
    log, corners = (
        Log(),
        points([[0, 0], [9, 0], [0, 9], [9, 9], [4, 4]], None, k=[5, 5, 5, 5, np.nan]),
    )
    assert_allclose(cells(krige(log, POINTS=corners)), 5)
    assert "Skipped 1 row" in log.notes


def test_two_wells_at_one_spot_are_averaged_by_name():
    log = Log()
    data = points([[0, 0], [0, 0], [90, 0]], None, k=[10, 12, 3], name=["MW-1", "MW-2", "MW-3"])
    result = krige(log, POINTS=data, NAME_FIELD="name", EXTENT="-5,5,-5,5", CELL_SIZE=10)
    assert cells(result) == pytest.approx([11])
    assert "(MW-1, MW-2)" in log.warnings


def test_one_datum_shows_the_bearing_on_rasters_and_points_alike():
    settings = {
        "POINTS": points([[0, 0]], None, k=[1]),
        "KRIGING_TYPE": 1,
        "MEAN": 0,
        "RANGE": 400,
        "ANISOTROPY": 4,
        "BEARING": 30,
    }
    places = cell_centres(20, 20, 10, -100, -100)
    result = krige(
        **settings,
        EXTENT="-100,100,-100,100",
        CELL_SIZE=10,
        TARGET_LAYER=points(places, None, n=range(400)),
        OUTPUT_FEATURES="memory:",
    )
    expected = 1 - variogram(0, 400, ratio=4, bearing=30)(places, np.zeros((1, 2)))[:, 0]
    assert_allclose(
        [cells(result), column(result["OUTPUT_FEATURES"], "value")], [expected] * 2, rtol=1e-9
    )


def test_settings_from_rasters(tmp_path):
    ranges, means = np.linspace(300, 900, 80), np.linspace(1, 5, 80)
    ranges[3] = np.nan
    rasters = {
        f"{name}_RASTER": write_raster(tmp_path / f"{name}.tif", v.reshape(8, 10), TRANSFORM)
        for name, v in (("RANGE", ranges), ("MEAN", means))
    }
    log = Log()
    ours = cells(krige(log, **GRID, **rasters, SILL=1, KRIGING_TYPE=1, MAX_POINTS=8))
    for row in 0, 17, 79:
        assert ours[row] == pytest.approx(
            simple_kriging(
                SOURCES, VALUES, CELLS[[row]], variogram(0, ranges[row]), 1, means[row], 8
            )[0, 0]
        )
    assert_array_equal(np.isnan(ours), np.isnan(ranges))
    assert "Left 1 target empty" in log.warnings


@pytest.mark.parametrize("source", ["polygons", "polygons in degrees", "raster", "array"])
def test_zones_each_with_their_own_structure(tmp_path, source):
    (tmp_path / "s.dat").write_text(
        STRUCTURE.format("sand", "log", 100) + STRUCTURE.format("clay", "none", 300)
    )
    east, cell_zones = (
        SOURCES[:, 0] > WEST + 500,
        np.select([CELLS[:, 0] < WEST + 500, CELLS[:, 0] < WEST + 900], [1, 2]),
    )
    polygons = layer(
        "Polygon",
        [
            box(WEST, SOUTH, WEST + 500, SOUTH + 999),
            box(WEST + 500, SOUTH, WEST + 900, SOUTH + 999),
        ],
        zone=["1", "2"],
    )
    (tmp_path / "m.spc").write_text(f"8 10\n{WEST} {SOUTH + 800} 0\n10*100\n8*100\n")
    np.savetxt(tmp_path / "z.inf", cell_zones.reshape(8, 10), "%d")
    zones = {
        "polygons": {"ZONES": polygons, "ZONES_FIELD": "zone"},
        "polygons in degrees": {"ZONES": reprojected(polygons, "EPSG:4326"), "ZONES_FIELD": "zone"},
        "raster": {
            "ZONE_RASTER": write_raster(tmp_path / "z.tif", cell_zones.reshape(8, 10), TRANSFORM)
        },
        "array": {"ZONE_ARRAY": tmp_path / "z.inf", "MODEL_GRID": tmp_path / "m.spc"},
    }[source]
    krige(
        POINTS=points(SOURCES, k=VALUES, zone=1.0 + east),
        ZONE_FIELD="zone",
        **zones,
        **GRID,
        VARIOGRAM_FILE=tmp_path / "s.dat",
        ZONE_STRUCTURES=["1", "SAND", 2, "clay"],
        OUTPUT_ARRAY=tmp_path / "k.ref",
    )
    sand = (
        10
        ** ordinary_kriging(
            SOURCES[~east], np.log10(VALUES[~east]), CELLS, variogram(0, 300, 2, 0.1, 2, 30)
        )[0]
    )
    clay = ordinary_kriging(SOURCES[east], VALUES[east], CELLS, variogram(0, 900, 2, 0.1, 2, 30))[0]
    assert_allclose(
        np.loadtxt(tmp_path / "k.ref").ravel(), np.choose(cell_zones, [1e30, sand, clay]), rtol=1e-9
    )


def test_points_without_a_zone_field_take_the_zone_that_they_lie_in():
    zones = layer("Polygon", [box(0, 0, 10, 10), box(10, 0, 20, 10)], None, name=["a", "b"])
    result = krige(
        POINTS=points([[9, 5], [11, 5]], None, k=[1, 2]),
        ZONES=zones,
        EXTENT="0,30,0,10",
        CELL_SIZE=10,
    )
    assert_allclose(cells(result), [1, 2, np.nan])


def test_limits_and_fill():
    ours = cells(
        krige(**GRID, **TYPED, SEARCH_RADIUS=120, LOWER_LIMIT=2, UPPER_LIMIT=4, FILL_VALUE=-1)
    )
    reached = np.linalg.norm(CELLS[:, None] - SOURCES, axis=2).min(axis=1) <= 120
    assert (set(ours[~reached]), ours[reached].min(), ours[reached].max()) == ({-1}, 2, 4)


def test_three_dimensions_on_bands_and_points():
    # Vertical distances count ten times, so a slice through x and 10 z is a job in the plane.
    places, values = scatter(25)
    data = points(
        np.column_stack([places[:, 0], np.zeros(25)]), None, k=values, z=places[:, 1] / 10
    )
    slice_ = np.array([(x, z) for z in (100, 555) for x in np.arange(50, 1000, 100)], float)
    shared = {
        "POINTS": data,
        "VALUE_FIELD": "k",
        "Z_FIELD": "z",
        "RANGE": 500,
        "RANGE_VERTICAL": 50,
        "SILL": 1,
        "MAX_POINTS": 7,
    }
    expected = ordinary_kriging(places, values, slice_, variogram(0, 500), 7)
    result = run(
        "pilot_point_kriging_3d",
        **shared,
        EXTENT="0,1000,-50,50",
        CELL_SIZE=100,
        TARGET_ELEVATIONS="10, 55.5",
        OUTPUT="TEMPORARY_OUTPUT",
    )
    assert_allclose(cells(result), expected[0], rtol=1e-9)
    assert read_raster(result["OUTPUT"]).bands == ["elevation 10", "elevation 55.5"]
    targets = points(
        np.column_stack([slice_[:, 0], np.zeros(20), slice_[:, 1] / 10]), None, n=range(20)
    )
    output = run(
        "pilot_point_kriging_3d", **shared, TARGET_LAYER=targets, OUTPUT_FEATURES="memory:"
    )["OUTPUT_FEATURES"]
    assert_allclose([column(output, "value"), column(output, "variance")], expected, rtol=1e-9)


def test_the_search_ellipsoid_and_a_model_grid_at_two_elevations(tmp_path):
    (tmp_path / "m.spc").write_text("1 2\n0 10 0\n10 10\n10\n")
    data = points([[0, 5, 0], [20, 5, 30]], None, k=[1, 2])
    result = run(
        "pilot_point_kriging_3d",
        POINTS=data,
        VALUE_FIELD="k",
        RANGE=100,
        SEARCH_RADIUS=100,
        SEARCH_RADIUS_VERTICAL=5,
        MODEL_GRID=tmp_path / "m.spc",
        TARGET_ELEVATIONS="28,1",
        OUTPUT_FEATURES=tmp_path / "o.gpkg",
    )
    assert column(result["OUTPUT_FEATURES"], "value") == [2, 2, 1, 1]
    assert column(result["OUTPUT_FEATURES"], "elevation") == [28, 28, 1, 1]


@pytest.mark.parametrize("name", ["o.asc", "o.img", "o.nc"])
def test_other_raster_formats(tmp_path, name):
    assert_allclose(cells(krige(**GRID, **TYPED, OUTPUT=tmp_path / name)), EXPECTED[0], rtol=1e-6)


def test_a_new_raster_does_not_inherit_the_old_ones_statistics(tmp_path):
    gdal.Info(write_raster(tmp_path / "o.tif", np.full((2, 2), 77.0), TRANSFORM), stats=True)
    assert (tmp_path / "o.tif.aux.xml").exists()
    krige(**GRID, OUTPUT=tmp_path / "o.tif")
    assert [path.name for path in tmp_path.iterdir()] == ["o.tif"]


def test_a_formula_stays_text_in_a_csv(tmp_path):
    krige(TARGET_LAYER=points(CELLS[:1], name=["=1+1"]), OUTPUT_FEATURES=tmp_path / "o.csv")
    assert column(opened(tmp_path / "o.csv"), "name") == ["'=1+1"]
