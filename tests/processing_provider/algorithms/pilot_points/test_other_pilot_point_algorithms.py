import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsProcessingException
from scipy.spatial.distance import pdist

from layers import UTM, Log, box, column, layer, points, read_raster, reprojected, run
from support import EXAMPLES, lags, scatter

SOURCES, VALUES = scatter(20)
NAMES = [f"P{number}" for number in range(20)]


def pilot_points(order=slice(None)):
    gap = np.where(np.arange(20) == 4, np.nan, 1)  # A skipped row keeps its number.
    return points(
        SOURCES[order],
        None,
        old=(VALUES * gap)[order],
        new=(VALUES[::-1] * gap)[order],
        name=NAMES[order],
    )


def raster(algorithm, **parameters):
    return read_raster(
        run(algorithm, **{"POINTS": pilot_points(), **parameters}, OUTPUT="TEMPORARY_OUTPUT")[
            "OUTPUT"
        ]
    ).values


@pytest.mark.parametrize(("method", "expected"), [(0, 13.5 / 1.3125 * 1.25), (1, 11), (2, 10)])
def test_inverse_distance_methods(method, expected):
    data = points([[1, 0], [0, 2], [-4, 0]], None, k=[10, 20, 30])
    result = run(
        "inverse_distance",
        POINTS=data,
        VALUE_FIELD="k",
        METHOD=method,
        EXTENT="-1,1,-1,1",
        CELL_SIZE=2,
        OUTPUT="TEMPORARY_OUTPUT",
    )
    assert read_raster(result["OUTPUT"]).values.item() == pytest.approx(expected)


def test_inverse_distance_with_anisotropy_and_logs_on_points():
    targets = scatter(9, 1)[0]
    result = run(
        "inverse_distance",
        POINTS=points(SOURCES, None, k=VALUES),
        VALUE_FIELD="k",
        POWER=3,
        ANISOTROPY=2,
        BEARING=60,
        LOG_TRANSFORM=True,
        TARGET_LAYER=points(targets, None, n=range(9)),
        OUTPUT_FEATURES="memory:",
    )
    weights = lags(targets, SOURCES, 2, 60) ** -3
    assert_allclose(
        column(result["OUTPUT_FEATURES"], "value"),
        np.exp(weights @ np.log(VALUES) / weights.sum(axis=1)),
    )


@pytest.mark.parametrize(("use_z", "expected"), [(False, 0.5), (True, 101 / 102)])
def test_inverse_distance_uses_z_only_when_asked(use_z, expected):
    data, target = points([[1, 0, 0], [-1, 0, 1]], None, k=[1, 0]), points([[0, 0, 0]], None, n=[0])
    result = run(
        "inverse_distance",
        POINTS=data,
        VALUE_FIELD="k",
        USE_Z=use_z,
        VERTICAL_ANISOTROPY=10,
        TARGET_LAYER=target,
        OUTPUT_FEATURES="memory:",
    )
    assert column(result["OUTPUT_FEATURES"], "value") == pytest.approx([expected])


@pytest.mark.parametrize("form", [0, 1, 2])
@pytest.mark.parametrize(
    ("algorithm", "settings"),
    [
        ("pilot_point_kriging", {"RANGE": 500}),
        ("pilot_point_kriging", {"KRIGING_TYPE": 1, "MEAN": 3}),
        (
            "pilot_point_kriging_3d",
            {"RANGE": 500, "KRIGING_TYPE": 1, "MEAN": 3, "TARGET_ELEVATIONS": "0 90"},
        ),
        ("inverse_distance", {"SEARCH_RADIUS": 200}),
    ],
)
def test_applying_factors_equals_interpolating_anew(tmp_path, form, algorithm, settings):
    shared = {"CELL_SIZE": 50, "POINTS": pilot_points()}
    if "3d" in algorithm:
        columns = {name: column(pilot_points(), name) for name in ("old", "new")}
        shared["POINTS"] = points(np.column_stack([SOURCES, VALUES * 20]), None, **columns)
    raster(
        algorithm,
        **shared,
        **settings,
        LOG_TRANSFORM=True,
        VALUE_FIELD="old",
        OUTPUT_FACTORS=tmp_path / "f.fac",
        FACTOR_FORMAT=form,
    )
    again = {"LOG_TRANSFORM": True, "MEAN": settings.get("MEAN")} if form < 2 else {}
    applied = raster(
        "apply_factors",
        **shared,
        **again,
        FACTORS=tmp_path / "f.fac",
        VALUE_FIELD="new",
        TARGET_ELEVATIONS=settings.get("TARGET_ELEVATIONS"),
    )
    assert_allclose(
        applied,
        raster(algorithm, **shared, **settings, LOG_TRANSFORM=True, VALUE_FIELD="new"),
        rtol=1e-6,
    )


def test_a_classic_file_matches_points_by_name(tmp_path):
    shared = {"CELL_SIZE": 50, "VALUE_FIELD": "old", "NAME_FIELD": "name"}
    first = raster(
        "pilot_point_kriging", **shared, OUTPUT_FACTORS=tmp_path / "f.fac", FACTOR_FORMAT=2
    )
    assert_allclose(
        raster(
            "apply_factors",
            **shared,
            FACTORS=tmp_path / "f.fac",
            POINTS=pilot_points(slice(None, None, -1)),
        ),
        first,
        rtol=1e-6,
    )
    with pytest.raises(QgsProcessingException, match="lacks or repeats P0"):
        raster(
            "apply_factors",
            **shared,
            EXTENT=None,
            FACTORS=tmp_path / "f.fac",
            POINTS=points(SOURCES, None, old=VALUES, name=["X", *NAMES[1:]]),
        )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"CELL_SIZE": 40}, "targets, but the raster"),
        ({"MEAN": None}, r"simple kriging\. Set"),
        ({"POINTS": points(SOURCES[:5], None, old=VALUES[:5])}, "is for 20 points"),
        ({"FACTORS": EXAMPLES / "site/zones.csv"}, "not a factor file"),
    ],
)
def test_factors_that_do_not_fit(tmp_path, change, message):
    shared = {"EXTENT": "0,1000,0,1000", "CELL_SIZE": 50, "VALUE_FIELD": "old", "MEAN": 3}
    raster("pilot_point_kriging", **shared, KRIGING_TYPE=1, OUTPUT_FACTORS=tmp_path / "f.fac")
    with pytest.raises(QgsProcessingException, match=message):
        raster("apply_factors", **{**shared, "FACTORS": tmp_path / "f.fac", **change})


@pytest.mark.parametrize("pattern", [0, 1])
def test_placing_points_on_the_site_and_kriging_them(pattern):
    zones = EXAMPLES / "site/zones.csv"
    placed = run(
        "place_pilot_points",
        ZONES=zones,
        ZONES_FIELD="zone",
        SPACING=150,
        PATTERN=pattern,
        WELLS=EXAMPLES / "site/monitoring_wells.csv",
        MIN_SEPARATION=60,
        OUTPUT="memory:",
    )["OUTPUT"]
    names, places = (
        column(placed, "name"),
        np.column_stack([column(placed, "x"), column(placed, "y")]),
    )
    assert len(set(names)) == len(names) > 150
    assert max(map(len, names)) <= 12
    assert pdist(places).min() >= 60
    assert set(column(placed, "kind")) == {"pattern", "near a well"}
    # Kriging the zone numbers within their zones gives back a map of the zones.
    values = raster(
        "pilot_point_kriging", POINTS=placed, VALUE_FIELD="zone", ZONES=zones, CELL_SIZE=20
    )
    assert set(values[~np.isnan(values)].round(9)) == {1, 2, 3}


def test_measured_points_keep_their_values_and_get_names_that_pest_can_use():
    log, names = Log(), ["PP1", "a name that is too long", "mw", "MW", None]
    measured = points([[412010 + 9 * n, 4478010] for n in range(5)], k=[5, 6, 7, 8, 9], name=names)
    zones = layer("Polygon", [box(412000, 4478000, 412100, 4478100)], zone=["sand"])
    placed = run(
        "place_pilot_points",
        log,
        ZONES=reprojected(zones, "EPSG:4326"),
        ZONES_FIELD="zone",
        SPACING=50,
        POINTS=measured,
        VALUE_FIELD="k",
        NAME_FIELD="name",
        OUTPUT="memory:",
    )["OUTPUT"]
    assert column(placed, "name") == ["PP1", *(f"pp{number}" for number in range(2, 9))]
    assert column(placed, "value") == [5, 6, 7, 8, 9, 1, 1, 1]
    assert column(placed, "source")[:4] == names[:4]
    assert (set(column(placed, "zone")), placed.crs().authid()) == ({"sand"}, UTM)
    assert "a name that is too long, mw, MW" in log.warnings


def test_an_extent_alone_is_enough():
    assert (
        100
        < run("place_pilot_points", EXTENT="0,5000,0,3000", OUTPUT="memory:")[
            "OUTPUT"
        ].featureCount()
        < 700
    )


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({}, "no area to fill"),
        ({"EXTENT": "0,9,0,9", "PREFIX": "conductivity"}, "shorter"),
        ({"EXTENT": "0,9,0,9", "SPACING": 1e-6}, "limit is"),
    ],
)
def test_bad_placements(parameters, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("place_pilot_points", **parameters, OUTPUT="memory:")
