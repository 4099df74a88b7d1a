import inspect
import logging

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pypestutils.pestutilslib import PestUtilsLib as Fortran

from aquikrig.core.geostats.overlays.overlay import Overlay, compute_blends
from aquikrig.core.pest.factor_files.overlay_factors import OverlayWriter
from aquikrig.core.pestutils import PestUtilsLib

from support import Recorder, assert_same_factors, scatter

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
    methods = [name for name in dir(Fortran) if not name.startswith("_")]
    assert len(methods) >= 27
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


def their_blend(*arguments):
    """The library's method blends in place, and then fails to return."""
    with pytest.raises(AttributeError):
        THEIRS.interpolate_blend_using_file(*arguments)
    return arguments[-1]


@pytest.mark.parametrize("form", ["binary", "text"])
@pytest.mark.parametrize(
    ("kind", "power"), [("polylinear", 2.0), ("polygonal", 2.5), ("polylinear", 0.0)]
)
def test_overlays_and_each_others_files(tmp_path, engine, form, kind, power):
    vertices, ids = SOURCES[:21, :2], np.repeat([7, 2, 5], [3, 12, 6])
    targets = np.vstack([TARGETS[:147, :2], vertices[:3]])
    arguments = (
        *vertices.T,
        ids,
        VALUES[:21] * 10,
        VALUES[21:42] * (ids != 2) * 9,
        kind,
        power,
        *targets.T,
        TARGET_ZONES,
    )
    counts = [
        library.calc_structural_overlay_factors(*arguments, tmp_path / name, form)
        for name, library in (("a", OURS), ("b", THEIRS))
    ]
    assert counts[0] == counts[1]
    for transform, lower, higher in ("none", "y", "y"), ("log", "n", "y"), ("log", "y", "n"):
        settings = form, transform, lower, higher, VALUES[:21]
        expected = their_blend(tmp_path / "b", *settings, RATIOS.copy())
        assert_allclose(their_blend(tmp_path / "a", *settings, RATIOS.copy()), expected, rtol=1e-8)
        found = OURS.interpolate_blend_using_file(tmp_path / "b", *settings, RATIOS)
        assert_allclose(found["targval"], expected, rtol=1e-8)
        assert found["icount_interp"] == counts[1]


@pytest.mark.parametrize("form", [0, 1])
def test_the_library_reads_an_overlay_file_without_its_zero_records(tmp_path, form):
    line, sizes = SOURCES[:3, :2], np.full(3, 20.0)
    THEIRS.calc_structural_overlay_factors(
        *line.T, 1, sizes, sizes, 0, 2, *TARGETS.T[:2], 1, tmp_path / "b", form
    )
    overlay = Overlay("", line, [np.arange(3)], [], sizes, sizes)
    with open(tmp_path / "a", "wb") as file, OverlayWriter(file, form, 3, 150) as writer:
        for blend in compute_blends([overlay], TARGETS, 2, Recorder()):
            writer.write(writer.encode(blend))
    assert 0 < writer.record_count < 100
    ours, theirs = (
        their_blend(tmp_path / name, form, 0, "y", "y", VALUES[:3], RATIOS.copy()) for name in "ab"
    )
    assert_allclose(ours, theirs, rtol=1e-8)


@pytest.mark.parametrize("model", ["spher", "exp", "gauss"])
def test_stationary_covariance_matrices(model):
    for method, arguments in {
        "build_covar_matrix_2d": (
            *SOURCES.T[:2],
            ZONES + 1,
            model,
            0.1,
            300.0 + 50 * ZONES,
            0.9,
            2,
            30,
            62,
        ),
        "build_covar_matrix_3d": (
            *SOURCES.T,
            ZONES + 1,
            model,
            0.1,
            0.9,
            700,
            400,
            200,
            30,
            20,
            10,
            60,
        ),
    }.items():
        assert_allclose(
            getattr(OURS, method)(*arguments), getattr(THEIRS, method)(*arguments), atol=1e-6
        )


@pytest.mark.parametrize("window", ["exp", "gauss", "pow"])
def test_moving_averages_in_3d_have_the_same_statistics(window):
    found = []
    for library in OURS, THEIRS:
        library.initialize_randgen(3)
        shape = 300 + SOURCES[:, 0] / 3, 300, 200, 30, 20, 10
        found.append(
            library.fieldgen3d_sva(
                *SOURCES.T,
                VALUES,
                VALUES[::-1].copy(),
                ZONES,
                2.0,
                1.0,
                *shape,
                0,
                window,
                1.5,
                20_000,
            )
        )
    assert_allclose(found[0].mean(axis=1), found[1].mean(axis=1), atol=0.04)
    assert_allclose(np.cov(found[0]), np.cov(found[1]), atol=0.06)
