"""The drop-in class: the library's reference cases, and the right answers where it is wrong."""

import logging

import numpy as np
import pytest
from numpy.testing import assert_allclose

from aquikrig.core.modflow.grid_files.grid_specification import read_grid_specification
from aquikrig.core.pestutils import KrigType, PestUtilsLib, PestUtilsLibError, VarioType, enum

from support import (
    assert_same_factors,
    cell_centres,
    ordinary_kriging,
    read_text_factors,
    scatter,
    variogram,
)

LIBRARY = PestUtilsLib(logger_level=logging.ERROR)


@pytest.fixture
def case(samples):
    folder = samples / "pestutils-cases"
    cells = read_grid_specification(folder / "rectmodel.spc")[np.arange(20_000)]
    x, y, zones, values = np.loadtxt(folder / "pp.dat", usecols=(1, 2, 3, 4)).T
    places = (x, y, zones.astype(int), *cells.T, np.loadtxt(folder / "zones.inf", int))
    return folder, places, values, lambda name: np.loadtxt(folder / name).ravel()


def test_reference_case_with_a_varying_variogram(engine, case, tmp_path):
    folder, places, values, array = case
    shape = array("aa.ref"), array("anis.ref"), array("bearing.ref")
    count = LIBRARY.calc_kriging_factors_2d(
        *places, "spher", "ordinary", *shape, 1e20, 20, 10, tmp_path / "f", "text"
    )
    result = LIBRARY.krige_using_file(
        tmp_path / "f", "text", 20_000, "ordinary", "log", values, None, 1.1e30
    )
    assert count == result["icount_interp"] == 19_895
    assert_same_factors(tmp_path / "f", folder / "factors.dat.std", 1e-6)
    filled = places[-1] != 0
    assert_allclose(
        result["targval"][filled], array("interpolated.ref.std")[filled], atol=8e-5, rtol=0
    )
    assert (result["targval"][~filled] == 1.1e30).all()


def test_reference_case_with_the_automatic_variogram(engine, case, tmp_path):
    folder, places, values, array = case
    LIBRARY.calc_kriging_factors_auto_2d(
        *places, "simple", array("anis.ref"), array("bearing.ref"), tmp_path / "f", 1
    )
    result = LIBRARY.krige_using_file(
        tmp_path / "f", 1, 20_000, 0, 0, values, array("mean.ref"), 1.1e30
    )
    assert_same_factors(tmp_path / "f", folder / "factors1.dat.std", 1e-5)
    filled = places[-1] != 0
    assert_allclose(
        result["targval"][filled], array("interpolated1.ref.std")[filled], atol=5e-5, rtol=0
    )


@pytest.fixture
def weights(tmp_path):
    """The weights, by source number, of the last of some targets on the x axis."""

    def solve(sources, targets, kind, length, krigtype=1, radius=1e20, least=1):
        zeros = np.zeros(len(sources)), np.zeros(len(targets))
        LIBRARY.calc_kriging_factors_2d(
            sources,
            zeros[0],
            1,
            targets,
            zeros[1],
            1,
            kind,
            krigtype,
            length,
            1,
            0,
            radius,
            99,
            least,
            tmp_path / "f",
            1,
        )
        _, _, numbers, found = read_text_factors(tmp_path / "f")[-1]
        return np.array(found)[np.argsort(numbers)]

    return solve


def test_inverse_distance_uses_the_true_power():
    assert LIBRARY.ipd_interpolate_2d(
        [1, -2], [0, 0], 1, [1, 0], [0, 5], [0, 0], [1, 0], "none", 1, 0, 2
    ) == pytest.approx([0.8, 0])


def test_tiny_units_and_distant_targets_do_not_change_the_weights(weights):
    assert weights([0, 0.001], [0.00025], "exp", 0.001) == pytest.approx([0.742, 0.258], abs=5e-4)
    assert weights([7000000.1, 7000001.1], [0, 7000000.35], "exp", 1) == pytest.approx(
        [0.742, 0.258], abs=5e-4
    )
    assert weights([5, 5.0003, 9], [6], "exp", 1).sum() == pytest.approx(1)


def test_the_power_model_is_solved_with_the_variogram(weights):
    assert weights([0, 0.1, 0.3], [0.04], "pow", 1) == pytest.approx([0.6, 0.4, 0])


def test_gaussian_systems_keep_double_precision_and_warn_when_that_is_not_enough(tmp_path, caplog):
    sources, values, library = cell_centres(5, 5, 100, -50, -50), scatter(25)[1], PestUtilsLib()

    def estimate(length):
        library.calc_kriging_factors_2d(
            *sources.T, 1, [130], [170], 1, 3, 1, length, 1, 0, 1e9, 25, 1, tmp_path / "f", 0
        )
        return library.krige_using_file(tmp_path / "f", 0, np.int64(1), 1, 0, values, None, 0)[
            "targval"
        ]

    assert estimate(300) == pytest.approx(
        ordinary_kriging(sources, values, [[130, 170]], variogram(2, 300 * 3**0.5))[0], 1e-5
    )
    assert "conditioned" not in caplog.text
    assert np.isfinite(estimate(1000))
    assert "conditioned" in caplog.text


def test_3d_zones_come_in_the_order_listed_whatever_their_size(tmp_path):
    sources, targets, zones = scatter(63, 0, 3)[0], scatter(4, 1, 3)[0], np.repeat([1, 2], [3, 60])
    shapes = ["exp", VarioType.spher], 500, 400, [100, 50], 0, 0, 0
    LIBRARY.calc_kriging_factors_3d(
        *sources.T,
        zones,
        *targets.T,
        [2, 1, 0, 2],
        [1, 2],
        1,
        *shapes,
        1e9,
        1e9,
        1e9,
        60,
        1,
        tmp_path / "f",
        1,
    )
    assert [(record[0], len(record[2])) for record in read_text_factors(tmp_path / "f")] == [
        (2, 3),
        (1, 60),
        (4, 60),
    ]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (("pow", 3), "exponent"),
        (("pow", 1, "simple"), "power model"),
        (("exp", 0), "range is 0"),
        (("exp", -3), "above 0"),
        ((9, 1), "VarioType"),
        (("exp", 1, 1, 2.0, 2), "Target 1 has fewer"),
    ],
)
def test_failures_raise_the_library_error_and_spare_the_old_file(
    weights, tmp_path, settings, message
):
    (tmp_path / "f").write_text("old")
    with pytest.raises(PestUtilsLibError, match=message) as caught:
        weights([1, 5], [0, 3], *settings)
    assert isinstance(caught.value, Exception)
    assert LIBRARY.retrieve_error_message() == str(caught.value)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_applying_checks_the_file(weights, tmp_path):
    weights([1, 5], [0], "exp", 1)
    for arguments, message in (
        ((2, 1, 0, [1, 2]), "1 targets"),
        ((1, 0, 0, [1, 2]), "ordinary"),
        ((1, 1, 1, [1, 0]), "above 0"),
    ):
        with pytest.raises(PestUtilsLibError, match=message):
            LIBRARY.krige_using_file(tmp_path / "f", 1, *arguments, None, 0)
    with pytest.raises(FileNotFoundError):
        LIBRARY.krige_using_file(tmp_path / "absent", 1, 1, 1, 0, [1, 2], None, 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"zns": [1.0, 1.0]}, "integers"),
        ({"znt": True}, "integers"),
        ({"ncs": [0]}, "ncs"),
        ({"ect": [[0]]}, "1-D"),
        ({"transtype": "LOG"}, "no option"),
    ],
)
def test_malformed_arguments_are_value_errors(change, message):
    arguments = {
        "ecs": [1, 2],
        "ncs": [0, 0],
        "zns": 1,
        "sourceval": [1, 2],
        "ect": [0],
        "nct": [0],
        "znt": 1,
    }
    with pytest.raises(ValueError, match=message):
        LIBRARY.ipd_interpolate_2d(
            **{**arguments, "transtype": 0, "anis": 1, "bearing": 0, "invpow": 2, **change}
        )


def test_enums_and_one_log_record_for_each_operation(caplog):
    assert enum.KrigType.get_valid_options() == {0: "simple", 1: "ordinary"}
    assert KrigType.get_value("ordinary") == 1
    PestUtilsLib().ipd_interpolate_2d([1, 2], [0, 0], 1, [1, 2], [0], [0], 1, 0, 1, 0, 2)
    assert [(record.name, record.levelname) for record in caplog.records] == [
        ("PestUtilsLib", "INFO")
    ]
