from functools import partial

import numpy as np
import pandas as pd
import pyemu
import pytest
from numpy.testing import assert_allclose

from aquikrig.core import Anisotropy, Component, Kriging, Points, Search, Variogram, interpolate
from aquikrig.core.geostats.interpolation.reapplying import apply_factors
from aquikrig.core.geostats.variograms.structure_file import (
    read_structure_file,
    write_structure_file,
)
from aquikrig.core.pest.factor_files.header import FactorFormat, FactorHeader
from aquikrig.core.pest.factor_files.reader import FactorFile
from aquikrig.core.pest.factor_files.writer import FactorWriter
from aquikrig.core.pest.matrix_file import write_matrix, write_uncertainty

from support import Recorder, cell_centres, scatter, variogram

SOURCES, VALUES = scatter(20)
NAMES, CELLS = [f"pp{number}" for number in range(20)], cell_centres(8, 5, 125)


@pytest.fixture
def peer(tmp_path):
    """pyemu's structure, written to a file, and its pilot points."""
    parts = [
        pyemu.geostats.ExpVario(0.6, 200, 2.0, 40, "one"),
        pyemu.geostats.SphVario(0.3, 700, 1.5, 110, "two"),
    ]
    structure = pyemu.geostats.GeoStruct(0.0, parts, "field", "log")
    structure.to_struct_file(str(tmp_path / "structure.dat"))
    table = pd.DataFrame(
        {"name": NAMES, "x": SOURCES[:, 0], "y": SOURCES[:, 1], "zone": 1, "parval1": VALUES}
    )
    table.to_csv(tmp_path / "pp.dat", sep=" ", header=False, index=False)
    return structure, table


def ours(tmp_path, writer=None):
    structure = read_structure_file(tmp_path / "structure.dat")["field"]
    method = Kriging(structure.variogram, Search(max_points=8), structure.log)
    return interpolate(
        Points(SOURCES, VALUES), CELLS, method, monitor=Recorder(), _on_factors=writer
    ).values


def test_pyemu_applies_our_classic_factors(tmp_path, peer):
    with open(tmp_path / "f", "wb") as file:
        values = ours(
            tmp_path,
            FactorWriter(
                file, FactorHeader(FactorFormat.CLASSIC, 20, 40, names=NAMES, shape=(8, 5))
            ),
        )
    theirs = pyemu.geostats.fac2real(str(tmp_path / "pp.dat"), str(tmp_path / "f"), out_file=None)
    assert_allclose(theirs, values.reshape(5, 8), rtol=1e-6)


def test_we_apply_pyemus_factors_and_read_its_structure_to_the_same_map(tmp_path, peer):
    kriging = pyemu.geostats.OrdinaryKrigeOrg(*peer)
    grid = pyemu.helpers.SpatialReference(
        delr=np.full(8, 125.0), delc=np.full(5, 125.0), xul=0, yul=625
    )
    kriging.calc_factors = partial(kriging.calc_factors, remove_negative_factors=False)
    kriging.calc_factors_grid(grid, maxpts_interp=8)
    kriging.to_grid_factors_file(str(tmp_path / "f"))
    file = FactorFile(tmp_path / "f")
    assert [*file.header.names] == NAMES
    values = apply_factors(file.blocks(False), Points(SOURCES, VALUES), 40, None, Recorder())
    assert_allclose(values, ours(tmp_path), rtol=1e-5)


@pytest.mark.parametrize("model", [0, 1, 2])
def test_pyemu_reads_our_structure_file(tmp_path, model):
    write_structure_file(
        tmp_path / "s.dat",
        "fitted",
        Variogram((Component(model, 600.0, 2.0, Anisotropy(3, 40)),), 0.1),
        True,
    )
    structure = pyemu.geostats.read_struct_file(str(tmp_path / "s.dat"))
    assert structure.transform == "log"
    matrix = structure.covariance_matrix(*SOURCES.T, names=NAMES).x
    assert_allclose(matrix, 2.1 - variogram(model, 600, 2, 0.1, 3, 40)(SOURCES, SOURCES), atol=1e-9)


def test_pyemu_reads_our_matrix_and_uncertainty_files(tmp_path):
    root, names = np.random.default_rng(0).normal(size=(11, 11)), [f"K{n}" for n in range(11)]
    write_matrix(tmp_path / "k.mat", root @ root.T, names, Recorder())
    write_uncertainty(tmp_path / "k.unc", "k.mat", {"fault": 0.5})
    assert (pyemu.Cov.from_ascii(tmp_path / "k.mat").x == root @ root.T).all()
    whole = pyemu.Cov.from_uncfile(str(tmp_path / "k.unc"))
    assert (whole.get([name.lower() for name in names]).x == root @ root.T).all()
    assert whole.get(["fault"]).x == 0.25
