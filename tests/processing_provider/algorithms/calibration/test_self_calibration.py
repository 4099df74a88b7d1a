import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsProcessingException
from scipy.special import exp1

from aquifers import AVRA_PARAMETERS
from layers import Log, box, column, layer, points, read_raster, run
from support import EXAMPLES


def strip(**changes):
    """Even flow between two rivers, where T is 20 and the heads are 10 less a hundredth of x."""
    rivers = layer("LineString", [f"LineString({x} 0, {x} 300)" for x in (50, 950)], h=[9.5, 0.5])
    return {
        "POINTS": points([(150, 50), (850, 250)], t=[20, 20]),
        "VALUE_FIELD": "t",
        "HEAD_POINTS": points([(350, 150), (620, 80)], h=[6.5, 3.8], name=["a", "b"]),
        "HEAD_FIELD": "h",
        "FIXED_HEADS": rivers,
        "FIXED_HEAD_FIELD": "h",
        "EXTENT": "0,1000,0,300",
        "CELL_SIZE": 100,
        "RANGE": 500,
        "SILL": 1,
        **changes,
    }


def test_avra_valley_from_its_files(tmp_path):
    rasters = {name: tmp_path / f"{name}.tif" for name in ("OUTPUT", "OUTPUT_HEADS")}
    result = run(
        "self_calibration",
        **AVRA_PARAMETERS,
        **rasters,
        CALIBRATE_BOUNDARIES=True,
        OUTPUT_RESIDUALS="memory:",
        OUTPUT_BOUNDARIES="memory:",
        OUTPUT_REPORT=tmp_path / "report.html",
    )
    field, heads = (read_raster(path).values for path in rasters.values())
    x, y, levels = np.loadtxt(
        EXAMPLES / "avra-valley" / "heads.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3)
    ).T
    residuals = levels - heads[15 - (y // 5280).astype(int), (x // 5280).astype(int)]
    assert_allclose(column(result["OUTPUT_RESIDUALS"], "residual"), residuals, atol=1e-9)
    assert result["SSR"] == pytest.approx(residuals @ residuals)
    assert result["SSR"] <= 250
    assert result["LN_T_STD"] == pytest.approx(np.log(field).std())
    initial, value = (
        np.array(column(result["OUTPUT_BOUNDARIES"], n)) for n in ("initial", "value")
    )
    assert 0.01 < np.abs(value / initial - 1).max() <= 0.5 + 1e-12
    assert (tmp_path / "report.html").read_text().count("<svg") == 2


def test_the_outputs_of_an_ensemble_agree_with_its_members(tmp_path):
    files = {n: tmp_path / f"{n}.tif" for n in ("OUTPUT", "OUTPUT_STD", "OUTPUT_REALISATIONS")}
    run("self_calibration", **strip(REALISATIONS=4, **files), OUTPUT_REPORT=tmp_path / "r.html")
    mean, deviation, members = (read_raster(path).values for path in files.values())
    assert_allclose(np.log(mean), np.log(members).mean(axis=0))
    assert_allclose(deviation, np.log(members).std(axis=0, ddof=1), atol=1e-12)
    assert_allclose(members[:, 2, 1], 20)


def test_a_polygon_bounds_the_aquifer(tmp_path):
    aquifer = layer("Polygon", [box(0, 0, 1000, 200)])
    result = run("self_calibration", **strip(AQUIFER=aquifer, OUTPUT_HEADS=tmp_path / "h.tif"))
    heads = read_raster(result["OUTPUT_HEADS"]).values
    assert np.isnan(heads[0]).all()
    assert_allclose(heads[1:], [np.arange(9.5, 0, -1)] * 2)


def test_a_log_structure_file_is_converted_to_natural_logs(tmp_path):
    (tmp_path / "s.txt").write_text(
        "STRUCTURE s\nNUGGET 0\nTRANSFORM log\nNUMVARIOGRAM 1\nVARIOGRAM v 0.1\nEND STRUCTURE\n"
        "VARIOGRAM v\nVARTYPE 1\nBEARING 0\nA 20000\nANISOTROPY 1\nEND VARIOGRAM\n"
    )
    typed = {"NUGGET": 0, "SILL": 0.1 * np.log(10) ** 2, "RANGE": 20_000, "ANISOTROPY": 1}
    filed = {
        **dict.fromkeys([*typed, "BEARING", "VARIOGRAM_MODEL"]),
        "VARIOGRAM_FILE": tmp_path / "s.txt",
    }
    first, second = (
        run("self_calibration", **{**AVRA_PARAMETERS, **each})["SSR"] for each in (typed, filed)
    )
    assert first == pytest.approx(second, rel=1e-6)


def test_a_dated_pumping_test_finds_the_transmissivity(tmp_path):
    days, radius = np.array([1, 2, 4, 1, 2, 4]), np.repeat([60, 120], 3)
    drawdown = 500 / (4 * np.pi * 80) * exp1(radius**2 * 0.01 / (4 * 80 * days))
    heads = points(
        [(610 + r, 610) for r in radius], h=-drawdown, date=[f"2024-03-0{1 + d}" for d in days]
    )
    result = run(
        "self_calibration",
        **strip(
            POINTS=points([(9e5, 0), (0, 9e5)], t=[30, 30]),
            HEAD_POINTS=heads,
            FIXED_HEADS=points([(10, 10)], h=[0]),
            EXTENT="0,1220,0,1220",
            CELL_SIZE=20,
            RANGE=1e5,
        ),
        WELLS=points([(610, 610)], q=[500], date=["2024-03-01"]),
        RATE_FIELD="q",
        STORAGE=0.01,
        HEAD_EVENT_FIELD="date",
        WELL_EVENT_FIELD="date",
        OUTPUT=tmp_path / "t.tif",
        OUTPUT_HEADS=tmp_path / "h.tif",
        OUTPUT_RESIDUALS="memory:",
        OUTPUT_REPORT=tmp_path / "r.html",
    )
    assert_allclose(read_raster(result["OUTPUT"]).values[25:35, 25:35], 80, rtol=0.05)
    assert read_raster(result["OUTPUT_HEADS"]).bands == ["2024-03-02", "2024-03-03", "2024-03-05"]


def test_heads_outside_the_model_are_named():
    log, heads = Log(), points([(350, 150), (5000, 80)], h=[6.5, 3.8], name=["a", "far"])
    run("self_calibration", log, **strip(HEAD_POINTS=heads))
    assert "far at (5000, 80)" in log.warnings


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda: {"POINTS": points([(150, 50), (850, 250)], t=[20, 0])}, r"row 2 at \(850, 250\)"),
        (lambda: {"FIXED_HEADS": points([(50, 50)], h=[np.nan])}, "No row of .* has a value"),
        (lambda: {"FIXED_HEADS": points([(5e3, 50)], h=[1])}, r"fixed head .*\(5000, 50\)"),
        (lambda: {"WELLS": points([(-5, 50)], q=[1]), "RATE_FIELD": "q"}, r"well .*\(-5, 50\)"),
        (lambda: {"STORAGE": 0.1}, "needs 'Event field of the heads'"),
        (lambda: {"HEAD_ERROR": 0}, "head error"),
        (lambda: {"CELL_SIZE": 0.5}, "limit is 500,000"),
        (lambda: {"NORMAL_SCORE": True}, "2 or more"),
        (lambda: {"SCHEDULER": "my cluster"}, "tcp://host:port"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("self_calibration", **strip(**change()))


@pytest.mark.parametrize("transient", [False, True])
def test_a_model_in_mixed_units_is_the_same_model(transient, tmp_path):
    """Heads are depths in feet, on a map in metres, with T in gpd/ft and pumping in L/s."""
    foot, dates = 0.3048, {"date": ["2024-03-03", "2024-03-05"]}
    times = {"STORAGE": 0.001, "HEAD_EVENT_FIELD": "date", "WELL_EVENT_FIELD": "date"}

    def solve(name, **changes):
        outputs = {key: tmp_path / f"{name}{key}.tif" for key in ("OUTPUT", "OUTPUT_HEADS")}
        job = strip(**changes, **outputs, **(times if transient else {}), MAX_ITERATIONS=0)
        return run("self_calibration", **job, RATE_FIELD="q"), *map(read_raster, outputs.values())

    def well(rate):
        return points([(550, 150)], q=[rate], date=["2024-03-01"])

    places = [(350, 150), (620, 80)]
    metric, metric_t, metric_heads = solve(
        "m", HEAD_POINTS=points(places, h=[6.5, 3.8], **dates), WELLS=well(43.2), RECHARGE=2e-4
    )
    mixed, mixed_t, mixed_heads = solve(
        "ft",
        POINTS=points([(150, 50), (850, 250)], t_gpd_ft=[20 * foot / 3.785411784e-3] * 2),
        VALUE_FIELD="t_gpd_ft",
        HEAD_POINTS=points(places, h=50 - np.array([6.5, 3.8]) / foot, toc_ft=[50, 50], **dates),
        REFERENCE_FIELD="toc_ft",
        FIXED_HEADS=layer(
            "LineString", [f"LineString({x} 0, {x} 300)" for x in (50, 950)], h_m=[9.5, 0.5]
        ),
        FIXED_HEAD_FIELD="h_m",
        WELLS=well(0.5),
        RATE_UNIT="L/s",
        RECHARGE=2e-4 / foot,
    )
    assert_allclose(mixed_heads.values * foot, metric_heads.values, rtol=1e-6)
    assert_allclose(mixed_t.values * foot**2, metric_t.values, rtol=1e-6)
    assert mixed["SSR"] * foot**2 == pytest.approx(metric["SSR"], rel=1e-6)


def test_a_head_from_a_pumping_well_is_compared_but_not_fitted():
    heads = points([(350, 150), (620, 80), (550, 150)], h=[6.5, 3.8, -9], name=["a", "b", "PW"])
    job = strip(HEAD_POINTS=heads, WELLS=points([(550, 150)], q=[5]), RATE_FIELD="q")
    log = Log()
    result = run("self_calibration", log, **job, OUTPUT_RESIDUALS="memory:")
    assert column(result["OUTPUT_RESIDUALS"], "weight") == [1, 1, 0]
    assert "while the well pumps: PW." in log.warnings
