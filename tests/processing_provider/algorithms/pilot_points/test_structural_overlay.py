import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from qgis.core import QgsProcessingException

from layers import (
    SOUTH,
    WEST,
    Log,
    box,
    column,
    extent,
    layer,
    points,
    read_raster,
    reprojected,
    run,
    write_raster,
)
from support import EXAMPLES, ROOT, cell_centres

X, Y = cell_centres(50, 40, 20).T
BACKGROUND = (10 + X / 100).reshape(40, 50)
TRANSFORM = (WEST, 20, 0, SOUTH + 800, 0, -20)
TEMPORARY = "TEMPORARY_OUTPUT"


def line(*corners):
    return f"LineString({','.join(f'{WEST + x} {SOUTH + y}' for x, y in corners)})"


FAULT, CHANNEL = line((500, -50), (500, 400), (500, 900)), line((-50, 400), (1050, 400))


@pytest.fixture
def background(tmp_path):
    return write_raster(tmp_path / "k.tif", BACKGROUND, TRANSFORM)


def overlay(shapes, log=None, kind="LineString", columns=None, **parameters):
    structures = layer(kind, shapes, **(columns or {"k": [0.01, 500.0][: len(shapes)]}))
    parameters = {"STRUCTURES": structures, "VALUE_FIELD": "k", "OUTPUT": TEMPORARY, **parameters}
    return run("structural_overlay", log, **parameters)


def values(results):
    return read_raster(results["OUTPUT"]).values.ravel()


def share(distance, width, decay):
    return np.exp(-np.square(np.maximum(np.abs(distance) - width / 2, 0) / decay))


@pytest.mark.parametrize("log", [False, True])
def test_a_fault_is_the_closed_form_on_the_grid_of_the_background(background, log):
    said = Log()
    results = overlay([FAULT], said, BACKGROUND=background, WIDTH=50, DECAY=30, LOG_TRANSFORM=log)
    g, old = share(X - 500, 50, 30), BACKGROUND.ravel()
    assert_allclose(
        values(results), old ** (1 - g) * 0.01**g if log else old + g * (0.01 - old), rtol=1e-11
    )
    assert_array_equal(values(results)[X < 200], old[X < 200])
    assert read_raster(results["OUTPUT"]).transform == TRANSFORM
    assert not said.warnings


def test_any_band_can_be_the_background(tmp_path):
    path = write_raster(tmp_path / "k.tif", np.array([BACKGROUND, 2 * BACKGROUND]), TRANSFORM)
    assert values(overlay([FAULT], BACKGROUND=path, BAND=2)).max() == 2 * BACKGROUND.max()
    with pytest.raises(QgsProcessingException, match="has no band 3"):
        overlay([FAULT], BACKGROUND=path, BAND=3)


def test_order_effect_and_sizes_by_feature(background):
    crossing, only_fault = (
        (np.abs(X - 500) < 20) & (np.abs(Y - 400) < 40),
        (np.abs(X - 500) < 20) & (Y < 300),
    )
    columns = {"k": [0.01, 500.0], "w": [np.nan, 80], "age": [2, 1]}
    common = {"columns": columns, "BACKGROUND": background, "WIDTH": 40, "WIDTH_FIELD": "w"}
    assert_allclose(values(overlay([FAULT, CHANNEL], **common))[crossing], 500)
    assert_allclose(values(overlay([FAULT, CHANNEL], ORDER_FIELD="age", **common))[crossing], 0.01)
    raised = values(overlay([FAULT, CHANNEL], ORDER_FIELD="age", EFFECT=1, **common))
    assert_allclose(raised[crossing], 500)
    assert_array_equal(raised[only_fault], BACKGROUND.ravel()[only_fault])
    assert values(overlay([FAULT, CHANNEL], EFFECT=2, **common)).max() == BACKGROUND.max()


def test_settings_vary_along_a_structure_and_survive_a_round_trip():
    ends = points([(WEST + 500, SOUTH - 50), (WEST + 500, SOUTH + 900)], w=[50, 240], v=[1, 1])
    common = {
        "BACKGROUND_VALUE": 0,
        "EXTENT": extent(1000, 800),
        "CELL_SIZE": 20,
        "VALUE_FIELD": None,
    }
    first = overlay(
        [FAULT],
        VERTICES=reprojected(ends, "EPSG:4326"),
        VERTEX_WIDTH_FIELD="w",
        VERTEX_VALUE_FIELD="v",
        DECAY=30,
        OUTPUT_VERTICES="memory:",
        **common,
    )
    assert_allclose(values(first), share(X - 500, 60 + Y / 5, 30), atol=1e-12)
    assert_allclose(column(first["OUTPUT_VERTICES"], "width"), [50, 140, 240])
    fields = {f"VERTEX_{name.upper()}_FIELD": name for name in ("value", "width", "decay")}
    assert_array_equal(
        values(overlay([FAULT], VERTICES=first["OUTPUT_VERTICES"], **fields, **common)),
        values(first),
    )


def test_a_polygon_with_a_hole_and_one_that_crosses_itself(background):
    outer, hole = (
        box(WEST + 100, SOUTH + 100, WEST + 500, SOUTH + 500),
        box(WEST + 200, SOUTH + 200, WEST + 400, SOUTH + 400),
    )
    bow = line((600, 100), (1000, 300), (1000, 100), (600, 300), (600, 100))
    log, shapes = Log(), [f"{outer[:-1]},{hole[8:]}", f"Polygon({bow[10:]})"]
    found = values(overlay(shapes, log, "Polygon", BACKGROUND=background))
    assert (np.isclose(found, 0.01).sum(), np.isclose(found, 500).sum()) == (300, 100)
    assert "row 2 crosses itself" in log.warnings
    assert "The structure in row 2 (near" in log.warnings  # It is broken at its knot.


@pytest.mark.parametrize("form", [0, 1])
def test_factors_apply_to_new_values_of_structures_or_vertices(tmp_path, background, form):
    columns = {"k": [0.01, 500.0], "new": [3.0, 0.2], "age": [2, 1]}
    common = {"BACKGROUND": background, "LOG_TRANSFORM": True, "OUTPUT": TEMPORARY}
    shape = {"columns": columns, "WIDTH": 40, "DECAY": 10, "ORDER_FIELD": "age", **common}
    overlay([FAULT, CHANNEL], OUTPUT_FACTORS=tmp_path / "f", FACTOR_FORMAT=form, **shape)
    direct = overlay([FAULT, CHANNEL], VALUE_FIELD="new", OUTPUT_VERTICES="memory:", **shape)
    for sources, name in (
        (layer("LineString", [FAULT, CHANNEL], **columns), "new"),
        (direct["OUTPUT_VERTICES"], "value"),
    ):
        again = run(
            "apply_factors", FACTORS=tmp_path / "f", POINTS=sources, VALUE_FIELD=name, **common
        )
        assert_allclose(values(again), values(direct), rtol=1e-9)
    assert form or (tmp_path / "f").stat().st_size < 2000 * (48 + 36) / 3


def test_layers_and_model_grids_as_targets(tmp_path):
    wells = points(
        [(WEST + 500, SOUTH), (WEST + 530, SOUTH), (WEST + 500, SOUTH + 9)], k=[4, 4, np.nan]
    )
    found = overlay(
        [FAULT], TARGET_LAYER=wells, BACKGROUND_FIELD="k", DECAY=30, OUTPUT_FEATURES="memory:"
    )
    assert_allclose(column(found["OUTPUT_FEATURES"], "value"), [0.01, 4 - 3.99 / np.e, np.nan])
    (tmp_path / "g.spc").write_text(f"40 50\n{WEST} {SOUTH + 800} 0\n50*20\n40*20\n")
    np.savetxt(tmp_path / "k.ref", BACKGROUND)
    overlay(
        [FAULT],
        MODEL_GRID=tmp_path / "g.spc",
        BACKGROUND_ARRAY=tmp_path / "k.ref",
        WIDTH=40,
        OUTPUT_ARRAY=tmp_path / "new.ref",
    )
    assert_allclose(
        np.loadtxt(tmp_path / "new.ref").ravel(),
        np.where(np.abs(X - 500) < 20, 0.01, BACKGROUND.ravel()),
    )


@pytest.mark.parametrize("grid", ["site.dis.grb", "site_disv.disv.grb", "layer"])
@pytest.mark.parametrize(("width", "thin"), [(15, True), (150, False)])
def test_the_site_fault_is_too_thin_for_its_cells_until_it_is_widened(grid, width, thin):
    log, site = Log(), EXAMPLES / "site"
    targets = {"MODEL_GRID": site / grid}
    if grid == "layer":
        targets = {
            "TARGET_LAYER": run(
                "modflow_grid", MODEL_GRID=site / "site_disv.disv.grb", OUTPUT="memory:"
            )["OUTPUT"]
        }
    fault = (ROOT / "examples" / "site" / "faults.csv").read_text().split('"')[1]
    overlay(
        [fault],
        log,
        WIDTH=width,
        DECAY=1,
        BACKGROUND_VALUE=5,
        OUTPUT=None,
        OUTPUT_FEATURES="memory:",
        **targets,
    )
    assert ("too thin" in log.warnings) == thin


def test_the_structures_and_their_values_alone_give_an_unbroken_map():
    log = Log()
    found = values(overlay([line((0, 0), (700, 500))], log))
    assert_allclose([found.min(), found.max()], [0.01, 1])
    assert "No width is given" in log.warnings
    assert "too thin" not in log.warnings


@pytest.mark.parametrize(
    ("message", "shapes", "columns", "more"),
    [
        ("row 2 has a line of fewer than two", [FAULT, line((5, 5), (5, 5))], {}, {}),
        ("row 2 has a line of fewer than two", [FAULT, line((5, 5))], {}, {}),
        ("row 2 has no line", [FAULT, None], {}, {}),
        (
            "Oak has no value",
            [FAULT, CHANNEL],
            {"k": [1, np.nan], "n": ["Elm", "Oak"]},
            {"NAME_FIELD": "n"},
        ),
        (
            "width of the structure in row 2 is -3",
            [FAULT, CHANNEL],
            {"w": [1, -3]},
            {"WIDTH_FIELD": "w"},
        ),
        ("row 1 has no width", [FAULT, CHANNEL], {"w": [np.nan, 3]}, {"WIDTH_FIELD": "w"}),
        (r"found row 2 \(0\)\. ", [FAULT, CHANNEL], {"k": [1, 0]}, {"LOG_TRANSFORM": True}),
        (
            "background above 0",
            [FAULT, CHANNEL],
            {},
            {"LOG_TRANSFORM": True, "BACKGROUND_VALUE": 0},
        ),
        ("No structure touches", [FAULT, CHANNEL], {}, {"EXTENT": extent(100, 100)}),
    ],
)
def test_bad_structures_are_refused_by_feature(tmp_path, message, shapes, columns, more):
    with pytest.raises(QgsProcessingException, match=message):
        overlay(shapes, columns={"k": [1, 2], **columns}, OUTPUT_FACTORS=tmp_path / "f", **more)
    assert not list(tmp_path.iterdir())
