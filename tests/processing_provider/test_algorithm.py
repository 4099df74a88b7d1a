"""What the base algorithm promises: plain errors, safe outputs, cancelling, help and styles."""

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterDefinition,
    QgsProcessingUtils,
    QgsProject,
)

from aquikrig.processing_provider import styles
from aquikrig.processing_provider.provider import ALGORITHMS

from layers import SOUTH, WEST, Log, box, column, extent, layer, points, run
from support import scatter

SOURCES, VALUES = scatter(30)
SOURCES += WEST, SOUTH
HALVES = [
    box(WEST, SOUTH, WEST + 500, SOUTH + 999),
    box(WEST + 500, SOUTH, WEST + 999, SOUTH + 999),
]


def data(values=VALUES, crs="EPSG:32612"):
    return points(SOURCES, crs, k=values, zone=np.ones(30), name=[f"MW {n}" for n in range(30)])


BAD_INPUT = {
    "no field 'head'.*one of: k, zone": lambda: {"VALUE_FIELD": "head"},
    "is empty. Choose": lambda: {"POINTS": layer("Point", [], k=[])},
    "empty in every row": lambda: {"POINTS": data(VALUES * np.nan)},
    r"above 0, but found MW 29 \(0\)": lambda: {
        "POINTS": data(np.r_[VALUES[1:], 0]),
        "LOG_TRANSFORM": True,
        "NAME_FIELD": "name",
    },
    "'k' of row 2 is '<0.5'": lambda: {"POINTS": data(["1", "<0.5"] * 15)},
    "no points with a value in zone 2": lambda: {
        "ZONE_FIELD": "zone",
        "ZONES": layer("Polygon", HALVES, z=[1, 2]),
        "ZONES_FIELD": "z",
    },
    r"\(ZONE_FIELD\) needs": lambda: {"ZONE_FIELD": "zone"},
    "1,000,000,000,000 cells": lambda: {"EXTENT": extent(1e5, 1e5), "CELL_SIZE": 0.1},
    "cell size is -5": lambda: {"CELL_SIZE": -5},
    "far from all data": lambda: {"EXTENT": "0,100,0,100"},
    "too few distinct locations": lambda: {"POINTS": points([[1, 1]] * 3, k=[1, 2, 3])},
    "too few points at every target": lambda: {"SEARCH_RADIUS": 1e-3},
    "too large for that": lambda: {"POINTS": data(crs="EPSG:4326")},
    "no coordinate columns": lambda: {"POINTS": layer("None", [None], k=[1])},
    "Centroids": lambda: {"POINTS": layer("Polygon", HALVES, k=[1, 2])},
    "Cannot open": lambda: {"MODEL_GRID": "absent.spc"},
    "are alternatives": lambda: {"VARIOGRAM_FILE": "any.dat", "RANGE": 100},
    r"\(OUTPUT_FEATURES\) needs": lambda: {"OUTPUT_FEATURES": "memory:"},
    "No raster can be made": lambda: {"TARGET_LAYER": data(), "RANGE_FIELD": "k"},
    "PEST cannot use these names: 'MW 0'": lambda: {"NAME_FIELD": "name", "FACTOR_FORMAT": 2},
    "no sill can be derived": lambda: {"NUGGET": 1e6},
}


@pytest.fixture
def outputs(tmp_path):
    """Existing files, which the test must leave as they are."""
    paths = {
        "OUTPUT": tmp_path / "k.tif",
        "OUTPUT_FACTORS": tmp_path / "k.fac",
        "OUTPUT_ARRAY": tmp_path / "k.ref",
    }
    for path in paths.values():
        path.write_text("old")
    yield paths
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"] * 3


@pytest.mark.parametrize("message", BAD_INPUT)
def test_bad_input_gets_one_plain_message(outputs, message):
    with pytest.raises(QgsProcessingException, match=message) as caught:
        run(
            "pilot_point_kriging",
            **{"POINTS": data(), "VALUE_FIELD": "k", **outputs, **BAD_INPUT[message]()},
        )
    assert "Traceback" not in str(caught.value)


def test_a_failure_in_the_last_output_spares_the_earlier_ones(outputs, tmp_path):
    with pytest.raises(
        QgsProcessingException, match=r"not a raster format|Incorrect parameter|not support"
    ):
        run(
            "pilot_point_kriging",
            POINTS=data(),
            VALUE_FIELD="k",
            **outputs,
            OUTPUT_VARIANCE=tmp_path / "v.vrt",
        )


def test_a_format_that_would_round_the_values_is_refused(tmp_path):
    with pytest.raises(QgsProcessingException, match=r"\.tif"):
        run("pilot_point_kriging", POINTS=data(), VALUE_FIELD="k", OUTPUT=tmp_path / "k.bmp")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "algorithm", ["pilot_point_kriging", "pilot_point_kriging_3d", "inverse_distance"]
)
def test_cancelling_in_mid_run(outputs, algorithm):
    log, seen = Log(), []
    log.progressChanged.connect(
        lambda percent: (seen.append(percent), percent > 1 and log.cancel())
    )
    spatial = {"Z_FIELD": "k", "RANGE": 300, "TARGET_ELEVATIONS": "1"} if "3d" in algorithm else {}
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run(algorithm, log, POINTS=data(), VALUE_FIELD="k", CELL_SIZE=1, **spatial, **outputs)
    assert 1 < max(seen) < 10


@pytest.mark.parametrize("kind", ALGORITHMS)
def test_each_algorithm_is_registered_with_an_icon_and_help(kind):
    algorithm = QgsApplication.processingRegistry().algorithmById(f"aquikrig:{kind.ID}")
    assert not algorithm.icon().pixmap(24, 24).isNull()
    assert len(algorithm.shortHelpString()) > 300
    assert all(parameter.help() for parameter in algorithm.parameterDefinitions())


@pytest.mark.parametrize("kind", ALGORITHMS)
def test_required_inputs_come_first_and_few_are_in_view(kind):
    algorithm, flag = kind().create(), QgsProcessingParameterDefinition.Flag
    inputs = [each for each in algorithm.parameterDefinitions() if not each.isDestination()]
    shown = [each for each in inputs if not each.flags() & flag.FlagAdvanced]
    required = [
        each
        for each in inputs
        if each.defaultValue() is None and not each.flags() & flag.FlagOptional
    ]
    assert shown[: len(required)] == required
    assert len(shown) <= 22


def loaded(name, **parameters):
    """An output as the dialog would load it, and the log."""
    context, log, project = QgsProcessingContext(), Log(), QgsProject.instance()
    context.setProject(project)
    parameters = {
        "POINTS": data(),
        "VALUE_FIELD": "k",
        name: QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", project),
        **parameters,
    }
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(
        "aquikrig:pilot_point_kriging"
    )
    results, _ = algorithm.run(parameters, context, log, catchExceptions=False)
    details = context.layerToLoadOnCompletionDetails(results[name])
    output = QgsProcessingUtils.mapLayerFromString(results[name], context)
    details.postProcessor().postProcessLayer(output, context, log)
    return context.takeResultLayer(output.id()), details.name, log


def test_a_raster_loads_named_and_in_colours_that_step_by_factors():
    raster, name, _ = loaded("OUTPUT", LOG_TRANSFORM=True)
    stops = [
        item.value for item in raster.renderer().shader().rasterShaderFunction().colorRampItemList()
    ]
    assert name == "k (kriged)"
    assert np.ptp(np.diff(np.log(stops))) < 1e-9 < stops[1] - stops[0]


def test_every_feature_falls_in_a_class():
    features, _, _ = loaded("OUTPUT_FEATURES", TARGET_LAYER=data())
    classes = features.renderer().ranges()
    assert all(
        any(c.lowerValue() <= value <= c.upperValue() for c in classes)
        for value in column(features, "value")
    )


def test_a_failing_style_keeps_the_result(monkeypatch):
    monkeypatch.setattr(styles, "surface", lambda *_: lambda layer: 1 / 0)
    raster, _, log = loaded("OUTPUT")
    assert raster.isValid()
    assert "could not be styled" in log.warnings
