import re
import struct
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsDateTimeRange, QgsProcessingException, QgsVectorLayerTemporalContext
from qgis.PyQt.QtCore import QDateTime

from aquikrig.processing_provider import styles

import hydraulics
from layers import (
    SOUTH,
    UTM,
    WEST,
    Log,
    box,
    column,
    extent,
    layer,
    opened,
    points,
    read_raster,
    reprojected,
    run,
    write_raster,
)
from support import EXAMPLES, ROOT, cell_centres, lags, scatter

ORIGIN = np.array([WEST, SOUTH])
SOURCES, NOISE = scatter(40)[0] + ORIGIN, scatter(40, 5)[1]
CELLS = cell_centres(20, 20, 50, WEST, SOUTH)
PUMPS = np.array([[325, 425], [700, 550]]) + ORIGIN  # The first lies on a cell's centre.
TRENCH = np.array([[200, 800], [400, 850], [600, 800]]) + ORIGIN
TYPED = {"RANGE": 400, "SILL": 1, "ANISOTROPY": 3, "BEARING": 30}
SITE = {
    "POINTS": EXAMPLES / "site/water_levels.csv",
    "VALUE_FIELD": "head",
    "NAME_FIELD": "name",
    "EVENT_FIELD": "date",
}
SITE_DRIFT = {
    "WELLS": EXAMPLES / "site/pumping_wells.csv",
    "RATE_FIELD": "rate",
    "WELL_EVENT_FIELD": "date",
    "LINES": EXAMPLES / "site/trench.csv",
    "STRENGTH_FIELD": "strength",
}


def heads(places, rates=(500, -200)):
    return (
        100
        + (places - ORIGIN) @ [0.003, 0.004]
        + sum(map(hydraulics.well, [places] * 2, PUMPS, rates)) / 250
    )


def krige(log=None, values=None, **parameters):
    data = {
        "POINTS": points(SOURCES, h=heads(SOURCES) if values is None else values),
        "VALUE_FIELD": "h",
    }
    shared = {
        "WELLS": points(PUMPS, q=[500, -200]),
        "RATE_FIELD": "q",
        "EXTENT": extent(),
        "CELL_SIZE": 50,
    }
    return run(
        "drift_kriging", log, **{**data, **shared, "OUTPUT": "TEMPORARY_OUTPUT", **parameters}
    )


def cells(result, name="OUTPUT"):
    return read_raster(result[name]).values.reshape(-1, 400).squeeze()


def wkt(*parts):
    return (
        "MultiLineString("
        + ",".join(f"({','.join(f'{x} {y}' for x, y in part)})" for part in parts)
        + ")"
    )


def text_of(report):
    return re.sub(
        r"<[^>]+>",
        " ",
        re.sub(r"<svg.*?</svg>", "", Path(report).read_text("utf-8"), flags=re.DOTALL),
    )


@pytest.mark.parametrize("variogram", [TYPED, {}], ids=["given", "fitted"])
def test_every_kind_of_drift_at_once_comes_back_to_rounding(tmp_path, variogram):
    def land(places):
        return np.prod((places - ORIGIN) / 100, axis=1)

    def truth(places):
        trench = sum(
            hydraulics.line(places, start, end, 0.7) for start, end in zip(TRENCH, TRENCH[1:])
        )
        ponds = hydraulics.pond(places, ORIGIN + (800, 200), 90, 0.02)
        return (
            heads(places)
            + trench / 120
            + ponds / 300
            + 0.05 * (places[:, 0] - WEST + 300) ** 0.7
            + 0.1 * land(places)
        )

    # Reversed, in two parts, with a repeated vertex, and in degrees.
    lines = layer("MultiLineString", [wkt(TRENCH[[1, 0]], TRENCH[[1, 1, 2]])], s=[0.7])
    result = krige(
        values=truth(SOURCES),
        **variogram,
        LINES=reprojected(lines, "EPSG:4326"),
        STRENGTH_FIELD="s",
        PONDS=points([ORIGIN + (800, 200)], r=[90], n=[0.02]),
        RADIUS_FIELD="r",
        INFILTRATION_FIELD="n",
        RIVER=layer("MultiLineString", [wkt(ORIGIN + [[-300, -5000], [-300, 5000]])], n=[1]),
        RIVER_POWER=0.7,
        DRIFT_RASTERS=[
            write_raster(
                tmp_path / "land.tif",
                land(CELLS).reshape(20, 20),
                (WEST, 50, 0, SOUTH + 1000, 0, -50),
            )
        ],
        OUTPUT_DRIFT="TEMPORARY_OUTPUT",
        OUTPUT_VARIANCE="TEMPORARY_OUTPUT",
        OUTPUT_REPORT=tmp_path / "r.html",
    )
    assert_allclose(
        [cells(result), cells(result, "OUTPUT_DRIFT")], [truth(CELLS)] * 2, atol=1e-7, rtol=0
    )
    assert cells(result, "OUTPUT_VARIANCE").min() >= 0
    assert_allclose(
        [result["TRANSMISSIVITY"], result["GRADIENT"], result["FLOW_DIRECTION"]],
        [250, 0.005, 216.869898],
        rtol=1e-6,
    )
    assert re.findall(
        r"(\d{3})\.0 ±", text_of(tmp_path / "r.html").partition("Wells, lines")[2]
    ) == ["250", "120", "300"]


def test_the_pond_table_of_the_kt3d_h2o_manual():
    folder = ROOT / "tests/data/pond"
    table = {
        "POINTS": folder / "water_levels.csv",
        "VALUE_FIELD": "head",
        "TARGET_LAYER": folder / "water_levels.csv",
    }
    measured = np.loadtxt(table["POINTS"], delimiter=",", skiprows=1, usecols=3)
    pond = {
        "PONDS": folder / "pond.csv",
        "RADIUS_FIELD": "radius",
        "INFILTRATION_FIELD": "strength",
    }
    for drift, expected in ({}, 0.501), (pond, 0.060):
        # With so short a range, the drift is that of plain least squares.
        output = run("drift_kriging", **table, **drift, RANGE=1, SILL=1, OUTPUT_FEATURES="memory:")[
            "OUTPUT_FEATURES"
        ]
        assert np.sqrt(np.mean((column(output, "drift") - measured) ** 2)) == pytest.approx(
            expected, abs=5e-4
        )


@pytest.mark.parametrize(
    ("first", "second", "records", "bands"),
    [
        ("13/01/2024", "02/02/2024", ["2024-01-13", "2024-02-02"], ["2024-01-13", "2024-02-02"]),
        ("round 2", "round 10", ["round 2", "round 10"], ["round 2", "round 10"]),
        (9, 10, ["9", "10.0"], ["9", "10"]),
    ],
)
def test_an_event_with_three_heads_borrows_the_shared_coefficient(first, second, records, bands):
    data = points(
        np.vstack([SOURCES[:3], SOURCES]),
        h=np.r_[heads(SOURCES[:3], (0, 300)) + 2, heads(SOURCES)],
        e=[second] * 3 + [first] * 40,
    )
    wells = points(
        np.vstack([PUMPS, PUMPS[1:]]),
        q=[500, -200, 300],
        e=[records[0], *records],
        name=["A", "B", "B"],
    )
    log, dated = (
        Log(),
        {
            "POINTS": data,
            "EVENT_FIELD": "e",
            "WELLS": wells,
            "WELL_EVENT_FIELD": "e",
            "WELL_NAME_FIELD": "name",
        },
    )
    result = krige(
        log,
        **dated,
        **TYPED,
        SHARE_COEFFICIENTS=True,
        TARGET_LAYER=points(CELLS[:2], n=[1, 2]),
        OUTPUT_FEATURES="memory:",
    )
    assert_allclose(cells(result), [heads(CELLS), heads(CELLS, (0, 300)) + 2], rtol=1e-10)
    assert read_raster(result["OUTPUT"]).bands == bands
    assert column(result["OUTPUT_FEATURES"], "event") == np.repeat(bands, 2).tolist()
    assert_allclose(column(result["OUTPUT_FEATURES"], "value"), cells(result)[:, :2].ravel())
    assert f"taken as off: A ({bands[1]})" in log.warnings
    with pytest.raises(QgsProcessingException, match=f"3 distinct points.*{bands[1]}"):
        krige(**dated)


def test_each_group_has_its_own_transmissivity_and_the_first_is_returned():
    values = heads(SOURCES, (500, 0)) + hydraulics.well(SOURCES, PUMPS[1], -200) / 40
    result = krige(
        values=values,
        WELLS=points(PUMPS[::-1], q=[-200, 500], g=["upper", "lower"]),
        WELL_GROUP_FIELD="g",
    )
    assert result["TRANSMISSIVITY"] == pytest.approx(40)


def test_a_measurement_error_lets_the_map_miss_that_point_only():
    data = points(SOURCES, h=NOISE, s=[1.0] + [np.nan] * 39)
    output = krige(
        POINTS=data, ERROR_FIELD="s", **TYPED, TARGET_LAYER=data, OUTPUT_FEATURES="memory:"
    )["OUTPUT_FEATURES"]
    assert np.isclose(column(output, "value"), NOISE, atol=1e-9).tolist() == [False] + [True] * 39


def test_blanking_by_polygon_and_distance():
    mask = layer("Polygon", [box(WEST, SOUTH, WEST + 600, SOUTH + 1000)], n=[1])
    blank = np.isnan(cells(krige(MASK=mask, MAX_DISTANCE=100)))
    assert (
        blank.tolist()
        == ((CELLS[:, 0] > WEST + 600) | (lags(CELLS, SOURCES).min(axis=1) > 100)).tolist()
    )


@pytest.mark.parametrize(
    ("levels", "expected"),
    [({"CONTOUR_INTERVAL": 2}, [102, 104, 106]), ({"CONTOUR_LEVELS": "103.5, 101"}, [101, 103.5])],
)
def test_contours_lie_at_their_levels(levels, expected):
    output = krige(
        values=heads(SOURCES, (0, 0)),
        WELLS=None,
        RATE_FIELD=None,
        **levels,
        OUTPUT_CONTOURS="memory:",
    )["OUTPUT_CONTOURS"]
    assert sorted(column(output, "level")) == expected
    assert output.crs().authid() == UTM
    for feature in output.getFeatures():
        inner = np.array([[v.x(), v.y()] for v in feature.geometry().vertices()])[1:-1]
        assert_allclose(heads(inner, (0, 0)), feature["level"], atol=1e-4)


@pytest.mark.parametrize("name", ["c.gpkg", "c.shp"])
def test_dated_contours_are_labelled_and_follow_the_clock(tmp_path, name):
    run("drift_kriging", **SITE, **SITE_DRIFT, CELL_SIZE=25, OUTPUT_CONTOURS=tmp_path / name)
    contours = opened(tmp_path / name)
    styles.contours(dated=True)(contours)
    context = QgsVectorLayerTemporalContext()
    context.setLayer(contours)
    frame = QgsDateTimeRange(QDateTime(2024, 3, 31, 0, 0), QDateTime(2024, 4, 1, 0, 0), True, False)
    shown = contours.getFeatures(contours.temporalProperties().createFilterString(context, frame))
    assert {str(feature["event"]) for feature in shown} == {"2024-03-31"}
    assert contours.labeling().settings().fieldName == "level"


def test_the_report_warns_of_a_wrong_sign_and_names_a_blunder_as_plain_text(tmp_path):
    names = [f"MW-{number}" for number in range(40)]
    names[7] = "<script>$x$ & co"
    values = heads(SOURCES, (-500, 200)) + NOISE / 200 + 0.5 * (np.arange(40) == 7)
    log = Log()
    result = krige(
        log,
        POINTS=points(SOURCES, h=values, name=names),
        NAME_FIELD="name",
        OUTPUT_REPORT=tmp_path / "r.html",
    )
    html, text = (tmp_path / "r.html").read_text("utf-8"), text_of(tmp_path / "r.html")
    assert result["TRANSMISSIVITY"] < 0
    assert "unphysical sign" in log.warnings
    assert text.index("unphysical sign") < text.index("Regional trend")
    assert re.search(r"Standardised error\s+&lt;script&gt;\$x\$ &amp; co", text)
    assert (
        html.count("<svg"),
        "<script" in html,
        re.findall(r'(?:src|href)="(?!#|data:)', html),
    ) == (2, False, [])
    assert "Fitted by restricted maximum likelihood" in log.notes


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"EVENT_FIELD": None}, r"MW-01 repeats on several dates.*\(EVENT_FIELD\) to 'date'"),
        ({"WELL_EVENT_FIELD": None}, r"repeats on several dates.*WELL_EVENT_FIELD"),
        ({"RATE_FIELD": "rtae"}, "no field 'rtae'"),
        ({"STRENGTH_FIELD": "strenght"}, "no field 'strenght'"),
        ({"RATE_FIELD": None}, r"\(WELLS\) needs.*RATE_FIELD"),
        (
            {"WELLS": points(PUMPS, rate=[1, 2], date=["2024-01-01"] * 2)},
            "no record of the wells for 2024-01-31, 2024-03-31",
        ),
        (
            {
                "WELLS": points(
                    PUMPS[[0, 0]], rate=[1, 2], date=["2024-01-01 08:00", "2024-01-01 20:00"]
                )
            },
            "several records on 2024-01-01",
        ),
        ({"CONTOUR_INTERVAL": 1e-5, "OUTPUT_CONTOURS": "memory:"}, "larger interval"),
        ({"MAX_DISTANCE": 1e-3}, "leaves nothing"),
        ({"VARIOGRAM_MODEL": 4}, "cannot be fitted"),
        ({"WELL_RADIUS": 0}, "well radius is 0"),
    ],
)
def test_bad_input(tmp_path, change, message):
    with pytest.raises(QgsProcessingException, match=message):
        run(
            "drift_kriging",
            **{**SITE, **SITE_DRIFT, "CELL_SIZE": 50, "OUTPUT": tmp_path / "h.tif", **change},
        )
    assert not list(tmp_path.iterdir())


def modflow_heads():
    """Cell centres and six times of layer 2, straight from MODFLOW's binary files."""
    grid = (ROOT / "examples/site/site.dis.grb").read_bytes()
    start = 200 + 100 * int(grid[105:150].split()[0]) + 20
    west, south, angle, *sizes = struct.unpack_from("<93d", grid, start)
    widths, heights = np.array(sizes[:50]), np.array(sizes[50:])
    local = (np.cumsum(widths) - widths / 2) + 1j * (
        heights.sum() - np.cumsum(heights) + heights / 2
    )[:, None]
    centres = west + 1j * south + local.ravel() * np.exp(1j * np.radians(angle))
    records = np.fromfile(
        ROOT / "examples/site/site.hds", [("header", "V52"), ("heads", "<f8", 2000)]
    )
    return np.column_stack([centres.real, centres.imag]), records["heads"][1::3]


def test_wells_and_trench_improve_the_map_of_the_site_against_modflow():
    places, truth = modflow_heads()
    measured, pumps = (
        np.loadtxt(EXAMPLES / "site" / name, delimiter=",", skiprows=1, usecols=(1, 2))
        for name in ("monitoring_wells.csv", "pumping_wells.csv")
    )
    among, near = (
        (lags(places, measured).min(axis=1) < 100) & (truth[0] < 1e29),
        lags(places, pumps).min(axis=1) < 60,
    )
    errors = []
    for drift in {}, SITE_DRIFT:
        output = run(
            "drift_kriging",
            **SITE,
            **drift,
            TARGET_LAYER=points(places, None, n=range(2000)),
            OUTPUT_FEATURES="memory:",
        )["OUTPUT_FEATURES"]
        misfit = np.reshape(column(output, "value"), (6, -1)) - truth
        errors.append([np.sqrt(np.mean(misfit[:, cells] ** 2)) for cells in (among, near)])
    print(f"{among.sum()} and {near.sum()} cells; errors without and with: {errors}")
    assert errors[1][0] < errors[0][0]
    assert errors[1][1] < 0.8 * errors[0][1]
