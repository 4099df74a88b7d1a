"""Outputs keep numbers of any size, and a layer's own fields, whatever their names."""

import numpy as np
import pytest
from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsVectorLayer

from layers import SOUTH, UTM, WEST, add_table, column, extent, opened, points, run

PLACES = np.array([[0.0, 0], [100, 0], [0, 100]]) + [WEST, SOUTH]


def at_the_points(output, values, targets=None, **settings):
    return run(
        "inverse_distance",
        POINTS=points(PLACES, k=values),
        VALUE_FIELD="k",
        TARGET_LAYER=targets or points(PLACES),
        OUTPUT_FEATURES=output,
        **settings,
    )["OUTPUT_FEATURES"]


def with_own_field(name, kind, cells):
    targets = QgsVectorLayer(f"Point?crs={UTM}&field={name}:{kind}", "targets", "memory")
    for place, cell in zip(PLACES.tolist(), cells):
        feature = QgsFeature(targets.fields())
        feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(*place)))
        feature.setAttributes([cell])
        assert targets.dataProvider().addFeature(feature)
    return targets


@pytest.mark.parametrize("scale", [1e-30, 1e-8, 1e-6, 1, 1e14])
def test_a_contour_lies_in_the_same_place_at_any_scale(scale):
    places = np.random.default_rng(1).uniform(0, 1000, (12, 2))
    contours = run(
        "drift_kriging",
        POINTS=points(places + [WEST, SOUTH], k=scale * 10 ** (places[:, 0] / 1000)),
        VALUE_FIELD="k",
        LOG_TRANSFORM=True,
        RANGE=300,
        SILL=1e-9,
        EXTENT=extent(),
        CELL_SIZE=10,
        CONTOUR_LEVELS=repr(3 * scale),
        OUTPUT_CONTOURS="TEMPORARY_OUTPUT",
    )["OUTPUT_CONTOURS"]
    (line,) = contours.getFeatures()
    assert line["level"] == 3 * scale
    assert line.geometry().centroid().asPoint().x() - WEST == pytest.approx(477.12, abs=0.05)


@pytest.mark.parametrize("ending", ["shp", "dbf", "ods"])
@pytest.mark.parametrize("values", [[3.123456789e-16, 2e-17, -4e-16], [1e-12 / 3, 1, 1e9]])
def test_formats_with_fixed_decimals_hold_any_number(tmp_path, ending, values):
    targets = points([*PLACES[:1], [WEST + 900, SOUTH], *PLACES[1:]], name=list("aébc"))
    file = at_the_points(tmp_path / f"k.{ending}", values, targets, SEARCH_RADIUS=10)
    expected = [values[0], np.nan, *values[1:]]
    assert column(file, "value") == pytest.approx(expected, rel=1e-12, abs=0, nan_ok=True)
    assert column(file, "name") == list("aébc")


def test_a_shapefile_holds_huge_numbers(tmp_path):
    cells = [1e30, -3e25, 2.5]
    file = at_the_points(tmp_path / "k.shp", [5, 6, 7], with_own_field("own", "double", cells))
    assert column(file, "own") == pytest.approx(cells)


def test_a_shapefile_of_ordinary_numbers_keeps_its_usual_width(tmp_path):
    file = at_the_points(tmp_path / "k.shp", [1 / 3, 0, -4e9 / 7])
    assert opened(file).fields().field("value").length() <= 24
    assert column(file, "value") == pytest.approx([1 / 3, 0, -4e9 / 7], rel=1e-12)


@pytest.mark.parametrize(
    ("ending", "name", "kind", "cells"),
    [
        ("gpkg", "fid", "integer", [1, 2, 1]),
        ("gpkg", "FID", "long", [3, 1, 2]),
        ("gpkg", "fid", "double", [1, 2, 1]),
        ("gpkg", "fid", "string", ["a", "b", "a"]),
        ("gpkg", "geom", "string", ["a", "b", "a"]),
        ("sqlite", "ogc_fid", "integer", [1, 2, 1]),
        ("sqlite", "geometry", "string", ["a", "b", "a"]),
    ],
)
@pytest.mark.parametrize("copies", [1, 2])
def test_a_field_named_like_a_tables_own_column_keeps_the_rows(
    tmp_path, ending, name, kind, cells, copies
):
    path = tmp_path / f"site.{ending}"
    add_table(path, "other", points(PLACES))
    settings = {"TARGET_ELEVATIONS": "0, 0.5", "USE_Z": True} if copies > 1 else {}
    pilots = points(np.c_[PLACES, np.zeros(3)], k=[5, 6, 7])
    targets = with_own_field(name, kind, cells)
    file = run(
        "inverse_distance",
        POINTS=pilots,
        VALUE_FIELD="k",
        TARGET_LAYER=targets,
        OUTPUT_FEATURES=path,
        **settings,
    )["OUTPUT_FEATURES"]
    assert column(file, "value") == pytest.approx([5, 6, 7] * copies, abs=0.01)
    if copies == 1 and name != "ogc_fid":  # QGIS itself renames that one.
        assert column(file, name) == cells


def test_ascending_keys_stay_the_keys(tmp_path):
    file = at_the_points(tmp_path / "k.gpkg", [5, 6, 7], with_own_field("fid", "long", [2, 5, 9]))
    assert [feature.id() for feature in opened(file).getFeatures()] == [2, 5, 9]
    assert opened(file).fields().names() == ["fid", "value"]
