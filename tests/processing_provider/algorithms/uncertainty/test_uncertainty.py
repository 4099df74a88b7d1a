import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from qgis.core import QgsProcessingException
from scipy.stats import norm

from layers import SOUTH, WEST, Log, column, extent, points, read_raster, run, write_raster
from support import ROOT, cell_centres, ordinary_kriging, scatter, variogram

PLACES, VALUES = scatter(12)
PLACES[0] = 250, 650
ORIGIN = np.array([WEST, SOUTH])
TEMPORARY = "TEMPORARY_OUTPUT"
GRID = {"EXTENT": extent(), "CELL_SIZE": 100}
MODEL = {"RANGE": 500, "SILL": 0.04, "NUGGET": 0.01, "ANISOTROPY": 2, "BEARING": 30}
GAMMA = variogram(0, 500, 0.04, 0.01, 2, 30)


def data(**more):
    return points(PLACES + ORIGIN, k=VALUES, name=[f"p{n}" for n in range(12)], **more)


def matrix_in(path):
    numbers, names = path.read_text().split("* row and column names")
    return np.array(numbers.split()[3:], float).reshape(len(names.split()), -1), names.split()


def test_a_matrix_by_zone_with_its_uncertainty_file_and_draws(tmp_path):
    zones = np.arange(12) % 2
    results = run(
        "covariance_matrix",
        POINTS=data(z=zones),
        NAME_FIELD="name",
        VALUE_FIELD="k",
        ZONE_FIELD="z",
        LOG_TRANSFORM=True,
        **MODEL,
        REALISATIONS=2000,
        OUTPUT=tmp_path / "m" / "k.mat",
        OUTPUT_UNCERTAINTY=tmp_path / "k.unc",
        OUTPUT_ENSEMBLE=tmp_path / "k.csv",
        OUTPUT_REALISATIONS="memory:",
    )
    expected = (0.05 - GAMMA(PLACES, PLACES)) * (zones == zones[:, None])
    matrix, names = matrix_in(tmp_path / "m" / "k.mat")
    assert_allclose(matrix, expected, atol=1e-13)
    assert names[:2] == ["p0", "p1"]
    assert "file m/k.mat\n" in (tmp_path / "k.unc").read_text()
    draws = np.loadtxt(tmp_path / "k.csv", delimiter=",", skiprows=1)[:, 1:]
    assert_allclose(np.log10(draws).mean(axis=0), np.log10(VALUES), atol=0.02)
    assert_allclose(np.cov(np.log10(draws).T), expected, atol=0.006)
    assert_allclose(column(results["OUTPUT_REALISATIONS"], "value"), draws.ravel())


def test_settings_by_point_in_3d_and_the_points_alone(tmp_path):
    stack = points([(WEST, SOUTH, 0), (WEST, SOUTH, 5)], s=[1, np.nan])
    run(
        "covariance_matrix",
        POINTS=stack,
        USE_Z=True,
        RANGE=300,
        RANGE_VERTICAL=15,
        SILL=4,
        SILL_FIELD="s",
        OUTPUT=tmp_path / "a",
    )
    assert_allclose(matrix_in(tmp_path / "a")[0], [[1, 2 / np.e], [2 / np.e, 4]])
    run("covariance_matrix", POINTS=data(), OUTPUT=tmp_path / "a")
    matrix, names = matrix_in(tmp_path / "a")
    assert names[0] == "pp01"
    assert np.linalg.eigvalsh(matrix)[0] > 0.1 < np.triu(matrix, 1).max()


def test_a_field_is_the_same_on_a_raster_a_layer_and_an_array(tmp_path):
    cells = points(cell_centres(10, 10, 100, WEST, SOUTH), n=np.arange(100))
    results = run(
        "random_fields",
        RANGE=300,
        MEAN=7,
        REALISATIONS=3,
        **GRID,
        TARGET_LAYER=cells,
        OUTPUT=TEMPORARY,
        OUTPUT_FEATURES=tmp_path / "f.gpkg",
        OUTPUT_ARRAY=tmp_path / "f.ref",
    )
    raster = read_raster(results["OUTPUT"])
    assert (raster.crs, raster.bands[2]) == ("EPSG:32612", "realisation 3")
    assert_allclose(column(tmp_path / "f.gpkg", "value"), raster.values.ravel(), atol=1e-7)
    assert_array_equal(column(tmp_path / "f.gpkg", "realisation"), np.repeat([1, 2, 3], 100))
    assert_allclose(np.loadtxt(tmp_path / "f.ref"), raster.values.ravel(), atol=1e-7)
    assert raster.values.mean() == pytest.approx(7, abs=0.5)


def test_fields_follow_a_raster_of_bearings(tmp_path):
    bearings = np.where(np.arange(80) < 40, 0.0, 90.0) * np.ones((60, 1))
    bearings[0, 0] = np.nan
    path, log = write_raster(tmp_path / "b.tif", bearings, (WEST, 10, 0, SOUTH, 0, -10)), Log()
    results = run(
        "random_fields",
        log,
        VARIOGRAM_MODEL=1,
        RANGE=200,
        ANISOTROPY=5,
        BEARING_RASTER=path,
        REALISATIONS=8,
        OUTPUT=TEMPORARY,
    )
    values = read_raster(results["OUTPUT"]).values
    assert np.isnan(values).sum() == 8
    assert "Left 1 target empty" in log.warnings
    steps = [
        np.nanmean(np.diff(half, axis=axis) ** 2) / 2
        for half in np.split(values, 2, 2)
        for axis in (1, 2)
    ]
    assert_allclose(steps, [0.0749, 0.367, 0.367, 0.0749], rtol=0.1)


def test_fields_in_3d_fill_bands_and_the_layers_of_a_model(tmp_path):
    common = {"RANGE": 500, "RANGE_VERTICAL": 20, "REALISATIONS": 2, "LOG_TRANSFORM": True}
    raster = read_raster(
        run("random_fields", **common, **GRID, TARGET_ELEVATIONS="0, 0.01", OUTPUT=TEMPORARY)[
            "OUTPUT"
        ]
    )
    assert raster.bands[1:3] == ["realisation 1, elevation 0.01", "realisation 2, elevation 0"]
    assert (
        np.log10(raster.values[0] / raster.values[1]).std()
        < 0.1
        < np.log10(raster.values[0] / raster.values[2]).std()
    )
    run(
        "random_fields",
        **common,
        USE_Z=True,
        MODEL_GRID=ROOT / "examples/site/site.dis.grb",
        OUTPUT_ARRAY=tmp_path / "k",
    )
    array = np.loadtxt(tmp_path / "k")
    assert (array.shape, (array < 1e30).sum()) == ((240, 50), 2 * 5178)


def simulate(log=None, **more):
    return run(
        "conditional_simulation",
        log,
        **{"POINTS": data(), "VALUE_FIELD": "k", "LOG_TRANSFORM": True, **MODEL, **GRID, **more},
    )


def test_summaries_are_those_of_the_members_and_of_kriging():
    names = "OUTPUT", "OUTPUT_STD", "OUTPUT_QUANTILES", "OUTPUT_PROBABILITY", "OUTPUT_REALISATIONS"
    results = simulate(REALISATIONS=600, THRESHOLD=3, **dict.fromkeys(names, TEMPORARY))
    mean, deviation, quantiles, exceedance, members = (
        read_raster(results[name]).values.reshape(-1, 100) for name in names
    )
    logs = np.log10(members)
    assert_allclose(members[:, 32], VALUES[0])
    assert_allclose(np.log10(mean[0]), logs.mean(axis=0))
    assert_allclose(deviation[0], logs.std(axis=0, ddof=1), atol=1e-12)
    assert_allclose(
        np.log10(quantiles), np.quantile(logs, [0.1, 0.5, 0.9], axis=0), atol=0.1 * 0.05**0.5
    )
    assert_allclose(exceedance[0], (members > 3).mean(axis=0))
    kriged, variance = ordinary_kriging(PLACES, np.log10(VALUES), cell_centres(10, 10, 100), GAMMA)
    spread = np.sqrt(np.abs(variance))
    assert (np.abs(logs.mean(axis=0) - kriged) <= 4 * spread / 600**0.5 + 1e-9).all()
    assert_allclose(deviation[0], spread, rtol=0.12, atol=1e-7)
    assert_allclose(exceedance[0], norm.sf(np.log10(3), kriged, spread + 1e-9), atol=0.08)
    few = read_raster(
        simulate(REALISATIONS=2, OUTPUT_REALISATIONS=TEMPORARY)["OUTPUT_REALISATIONS"]
    )
    assert_array_equal(few.values.reshape(2, 100), members[:2])


def test_features_honour_the_data_and_a_drift_carries_beyond_them():
    plane = points(PLACES + ORIGIN, k=5 + PLACES[:, 0] / 10)
    targets = points(np.array([PLACES[3], (2000, 500)]) + ORIGIN, n=[1, 2])
    results = simulate(
        POINTS=plane,
        LOG_TRANSFORM=False,
        POLYNOMIAL=1,
        TARGET_LAYER=targets,
        THRESHOLD=150,
        PERCENTILES="2.5",
        OUTPUT_FEATURES="memory:",
        OUTPUT_FEATURE_REALISATIONS="memory:",
    )
    mean, spread, low, exceedance = (
        column(results["OUTPUT_FEATURES"], name) for name in ("value", "std", "p2_5", "exceedance")
    )
    assert_allclose(mean, [5 + PLACES[3, 0] / 10, 205], atol=0.2)
    assert spread[0] < 1e-9 < 0.05**0.5 < spread[1]
    assert low[1] == pytest.approx(205 - 1.96 * spread[1], abs=spread[1])
    assert exceedance == [0, 1]
    assert np.mean(column(results["OUTPUT_FEATURE_REALISATIONS"], "value")[1::2]) == pytest.approx(
        mean[1]
    )


def test_the_measurements_alone_give_a_map():
    raster = read_raster(
        run(
            "conditional_simulation",
            POINTS=data(),
            VALUE_FIELD="k",
            REALISATIONS=5,
            OUTPUT=TEMPORARY,
        )["OUTPUT"]
    )
    assert VALUES.min() < raster.values.mean() < VALUES.max()


@pytest.mark.slow
def test_memory_does_not_grow_with_the_number_of_realisations():
    peaks = []
    for count in 10, 10, 400:
        tracemalloc.start()
        simulate(CELL_SIZE=4, REALISATIONS=count, OUTPUT_QUANTILES=TEMPORARY)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 400 * 62_500 * 8 / 5


@pytest.mark.parametrize(
    ("algorithm", "message", "more"),
    [
        ("random_fields", "between 1 and 10000", {"REALISATIONS": 10_001}),
        ("random_fields", "limit is 100,000,000", {"REALISATIONS": 101, "CELL_SIZE": 1}),
        ("random_fields", "power model has no sill", {"VARIOGRAM_MODEL": 3}),
        ("random_fields", "not a valid covariance", {"VARIOGRAM_MODEL": 4}),
        ("random_fields", "mean is 0", {"MEAN": 0, "LOG_TRANSFORM": True}),
        ("random_fields", r"need 'Range'", {"RANGE": None}),
        ("random_fields", "no targets", {"EXTENT": None}),
        ("random_fields", "only in 3-D", {"RANGE_VERTICAL": 5}),
        ("conditional_simulation", "between 1 and 10000", {"REALISATIONS": 10**6}),
        ("conditional_simulation", "not a valid covariance", {"VARIOGRAM_MODEL": 4}),
        ("conditional_simulation", "needs 'Threshold'", {"OUTPUT_PROBABILITY": TEMPORARY}),
        (
            "conditional_simulation",
            "percentile is 101",
            {"PERCENTILES": "101", "OUTPUT_QUANTILES": TEMPORARY},
        ),
        ("covariance_matrix", "power model has no sill", {"VARIOGRAM_MODEL": 3}),
        ("covariance_matrix", "sill is -1", {"SILL": -1}),
        ("covariance_matrix", "PEST cannot use these names", {"NAME_FIELD": "k"}),
    ],
)
def test_bad_input_is_refused(algorithm, message, more):
    with pytest.raises(QgsProcessingException, match=message):
        run(
            algorithm,
            **{"POINTS": data(), "VALUE_FIELD": "k", **MODEL, **GRID, "OUTPUT": TEMPORARY, **more},
        )
