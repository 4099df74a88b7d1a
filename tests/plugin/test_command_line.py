"""The real qgis_process, with no display. Each start takes seconds, so these tests are few."""

import json
import os
import subprocess

import numpy as np
import pytest

from aquikrig.processing_provider.provider import ALGORITHMS

from layers import read_raster
from support import EXAMPLES, cell_centres, ordinary_kriging, variogram

POINTS = EXAMPLES / "avra-valley/transmissivity.csv"


@pytest.fixture(scope="module")
def qgis_process(tmp_path_factory):
    if "QGIS_PROCESS" not in os.environ:
        pytest.skip("run the tests with `make test`, or through scripts/with-qgis")
    environment = {**os.environ, "QGIS_CUSTOM_CONFIG_PATH": str(tmp_path_factory.mktemp("profile"))}

    def call(*arguments):
        return subprocess.run(
            [os.environ["QGIS_PROCESS"], *arguments],
            env=environment,
            capture_output=True,
            text=True,
        )

    call("plugins", "enable", "aquikrig")
    return call


def test_every_algorithm_is_listed(qgis_process):
    listed = qgis_process("list").stdout
    assert [kind.ID for kind in ALGORITHMS if f"aquikrig:{kind.ID}\t" not in listed] == []


def test_field_data(qgis_process, tmp_path):
    settings = "VALUE_FIELD=transmissivity LOG_TRANSFORM=true VARIOGRAM_MODEL=1 RANGE=24350"
    settings += " EXTENT=0,84480,0,84480 CELL_SIZE=5280"
    done = qgis_process(
        "--json",
        "run",
        "aquikrig:pilot_point_kriging",
        "--",
        f"POINTS={POINTS}",
        *settings.split(),
        f"OUTPUT={tmp_path}/t.tif",
    )
    assert done.returncode == 0, done.stderr
    table = np.loadtxt(POINTS, delimiter=",", skiprows=1, usecols=(1, 2, 3))
    logs = ordinary_kriging(
        table[:, :2], np.log(table[:, 2]), cell_centres(16, 16, 5280), variogram(1, 24350)
    )[0]
    np.testing.assert_allclose(
        read_raster(json.loads(done.stdout)["results"]["OUTPUT"]).values.ravel(), np.exp(logs)
    )


def test_a_cut_off_factor_file_exits_with_1_and_spares_the_output(qgis_process, tmp_path):
    (tmp_path / "f.fac").write_text("2dko\n39 4\n1 2 0.0 1 0.5 2")
    (tmp_path / "t.tif").write_text("old")
    settings = "VALUE_FIELD=transmissivity EXTENT=0,84480,0,84480 CELL_SIZE=42240"
    done = qgis_process(
        "run",
        "aquikrig:apply_factors",
        "--",
        f"FACTORS={tmp_path}/f.fac",
        f"POINTS={POINTS}",
        *settings.split(),
        f"OUTPUT={tmp_path}/t.tif",
    )
    assert done.returncode == 1
    assert "'f.fac' is cut off" in done.stderr
    assert "Traceback" not in done.stdout + done.stderr
    assert (tmp_path / "t.tif").read_text() == "old"
