import gstools
import meshio
import numpy as np

from aquikrig.core import Monitor
from aquikrig.core.formats.adh.cards import Cards
from aquikrig.core.formats.adh.mesh import interpolate_onto_mesh, read_mesh
from aquikrig.core.formats.adh.reader import read_groups
from aquikrig.core.formats.adh.xdmf import write_xdmf

from legacy import CORNERS, KRIGING_CARDS, POINT_CARDS, box_mesh, write, write_mesh


def test_meshio_reads_example_d_as_gstools_kriges_it(tmp_path):
    nodes, corners, materials = box_mesh((5, 4, 3))
    heads = (KRIGING_CARDS + POINT_CARDS).replace("MP KS 100 1", "HOT ITH 100").replace("00", "01")
    monitor = Monitor()
    groups = read_groups(
        Cards(write(tmp_path, "d.pp", KRIGING_CARDS + POINT_CARDS + heads), monitor), monitor
    )
    mesh = read_mesh(write_mesh(tmp_path / "d.3dm", nodes, corners, materials), monitor)
    write_xdmf(tmp_path / "d.xdmf", mesh, interpolate_onto_mesh(mesh, groups, monitor), monitor)
    found = meshio.read(tmp_path / "d.xdmf")
    np.testing.assert_array_equal(found.cells_dict["tetra"], corners)
    np.testing.assert_allclose(found.points, nodes)
    np.testing.assert_array_equal(found.cell_data["material"][0], materials)

    near = gstools.Gaussian(dim=2, var=0.3, len_scale=15, rescale=3**0.5)
    far = gstools.Exponential(dim=2, var=0.5, len_scale=[70, 35], rescale=3)

    def covariances(places):
        offsets = (CORNERS[:, None, :2] - places[:, :2]).reshape(-1, 2).T
        nugget = 0.2 * ~offsets.any(axis=0)
        return (near.cov_spatial(offsets) + far.cov_spatial(offsets) + nugget).reshape(5, -1)

    # GSTools cannot nest two anisotropies in its own kriging, so it supplies the covariances.
    duals = np.linalg.solve(
        np.block([[covariances(CORNERS), np.ones((5, 1))], [np.ones(5), 0]]),
        np.r_[CORNERS[:, 2], 0],
    )
    expected = duals[:5] @ covariances(nodes[corners].mean(axis=1)) + duals[5]
    np.testing.assert_allclose(found.cell_data["KS"][0], np.where(materials == 1, expected, np.nan))
    np.testing.assert_allclose(found.point_data["ITH"], duals[:5] @ covariances(nodes) + duals[5])


def test_one_structure_equals_gstools_own_kriging(tmp_path):
    cards = KRIGING_CARDS.replace(
        "0 2\nPP VGI 100 -100 -200\nPP VGC 100 0.3", "0 1\nPP VGI 100 -200\nPP VGC 100"
    )
    (group,) = read_groups(
        Cards(write(tmp_path, "d.pp", cards + POINT_CARDS), Monitor()), Monitor()
    )
    targets = np.random.default_rng(0).uniform(0, 60, (30, 2))
    model = gstools.Exponential(dim=2, var=0.5, len_scale=[70, 35], rescale=3, nugget=0.2)
    expected = gstools.krige.Ordinary(model, CORNERS[:, :2].T, CORNERS[:, 2], exact=True)(
        targets.T
    )[0]
    np.testing.assert_allclose(group.values_at(targets, Monitor()), expected)
