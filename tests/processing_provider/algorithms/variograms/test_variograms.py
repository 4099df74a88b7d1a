import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsProcessingException

from hydraulics import random_field
from layers import column, points, read_raster, run
from support import EXAMPLES, ordinary_kriging, scatter, variogram

PLACES = scatter(120)[0]
FIELD = random_field(PLACES, variogram(0, 400, 0.3, 0.05), 0.35, 3)


def test_the_thesis_cross_validation_of_north_avra_valley(tmp_path):
    model = {
        "VARIOGRAM_MODEL": 1,
        "RANGE": 24350,
        "ANISOTROPY": 24350 / 14000,
        "BEARING": 135,
        "SILL": 0.306,
        "NUGGET": 0.056,
    }
    result = run(
        "cross_validate",
        POINTS=EXAMPLES / "avra-valley/wells.csv",
        VALUE_FIELD="ln_t",
        NAME_FIELD="name",
        **model,
        OUTPUT="memory:",
        OUTPUT_REPORT=tmp_path / "r.html",
    )
    assert_allclose(
        [result["MSE"], result["NORMALISED_MSE"], result["CORRELATION"]],
        [0.2705, 1.589, 0.530],
        atol=5e-4,
    )
    errors, scores = (np.array(column(result["OUTPUT"], name)) for name in ("error", "z_score"))
    assert_allclose(
        [errors.mean(), np.mean(scores**2)], [result["MEAN_ERROR"], result["NORMALISED_MSE"]]
    )
    assert column(result["OUTPUT"], "name")[np.abs(scores).argmax()] in (
        tmp_path / "r.html"
    ).read_text("utf-8")


@pytest.mark.parametrize("most", [0, 9])
def test_leave_one_out_is_ordinary_kriging_without_the_point(most):
    output = run(
        "cross_validate",
        POINTS=points(PLACES, z=FIELD),
        VALUE_FIELD="z",
        RANGE=400,
        SILL=0.3,
        MAX_POINTS=most,
        OUTPUT="memory:",
    )["OUTPUT"]
    expected = ordinary_kriging(
        PLACES[1:], FIELD[1:], PLACES[:1], variogram(0, 400, 0.3), most or None
    )[:, 0]
    assert_allclose(
        [column(output, name)[0] for name in ("estimate", "variance", "error")],
        [*expected, expected[0] - FIELD[0]],
    )


def test_a_second_layer_is_checked_against_the_very_map(tmp_path):
    fitted, others = points(PLACES[:90], z=FIELD[:90]), points(PLACES[90:], seen=FIELD[90:])
    model = {
        "POINTS": fitted,
        "VALUE_FIELD": "z",
        "POLYNOMIAL": 1,
        "WELLS": points([[500, 500]], q=[9]),
        "RATE_FIELD": "q",
    }
    checked = run(
        "cross_validate",
        **model,
        VALIDATION_POINTS=others,
        VALIDATION_FIELD="seen",
        OUTPUT="memory:",
        OUTPUT_REPORT=tmp_path / "r.html",
    )
    mapped = run("drift_kriging", **model, TARGET_LAYER=others, OUTPUT_FEATURES="memory:")[
        "OUTPUT_FEATURES"
    ]
    assert_allclose(column(checked["OUTPUT"], "estimate"), column(mapped, "value"))
    assert_allclose(column(checked["OUTPUT"], "variance"), column(mapped, "variance"))
    assert checked["MSE"] == pytest.approx(np.mean((column(mapped, "value") - FIELD[90:]) ** 2))


@pytest.mark.parametrize("model", [0, 2, 3])
@pytest.mark.parametrize("algorithm", ["pilot_point_kriging", "drift_kriging"])
def test_the_structure_file_gives_the_same_map_as_the_figures(tmp_path, algorithm, model):
    data = {"POINTS": points(PLACES[:60], k=10 ** FIELD[:60]), "VALUE_FIELD": "k"}
    figures = run(
        "fit_variogram",
        **data,
        LOG_TRANSFORM=True,
        VARIOGRAM_MODEL=model,
        FIT_ANISOTROPY=True,
        OUTPUT_VARIOGRAM=tmp_path / "s.dat",
    )
    del figures["OUTPUT_VARIOGRAM"]
    maps = [
        read_raster(
            run(algorithm, **data, **settings, CELL_SIZE=100, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
        ).values
        for settings in (
            {"VARIOGRAM_FILE": tmp_path / "s.dat"},
            {**figures, "VARIOGRAM_MODEL": model, "LOG_TRANSFORM": True},
        )
    ]
    assert_allclose(*maps, rtol=1e-7)


def test_the_report_table_and_map_by_event(tmp_path):
    data = points(PLACES, z=FIELD + 50 * (np.arange(120) < 60), e=["$a"] * 60 + ["<b>"] * 60)
    result = run(
        "fit_variogram",
        POINTS=data,
        VALUE_FIELD="z",
        EVENT_FIELD="e",
        PER_EVENT=True,
        LAG_COUNT=1,
        MAX_LAG=2000,
        OUTPUT_TABLE="memory:",
        OUTPUT_MAP="TEMPORARY_OUTPUT",
        OUTPUT_REPORT=tmp_path / "r.html",
    )
    # Over all pairs, the semivariance is the sample variance.
    variances = FIELD.reshape(2, 60).var(axis=1, ddof=1)
    gammas = column(result["OUTPUT_TABLE"], "gamma")
    assert_allclose([gammas[0], *gammas[-2:]], [variances.mean(), *variances])
    assert read_raster(result["OUTPUT_MAP"]).values[1, 1] == pytest.approx(variances.mean())
    html = (tmp_path / "r.html").read_text("utf-8")
    assert (html.count("<svg"), "<b>" in html, "&lt;b&gt;" in html) == (3, False, True)


def test_equal_values_leave_nothing_to_fit():
    with pytest.raises(QgsProcessingException, match="nothing to fit"):
        run("fit_variogram", POINTS=points(PLACES, z=np.full(120, 4.2)), VALUE_FIELD="z")
