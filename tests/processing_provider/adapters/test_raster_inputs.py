"""Rasters as other programs leave them: with alpha bands, undeclared markers and odd longitudes."""

import numpy as np
import pytest
from osgeo import gdal, gdal_array, osr
from qgis.core import QgsApplication, QgsProcessingContext

from aquikrig.core.runtime.files import Staging
from aquikrig.processing_provider.adapters.reading.rasters import Raster
from aquikrig.processing_provider.job import Job

from layers import SOUTH, UTM, WEST, Log, column, opened, points, read_raster, run

TRANSFORM = (WEST, 10, 0, SOUTH + 100, 0, -10)
X = np.tile(np.arange(5.0, 600, 10), (10, 1))
HEADS = 50 - X / 100


def saved(path, *bands, transform=TRANSFORM, crs=UTM, alpha=False, metadata=None):
    """A raster in single precision that declares no no-data value."""
    dataset = gdal_array.OpenArray(np.array(bands, np.float32))
    dataset.SetGeoTransform(transform)
    if crs:
        reference = osr.SpatialReference()
        reference.SetFromUserInput(crs)
        dataset.SetSpatialRef(reference)
    if alpha:
        dataset.GetRasterBand(len(bands)).SetColorInterpretation(gdal.GCI_AlphaBand)
    dataset.GetRasterBand(1).SetMetadata(metadata or {})
    gdal.GetDriverByName("GTiff").CreateCopy(str(path), dataset)
    return str(path)


def tracked(heads, log=None):
    start = points([[WEST + 50, SOUTH + 50]])
    settings = {"CONDUCTIVITY": 10, "POROSITY": 0.25, "OUTPUT_ENDPOINTS": "TEMPORARY_OUTPUT"}
    return run("track_particles", log, HEADS=heads, STARTS=start, **settings)["OUTPUT_ENDPOINTS"]


def exported(folder, raster, ending="ref", log=None):
    file = run("export_model_file", log, INPUT_RASTER=raster, OUTPUT=folder / f"a.{ending}")
    return np.loadtxt(file["OUTPUT"])


def test_an_alpha_band_ends_the_heads_and_is_no_event(tmp_path):
    inside = X < 300
    ends = tracked(saved(tmp_path / "h.tif", HEADS * inside, 255 * inside, alpha=True))
    assert column(ends, "time") == pytest.approx([250 / 0.4], rel=1e-3)


def test_an_alpha_band_masks_a_raster_that_is_exported(tmp_path):
    raster = saved(tmp_path / "h.tif", HEADS, 255 * (X < 300), alpha=True)
    grid = run("export_model_file", INPUT_RASTER=raster, OUTPUT=tmp_path / "a.asc")["OUTPUT"]
    assert (np.isnan(read_raster(grid).values) == (X > 300)).all()


@pytest.mark.parametrize("marker", [1e30, -1e30, 1.70141e38, -3.4e38, np.inf, -9999, -888, 999.99])
def test_an_undeclared_marker_among_the_heads_is_no_data(tmp_path, marker):
    heads, log = HEADS.copy(), Log()
    heads[0, 40] = marker
    ends = tracked(saved(tmp_path / "h.tif", heads), log)
    assert column(ends, "time") == pytest.approx([550 / 0.4], rel=1e-3)
    assert f"cells that hold {marker:.7g} are taken as no-data" in log.notes


@pytest.mark.parametrize(
    "values",
    [
        X - 1004,  # depths that pass through -999
        np.where(X < 20, 9999, 10 + X / 100),  # a lake among conductivities
        np.where(X < 20, -99, 45),  # bearings
        np.full(X.shape, -999),  # a level base
    ],
)
def test_true_values_that_look_like_markers_stay(tmp_path, values):
    log = Log()
    assert exported(tmp_path, saved(tmp_path / "a.tif", values), log=log) == pytest.approx(values)
    assert "no-data" not in log.notes


def test_a_zone_may_have_the_number_of_a_marker(tmp_path):
    zones = np.where(X < 300, 1, -9999)
    raster = saved(tmp_path / "zones.tif", zones)
    assert (exported(tmp_path, raster, "inf") == zones).all()
    assert (exported(tmp_path, raster, "ref") == np.where(X < 300, 1, 1e30)).all()
    pilots = points([[WEST + 50, SOUTH + 50], [WEST + 550, SOUTH + 50]], k=[3, 7])
    settings = {"ZONE_RASTER": raster, "TARGET_RASTER": raster, "OUTPUT": tmp_path / "k.tif"}
    result = run("inverse_distance", POINTS=pilots, VALUE_FIELD="k", **settings)
    assert read_raster(result["OUTPUT"]).values == pytest.approx(np.where(X < 300, 3, 7))


@pytest.mark.parametrize(("west", "crs"), [(-101, "EPSG:4326"), (259, "EPSG:4326"), (259, None)])
def test_a_drift_raster_serves_with_either_kind_of_longitude(tmp_path, west, crs):
    east = np.tile(np.arange(0.05, 3, 0.1), (30, 1))
    ground = saved(tmp_path / "g.tif", 100 * east, transform=(west, 0.1, 0, 42, 0, -0.1), crs=crs)
    places = np.random.default_rng(0).uniform([-100, 40], [-99, 41], (12, 2))
    result = run(
        "drift_kriging",
        POINTS=points(places, "EPSG:4326", head=50 * (places[:, 0] + 101)),
        VALUE_FIELD="head",
        DRIFT_RASTERS=[ground],
        POLYNOMIAL=0,
        RANGE=1e4,
        SILL=1,
        TARGET_LAYER=points([[260.5, 40.5], [-100.8, 41.9]], "EPSG:4326"),
        OUTPUT_FEATURES="TEMPORARY_OUTPUT",
    )
    assert column(opened(result["OUTPUT_FEATURES"]), "value") == pytest.approx([75, 10])


@pytest.mark.parametrize(
    ("crs", "metadata", "unit"),
    [
        (UTM, {}, None),
        (UTM, {"units": "feet"}, "ft"),
        ("EPSG:26912+6360", {}, "ft"),
        ("EPSG:2232+5703", {}, "m"),
        ("EPSG:26912+5703", {"units": "mg/L"}, None),
    ],
)
def test_the_unit_comes_from_the_metadata_or_the_heights_of_the_crs(tmp_path, crs, metadata, unit):
    heads = saved(tmp_path / "h.tif", HEADS, crs=crs, metadata=metadata)
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("aquikrig:track_particles")
    job = Job(algorithm, {"HEADS": heads}, QgsProcessingContext(), Log(), Staging())
    found = Raster(job, "HEADS").unit
    assert (found and found.name) == unit


@pytest.mark.parametrize(("dx", "dy"), [(10, -10), (10, 10), (-10, -10), (-10, 10)])
def test_an_array_starts_at_the_top_left_however_the_raster_is_stored(tmp_path, dx, dy):
    transform = (WEST - dx, dx, 0, SOUTH - dy, 0, dy)
    corners = np.array([[-5, 5], [5, 5], [-5, -5], [5, -5]]) + [WEST, SOUTH]
    result = run(
        "inverse_distance",
        POINTS=points(corners, k=[1, 2, 3, 4]),
        VALUE_FIELD="k",
        TARGET_RASTER=saved(tmp_path / "t.tif", np.ones((2, 2)), transform=transform),
        OUTPUT_ARRAY=tmp_path / "k.ref",
    )
    assert np.loadtxt(result["OUTPUT_ARRAY"]) == pytest.approx(np.array([[1, 2], [3, 4]]))
