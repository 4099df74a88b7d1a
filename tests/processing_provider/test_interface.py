"""The two promises: what works with a release, and what was stored with it, works with every later one."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
from qgis.core import QgsProcessingModelAlgorithm

from interface import RECORD, interface, required_inputs
from layers import column, read_raster, run
from support import ROOT, cell_centres, ordinary_kriging, variogram

STORED = ROOT / "tests/data/stored/0.1"
POINTS = {"POINTS": STORED / "points.csv", "VALUE_FIELD": "value"}
GRID = {"EXTENT": "0,400,0,300", "CELL_SIZE": 100}
TABLE = np.loadtxt(STORED / "points.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3))
CELLS = cell_centres(4, 3, 100)


def kriged(gamma=None):
    return ordinary_kriging(TABLE[:, :2], TABLE[:, 2], CELLS, gamma or variogram(1, 300))[0]


def values(result):
    return read_raster(result["OUTPUT"]).values.ravel()


def test_nothing_public_is_removed_or_changed():
    recorded, now = json.loads(RECORD.read_text("utf-8")), interface()
    assert {
        key: (value, now.get(key)) for key, value in recorded.items() if now.get(key) != value
    } == {}
    new = required_inputs(now) - recorded.keys()
    assert [key for key in new if key.rpartition(" ")[0] in recorded] == [], (
        "an addition needs a default"
    )


@pytest.mark.parametrize("name", ["binary.fac", "text.fac", "classic.fac"])
def test_stored_factors(name):
    found = run("apply_factors", FACTORS=STORED / name, **POINTS, **GRID, OUTPUT="TEMPORARY_OUTPUT")
    np.testing.assert_allclose(values(found), kriged(), 1e-6)


@pytest.mark.parametrize("name", ["overlay_binary.fac", "overlay_text.fac"])
def test_stored_overlay_factors(name):
    fault = {"POINTS": STORED / "fault.csv", "VALUE_FIELD": "value", "BACKGROUND_VALUE": 1}
    found = run("apply_factors", FACTORS=STORED / name, **fault, **GRID, OUTPUT="TEMPORARY_OUTPUT")
    beyond = np.maximum(abs(CELLS[:, 0] - 150) - 25, 0)
    np.testing.assert_allclose(values(found), 1 + 8 * np.exp(-np.square(beyond / 100)), 1e-6)


def test_a_stored_structure_file():
    words = (STORED / "structure.dat").read_text().split()
    nugget, sill, length = (float(words[words.index(key) + 1]) for key in ("NUGGET", "var1", "A"))
    file = {"VARIOGRAM_FILE": STORED / "structure.dat"}
    found = run("pilot_point_kriging", **file, **POINTS, **GRID, OUTPUT="TEMPORARY_OUTPUT")
    np.testing.assert_allclose(values(found), kriged(variogram(0, 3 * length, sill, nugget)))


def test_a_stored_model():
    import processing

    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(STORED / "kriging.model3"))
    found = processing.run(
        model, {"points": str(POINTS["POINTS"]), "kriging:map": "TEMPORARY_OUTPUT"}
    )
    np.testing.assert_allclose(read_raster(found["kriging:map"]).values.ravel(), kriged())


def test_a_stored_pest_folder_still_makes_its_array(tmp_path):
    folder = shutil.copytree(STORED / "pest", tmp_path / "pest")
    (folder / "forward_run.txt").rename(folder / "forward_run.py")
    subprocess.run([sys.executable, folder / "forward_run.py"], check=True)
    np.testing.assert_allclose(np.loadtxt(folder / "property.ref").ravel(), kriged(), 1e-6)


@pytest.mark.parametrize("name", ["array.ref", "grid.kbf", "points.pts", "cards.pp"])
def test_stored_model_files(name):
    found = run(
        "import_model_file", INPUT=STORED / name, MODEL_GRID=STORED / "grid.spc", OUTPUT="memory:"
    )
    expected = TABLE[:, 2] if name in ("points.pts", "cards.pp") else kriged()
    np.testing.assert_allclose(column(found["OUTPUT"], "value"), expected)
