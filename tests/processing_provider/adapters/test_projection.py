"""The working CRS: its zone, its unit and its axes; and seeds, which QGIS reads in 32 bits."""

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingException,
)

from aquikrig.core.errors import InputError
from aquikrig.core.runtime.files import Staging
from aquikrig.processing_provider.adapters.projection import Projection
from aquikrig.processing_provider.job import Job

from layers import Log, column, extent, points, read_raster, reprojected, run

SITE = np.random.default_rng(2).uniform(0, 0.01, (9, 2))


def projection(crs, places, log=None):
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("aquikrig:drift_kriging")
    job = Job(algorithm, {}, QgsProcessingContext(), log or Log(), Staging())
    return Projection(job, QgsCoordinateReferenceSystem(crs), np.array(places, float), "layer")


def coordinates(layer):
    return np.array([list(feature.geometry().asPoint()) for feature in layer.getFeatures()])


@pytest.mark.parametrize(
    ("crs", "metres", "chosen"),
    [
        ("EPSG:32612", 1, False),
        ("EPSG:2232", 0.3048, False),
        ("EPSG:29871", 20.116765, False),  # Sears's chain
        ("EPSG:4326", 1, True),
        ("", None, False),
    ],
)
def test_the_unit_of_the_working_crs(crs, metres, chosen):
    found = projection(crs, SITE)
    assert (found.length_unit and found.length_unit.size) == pytest.approx(metres)
    assert found.unit_is_chosen is chosen


@pytest.mark.parametrize(
    ("corner", "slip", "zone"),
    [
        ((-111.9, 40.4), (-1, 1), 32612),
        ((-6.2, 53.3), (-1, 1), 32629),
        ((151.2, -33.9), (1, -1), 32756),
        ((-108.5, 40.4), (0, 0), 32612),
        ((248.1, 40.4), (1, 1), 32612),
    ],
)
def test_one_stray_well_does_not_move_the_zone(corner, slip, zone):
    places = SITE + corner
    places[3] *= slip
    assert projection("EPSG:4326", places).crs.authid() == f"EPSG:{zone}"


@pytest.mark.parametrize(("west", "east", "warns"), [(-124, -70, True), (-105, -93, False)])
def test_a_warning_tells_of_distances_over_one_percent_too_long(west, east, warns):
    log = Log()
    projection("EPSG:4326", [[west, 40], [east, 40]], log)
    assert ("% too long" in log.warnings) == warns


def test_degrees_beside_large_coordinates_with_no_crs_are_refused():
    heads = points(SITE * 1e5 + [1.5e6, 7.3e6], None, head=SITE[:, 0])
    wells = points([[-111.9, 40.4]], "EPSG:4326", rate=[100])
    with pytest.raises(QgsProcessingException, match=r"has no CRS and is not in degrees.*Assign"):
        run(
            "drift_kriging",
            POINTS=heads,
            VALUE_FIELD="head",
            WELLS=wells,
            RATE_FIELD="rate",
            OUTPUT="TEMPORARY_OUTPUT",
        )


def test_large_coordinates_with_no_crs_must_fit_the_zone_of_data_in_degrees():
    in_degrees, no_crs = (
        projection("EPSG:4326", SITE + [-111.9, 40.4]),
        QgsCoordinateReferenceSystem(),
    )
    utm = np.array([[424e3, 4473e3]])
    assert (in_degrees.to_working(utm, no_crs, "wells") == utm).all()
    with pytest.raises(InputError, match="Assign it its CRS"):
        in_degrees.to_working(np.array([[1.5e6, 7.3e6]]), no_crs, "wells")


# Each CRS, and a place on its central meridian, where grid north is true north.
TURNED = [("EPSG:2053", (29, -26)), ("EPSG:5513", (24.8319, 49)), ("EPSG:31467", (9, 50))]


@pytest.mark.parametrize(("crs", "place"), TURNED)
def test_a_ring_starts_due_north_and_goes_clockwise(crs, place):
    well = reprojected(points([place], "EPSG:4326"), crs)
    ring = run("particle_starts", WELLS=well, RING_RADIUS=100, RING_POINTS=4, OUTPUT="memory:")
    offsets = coordinates(reprojected(ring["OUTPUT"], "EPSG:4326")) - place
    bearings = np.degrees(np.arctan2(*offsets.T))
    assert (bearings - [0, 90, 180, 270] + 180) % 360 == pytest.approx([180] * 4, abs=0.5)


@pytest.mark.parametrize(("crs", "place"), TURNED)
def test_bearings_to_and_from_the_axes(crs, place):
    line = points([place, np.add(place, [1e-3, 0])], "EPSG:4326")
    ends = coordinates(reprojected(line, crs))
    along_axes = np.degrees(np.arctan2(*(ends[1] - ends[0]))) % 360
    assert projection(crs, ends).compass_bearing(along_axes) == pytest.approx(90, abs=0.1)
    assert projection(crs, ends).axis_bearing(90) == pytest.approx(along_axes, abs=0.1)


def in_both_krovaks(algorithm, output="OUTPUT_FEATURES", **settings):
    """The values in EPSG:5514, whose axes point east and north, and in 5513, south and west."""
    rng = np.random.default_rng(3)
    places = rng.uniform(0, 1000, (25, 3)) * [1, 1, 0.3] + [-740e3, -1040e3, 0]
    values = rng.normal(size=20)
    for crs, xyz in ("EPSG:5514", places), ("EPSG:5513", places[:, [1, 0, 2]] * [-1, -1, 1]):
        result = run(
            algorithm,
            POINTS=points(xyz[:20], crs, k=values),
            VALUE_FIELD="k",
            TARGET_LAYER=points(xyz[20:], crs),
            **{output: "TEMPORARY_OUTPUT"},
            **settings,
        )
        yield column(result[output], "value")


ELLIPSE = {"RANGE": 600, "SILL": 1, "BEARING": 30, "ANISOTROPY": 4}
ELLIPSOID = {"RANGE": 600, "RANGE_ACROSS": 300, "RANGE_VERTICAL": 90, "DIP": 20, "RAKE": 35}


@pytest.mark.parametrize(
    ("algorithm", "settings"),
    [
        ("pilot_point_kriging", ELLIPSE),
        ("drift_kriging", ELLIPSE),
        ("inverse_distance", {**ELLIPSE, "USE_Z": True, "DIP": 20, "RAKE": 35}),
        ("pilot_point_kriging_3d", {**ELLIPSOID, "BEARING": 30}),
    ],
)
def test_an_anisotropy_lies_the_same_way_on_the_ground(algorithm, settings):
    usual, turned = in_both_krovaks(algorithm, **settings)
    assert turned == pytest.approx(usual)


def test_flow_due_north_where_the_axes_point_west_and_south():
    westing, southing = SITE.T * 1e5
    heads = points(np.c_[westing, 2.9e6 + southing], "EPSG:2053", head=50 + southing / 100)
    result = run(
        "drift_kriging",
        POINTS=heads,
        VALUE_FIELD="head",
        RANGE=500,
        SILL=1,
        OUTPUT="TEMPORARY_OUTPUT",
    )
    assert (result["FLOW_DIRECTION"] + 180) % 360 == pytest.approx(180)


def test_a_fitted_bearing_is_from_grid_north():
    rng = np.random.default_rng(4)
    east, north = rng.uniform(0, 1000, (2, 60))
    across = east * np.cos(np.radians(30)) - north * np.sin(np.radians(30))
    values = np.sin(across / 80) + rng.normal(0, 0.05, 60)
    layer = points(np.c_[1040e3 - north, 740e3 - east], "EPSG:5513", k=values)
    fitted = run(
        "fit_variogram", POINTS=layer, VALUE_FIELD="k", FIT_ANISOTROPY=True, OUTPUT_TABLE="memory:"
    )
    assert fitted["BEARING"] == pytest.approx(30, abs=4)
    assert pytest.approx(fitted["BEARING"]) in column(fitted["OUTPUT_TABLE"], "bearing")


def test_each_large_seed_has_a_field_of_its_own(tmp_path):
    def field(seed):
        settings = {"EXTENT": extent(), "CELL_SIZE": 250, "RANGE": 300, "REALISATIONS": 1}
        file = run("random_fields", SEED=seed, OUTPUT=tmp_path / "a.tif", **settings)["OUTPUT"]
        return read_raster(file).values.tobytes()

    seeds = [0, 2**31, 2**32, 20240612120000, 20240612120001, -20240612120000, 2**60, 2**60 + 1]
    assert len(set(map(field, seeds))) == len(seeds)
    assert field("20240612120000") == field(20240612120000.0) == field(20240612120000)
