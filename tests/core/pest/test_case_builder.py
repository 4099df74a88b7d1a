import subprocess
import sys

import numpy as np
from numpy.testing import assert_allclose

from aquikrig.core import Component, Kriging, Model, Points, Variogram
from aquikrig.core.bores.matching import Bores
from aquikrig.core.pest.case_builder import CaseBuilder
from aquikrig.core.pest.observations import MeasuredValues, head_observations
from aquikrig.core.pest.parameters import PilotPointSettings
from aquikrig.core.pest.regularisation import Regularisation
from aquikrig.core.runtime.files import Staging
from aquikrig.core.runtime.own_folder import OwnFolder

from support import Recorder


def test_a_case_that_is_built_without_qgis_makes_its_array(tmp_path):
    log, cells = Recorder(), np.array([[0.0, 0], [50, 0], [100, 0]])
    points = Points(cells[::2], [1.0, 100.0])
    no_bounds = np.full(2, np.nan)
    settings = PilotPointSettings(["A", "B"], no_bounds, no_bounds, ["", ""], np.zeros(2, bool))
    method = Kriging(Variogram((Component(Model.EXPONENTIAL, 300, 1),)), log=True)
    with Staging() as staging:
        folder = OwnFolder(staging.reserve_folder(tmp_path / "case"), staging, log)
        builder = CaseBuilder(folder, "k.ref", cells, 3, log)
        builder.add_pilot_points(points, settings, method)
        builder.add_prior(Regularisation.BOTH)
        builder.add_observations([], tmp_path / "unused.grb")
        case = builder.write_control_file([])
        folder.finish()
    assert [(each.name, each.lower, each.upper) for each in case.parameters] == [
        ("a", 0.01, 100),
        ("b", 1, 10_000),
    ]
    subprocess.run([sys.executable, tmp_path / "case/forward_run.py"], check=True)
    # Midway between two points, kriging their logarithms gives the geometric mean.
    assert_allclose(np.loadtxt(tmp_path / "case/k.ref"), [1, 10, 100], rtol=1e-6)


def test_heads_are_named_after_their_bores_and_weighted_by_their_errors():
    bores = Bores(["MW1", "two words"], np.zeros((2, 2)), np.zeros(2, int))
    heads = MeasuredValues(np.array([1.0, 1, 2]), np.array([5.0, 6, 7]), np.array([0.5, 0.25, 2]))
    found = head_observations(bores, np.array([0, 1, 0]), heads, "model.hds", Recorder())
    assert [(each.name, each.value, each.weight) for each in found.observations] == [
        ("mw1_1", 5, 2),
        ("bore1_1", 6, 4),
        ("mw1_2", 7, 0.5),
    ]
