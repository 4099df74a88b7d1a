"""The drop-in's model-output methods, against the library's reference outputs."""

import csv
import logging

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from aquikrig.core.modflow.grid_files.grid_specification import read_grid_specification
from aquikrig.core.pestutils import PestUtilsLib, PestUtilsLibError

import models

LIBRARY = PestUtilsLib(logger_level=logging.ERROR)


@pytest.fixture(autouse=True)
def _no_grids():
    LIBRARY.free_all_memory()


@pytest.fixture
def cases(samples):
    return samples / "pestutils-cases"


def rows(path):
    return [
        line.replace(",", " ").split() for line in path.read_text().splitlines() if line.strip()
    ]


def bores(path):
    names, x, y, layers = zip(*rows(path))
    return (
        [name.lower() for name in names],
        np.array(x, float),
        np.array(y, float),
        np.array(layers, int),
    )


def last_column(path):
    return np.array([row[-1] for row in rows(path) if row[-1] != "SIMFLOW"], float)


def at_times(result, key, names, path, reach):
    wanted = rows(path)
    columns = np.array(
        [names.index(name.lower()) if name.lower() in names else -1 for name, _ in wanted]
    )
    return LIBRARY.interp_to_obstime(
        result["nproctime"],
        result["simtime"],
        result[key],
        1e20,
        "L",
        reach,
        1.1e30,
        columns,
        [float(t) for _, t in wanted],
    )


@pytest.mark.parametrize(
    ("name", "reference", "simulator", "kind"),
    [
        ("sva_tm_r.hds", "1a_r", 31, 1),
        ("PT01.hds", "1b", 22, 1),
        ("PT01_r.cbb", "1c_r", 22, 2),
        ("sva_tm_t_r.cbc", "1d_r", 31, 2),
        ("ex-gwf-u1disv.hds", "1e", 32, 1),
        ("ex-gwf-u1disv.cbc", "1f", 32, 2),
        ("ex-gwf-sfr-p01b.sfr.bud", "1g", 32, 2),
    ],
)
def test_tables_of_records(cases, tmp_path, name, reference, simulator, kind):
    counts = LIBRARY.inquire_modflow_binary_file_specs(
        cases / name, tmp_path / "t.csv", simulator, kind
    )
    ours, theirs = (
        [
            " ".join(row).split()
            for row in csv.reader((tmp_path / "t.csv").read_text().splitlines())
        ],
        rows(cases / f"driver{reference}.out.std"),
    )
    assert counts["narray"] == len(ours) - 1
    assert [[float(w) if w[0].isdigit() else w for w in row] for row in ours] == [
        [float(w) if w[0].isdigit() else w for w in row] for row in theirs
    ]


@pytest.mark.parametrize(
    ("grid", "layers", "points", "heads", "reference", "times"),
    [
        ("rect.spc", 1, "wells.crd", "rect_sgl.hds", "heads_interp1_sgl", None),
        (
            "coast.spc",
            15,
            "coastwells.crd",
            "coast_r.hds",
            "coast_heads_wells_r",
            ("coastwells_meastime_r.dat", 50),
        ),
        (
            "lockyer.spc",
            1,
            "lock_bore.csv",
            "lock_r.hds",
            "lock_heads_wells_r",
            ("lockwells_meastime.dat", 2),
        ),
    ],
)
def test_structured_heads_at_bores(cases, grid, layers, points, heads, reference, times):
    plane, (names, *places) = read_grid_specification(cases / grid), bores(cases / points)
    LIBRARY.install_structured_grid(
        "G",
        plane.columns,
        plane.rows,
        layers,
        1,
        *plane.corner,
        plane.rotation,
        plane.column_widths,
        plane.row_heights,
    )
    result = LIBRARY.interp_from_structured_grid(
        "g", cases / heads, 1, "single", 99, "head", 1e20, 1.1e30, *places
    )
    # The library's rotation has a single-precision pi, which shows beside cells that hold 999.99.
    assert_allclose(
        result["simstate"][: result["nproctime"]].T.ravel(),
        last_column(cases / f"{reference}.dat.std"),
        rtol=2e-5,
    )
    if times:
        expected = last_column(cases / f"{reference[:-2]}_time_interp_r.dat.std")
        assert_allclose(
            at_times(result, "simstate", names, cases / times[0], times[1]), expected, rtol=2e-5
        )


@pytest.mark.parametrize(
    ("grid", "points", "heads", "outlines", "reference"),
    [
        ("hd1h.dis.grb", "hd1h_wellcoords.csv", "hd1h_r.hds", "hd1h", "hd1h_wells_sim_r"),
        ("vdl.disv.grb", "vdl_wells.csv", "vdl.hds", "vdl_interp", "vdl_well_heads"),
    ],
)
def test_disv_heads_at_bores(cases, tmp_path, grid, points, heads, outlines, reference):
    names, *places = bores(cases / points)
    LIBRARY.install_mf6_grid_from_file("g", cases / grid)
    for form in "binary", "text":
        LIBRARY.calc_mf6_interp_factors("g", *places, tmp_path / "f", form, tmp_path / "b")
        result = LIBRARY.interp_from_mf6_depvar_file(
            cases / heads, tmp_path / "f", form, 99, "head", 1e20, True, 1.1e30, len(names)
        )
        expected = last_column(cases / f"{reference}.dat.std")
        assert_allclose(
            np.minimum(result["simstate"][: result["nproctime"]].T.ravel(), 1e30),
            np.minimum(expected, 1e30),
            rtol=1e-8,
        )
    numbers = [
        np.array(path.read_text().split(), float)
        for path in (tmp_path / "f", cases / f"{grid.partition('.')[0]}.fac.std")
    ]
    assert_allclose(*numbers, atol=1e-8, rtol=0)
    assert (tmp_path / "b").read_text() == (cases / f"{outlines}.bln.std").read_text()


@pytest.mark.parametrize(
    ("name", "label", "zones", "reference"),
    [
        ("ex-gwf-sfr-p01b.sfr.bud", "inflow", "inflow_zones", "inflows"),
        ("ex-gwf-disvmesh.cbc", "rch", "rchzones", "rchflow"),
        ("umodel_usg_wel.cbc", "wel", "wellzone", "umodel_wellflow"),
    ],
)
def test_flows_by_zone(cases, name, label, zones, reference):
    izone, pairs = np.zeros(10_000, int), np.array(rows(cases / f"{zones}.dat"), int)
    izone[pairs[:, 0] - 1] = pairs[:, 1]
    result = LIBRARY.extract_flows_from_cbc_file(cases / name, label, 22, "double", izone, 20, 500)
    flows = result["simflow"][: result["nproctime"], : result["numzone"]]
    assert_allclose(flows.T.ravel(), last_column(cases / f"{reference}.dat.std"), rtol=1e-8)
    if label == "wel":
        names = [f"zone{number}" for number in result["zonenumber"]]
        ours = at_times(result, "simflow", names, cases / "umodel_obstimes.dat", 0)
        assert_allclose(ours, last_column(cases / "umodel_wellflow_interp.dat.std"), rtol=1e-6)


def test_a_dry_neighbour_never_leaks_and_only_the_label_asked_for_counts(tmp_path):
    (tmp_path / "h").write_bytes(
        models.joined(
            [
                *models.array([[1, 2], [3, 1e30]]),
                *models.array(np.full((2, 2), 7), label="DRAWDOWN"),
            ]
        )
    )
    LIBRARY.install_structured_grid("g", 2, 2, 1, 2, 0, -2, 0, 1, 1)
    result = LIBRARY.interp_from_structured_grid(
        "g", tmp_path / "h", 1, 1, 2, "head", 1e20, -1, [0.9, 1.5, 0.2], [-0.9, -1.5, -0.2], 1
    )
    assert_allclose(result["simstate"], [[1.96, -1, 1], [-1, -1, -1]])
    (tmp_path / "f").write_text("1 1 2 2 1\n0 0 1\n4 1 .36 2 .24 3 .24 4 .16\n")
    for reapportion, expected in (1, 1.56 / 0.84), (0, -1):
        assert_allclose(
            LIBRARY.interp_from_mf6_depvar_file(
                tmp_path / "h", tmp_path / "f", 1, 1, "head", 1e20, reapportion, -1, 1
            )["simstate"],
            expected,
        )


def test_only_the_matching_record_is_summed(tmp_path):
    (tmp_path / "b").write_bytes(
        models.joined(
            [
                *models.listed("RIVER LEAKAGE", (2, 2, 1), {1: 2}),
                *models.listed("WELLS", (2, 2, 1), {2: -5}),
            ]
        )
    )
    assert_array_equal(
        LIBRARY.extract_flows_from_cbc_file(tmp_path / "b", "wel", 1, 1, 1, 1, 2)["simflow"],
        [[-5], [0]],
    )


def test_a_version_2_grid_and_mistakes():
    assert LIBRARY.install_mf6_grid_from_file("site", models.DIS["MODEL_GRID"]) == {
        "idis": 1,
        "ncells": 6000,
        "ndim1": 50,
        "ndim2": 40,
        "ndim3": 3,
    }
    LIBRARY.uninstall_mf6_grid("SITE")
    with pytest.raises(PestUtilsLibError, match="installed"):
        LIBRARY.get_cell_centres_mf6("site", 6000)
    with pytest.raises(PestUtilsLibError, match="obspoint"):
        LIBRARY.interp_to_obstime(1, [1.0], [[5.0]], 1e20, "C", 0, -1, [1], [1.0])
