import inspect
import logging

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pypestutils.pestutilslib import PestUtilsLib as Fortran

from aquikrig.core.pestutils import PestUtilsLib

from support import assert_same_factors, scatter

OURS, THEIRS = PestUtilsLib(logger_level=logging.ERROR), Fortran(logger_level=logging.ERROR)
RANDOM = np.random.default_rng(5)
(SOURCES, VALUES), TARGETS = scatter(60, 0, 3), scatter(150, 1, 3)[0]
ZONES, TARGET_ZONES = RANDOM.integers(0, 3, 60), RANDOM.integers(0, 3, 150)
PLANE = (*SOURCES.T[:2], ZONES, *TARGETS.T[:2], TARGET_ZONES)
SPACE = (*SOURCES.T, ZONES, *TARGETS.T, TARGET_ZONES)
RATIOS, BEARINGS = RANDOM.uniform(0.5, 3, 150), RANDOM.uniform(-180, 180, 150)


def compare(tmp_path, method, arguments, tolerance):
    counts = [
        getattr(library, method)(*arguments, tmp_path / name, "text")
        for name, library in (("a", OURS), ("b", THEIRS))
    ]
    assert counts[0] == counts[1]
    assert_same_factors(tmp_path / "a", tmp_path / "b", tolerance)


def test_signatures_are_the_same():
    methods = [name for name in dir(PestUtilsLib) if not name.startswith("_")]
    assert len(methods) >= 7
    for name in methods:
        assert [*inspect.signature(getattr(OURS, name)).parameters] == [
            *inspect.signature(getattr(THEIRS, name)).parameters
        ]


@pytest.mark.parametrize("most", [8, 100])
@pytest.mark.parametrize(
    ("kind", "krigtype", "length", "tolerance"),
    [
        ("spher", 1, 500.0, 3e-6),
        ("exp", 0, RATIOS * 100, 3e-6),
        ("gauss", 1, 60.0, 3e-5),
        ("pow", 1, 1.2, 1e-4),
    ],
)
def test_2d_weights(tmp_path, kind, krigtype, length, tolerance, most):
    for shape in (RATIOS, BEARINGS), (2.0, 30.0):
        compare(
            tmp_path,
            "calc_kriging_factors_2d",
            (*PLANE, kind, krigtype, length, *shape, 5000.0, most, 2),
            tolerance,
        )


@pytest.mark.parametrize("krigtype", [0, 1])
def test_automatic_weights(tmp_path, krigtype):
    compare(tmp_path, "calc_kriging_factors_auto_2d", (*PLANE, krigtype, RATIOS, BEARINGS), 3e-6)


def test_automatic_weights_of_a_lone_source(tmp_path):
    compare(
        tmp_path,
        "calc_kriging_factors_auto_2d",
        ([5.0], [5.0], 1, *TARGETS.T[:2], 1, 0, 1.0, 0.0),
        3e-6,
    )


@pytest.mark.parametrize("krigtype", [0, 1])
def test_3d_weights(tmp_path, krigtype):
    zones = np.maximum(ZONES, 1)
    shapes = (
        [2, 1],
        [400.0, 900.0],
        [300.0, 500.0],
        150.0,
        [30.0, -70.0],
        [20.0, -10.0],
        [40.0, -25.0],
    )
    arguments = (
        *SOURCES.T,
        zones,
        *TARGETS.T,
        TARGET_ZONES,
        [2, 1],
        krigtype,
        *shapes,
        1500.0,
        1000.0,
        700.0,
        10,
        1,
    )
    compare(tmp_path, "calc_kriging_factors_3d", arguments, 5e-6)


@pytest.mark.parametrize("form", ["binary", "text"])
@pytest.mark.parametrize(("writer", "reader"), [(OURS, THEIRS), (THEIRS, OURS)])
def test_each_reads_the_others_files(tmp_path, form, writer, reader):
    writer.calc_kriging_factors_auto_2d(*PLANE, "simple", RATIOS, BEARINGS, tmp_path / "f", form)
    first, second = (
        library.krige_using_file(tmp_path / "f", form, 150, "simple", "log", VALUES, RATIOS, -1.0)
        for library in (writer, reader)
    )
    assert first["icount_interp"] == second["icount_interp"] == (TARGET_ZONES > 0).sum()
    assert_allclose(first["targval"], second["targval"], rtol=1e-6)


def test_inverse_distance_once_its_power_is_corrected():
    def both(method, places, *shape):
        split = len(places) // 2
        arguments = (*places[:split], VALUES, *places[split:], "log", *shape)
        return getattr(OURS, method)(*arguments, 3.0), getattr(THEIRS, method)(*arguments, 9 / 4)

    assert_allclose(*both("ipd_interpolate_2d", PLANE, RATIOS, BEARINGS), rtol=1e-11)
    assert_allclose(
        *both("ipd_interpolate_3d", SPACE, 5.0, RATIOS, 0.5, BEARINGS, 25.0, BEARINGS / 2),
        rtol=1e-11,
    )
