import numpy as np
import pytest
from qgis.core import QgsProcessingException

import layers
from layers import column, run
from legacy import rows, write, write_surfer

X, Y = np.arange(-150, 651, 5.0), np.arange(-110, 111, 5.0)
SLOPE = 10 - 7.5e-4 * X + 0 * Y[:, None]


def main_file(
    folder, steps, starts, settings="1 100000 100.0 0.3 10.0 1 50. 1 1 30000.", walk="0 0 0"
):
    grid = f"# A test\nngrd {len(steps)}\nncol {len(X)}\nNROW {len(Y)}\nxmn -150.00\nymn -1.1D2\nzmn 0.\n"
    if not isinstance(starts, str):
        starts = f"nparticles {len(starts)}\n{rows(starts)}"
    lines = "\n".join([*steps, settings, walk, "1.e-3 1.e-6 0.8 1.e-6 1.0e-3 1.0 0."])
    return write(folder, "TransientTracker.in", f"{grid}{lines}\n{starts}".replace("\n", "\r\n"))


def captured(file, log=None):
    run("run_transient_tracker", log, INPUT=file, OUTPUT_CAPTURE=file.parent / "capture.out")
    return np.loadtxt(file.parent / "capture.out", ndmin=2)


@pytest.mark.parametrize("rate", [54.5, -54.5])
def test_thiem_times(tmp_path, rate):
    heads = 54.5 / (2 * np.pi * 8.64) * np.log(np.maximum(np.hypot(X, Y[:, None]), 1))
    write_surfer(tmp_path, "Heads.GRD", X, Y, heads)
    write(tmp_path, "wells.dat", f"1\n0 0 {rate} 0.1 1 R EW 1\n")
    radii = np.array([10, 50, 100.0])
    file = main_file(
        tmp_path,
        ["heads.grd WELLS.DAT nosinks.dat 1e5"],
        radii[:, None] * [0.6, 0.8],
        "1 9999 0.864 0.35 1 1 50 1 5 1e5",
    )
    result = run(
        "run_transient_tracker",
        INPUT=file,
        OUTPUT_ENDPOINTS="memory:",
        OUTPUT_PTRACK=tmp_path / "ptrack.out",
        OUTPUT="memory:",
    )
    times = np.pi * 0.35 * 10 * (radii**2 - 0.01) / 54.5
    assert column(result["OUTPUT_ENDPOINTS"], "time") == pytest.approx(times, 1e-3)
    assert column(result["OUTPUT"], "sink") == ["EW 1"] * 3
    path = np.loadtxt(result["OUTPUT_PTRACK"])
    assert path[[0, -1]] == pytest.approx(np.array([[6, 8, 0, 1], [0.06, 0.08, times[2], 3]]), 1e-3)
    assert captured(file)[2] == pytest.approx(
        [3, 60, 80, 0, times[2], 0.06, 0.08, 0, 23, 31, 1, 2], 1e-3
    )


def test_the_dispersing_slug_spreads_as_in_the_closed_form_and_the_ordinary_algorithm(tmp_path):
    write_surfer(tmp_path, "a.grd", X, Y, SLOPE)
    file = main_file(
        tmp_path,
        ["a.grd nowells.dat nosinks.dat 1000."],
        "space 0.25\nxmn -5\nxmx 5\nymn -5\nymx 5\n",
        "1 100000 100.0 0.3 10.0 0 50. 1 1 30000.",
        "10.0 0.1 0",
    )
    found = captured(file)
    assert len(found) == 1681
    assert (found[:, [4, 11]] == (1000, 8)).all()
    assert found[:, 5].mean() == pytest.approx(250, abs=6)
    assert found[:, 5:7].var(axis=0) == pytest.approx([5008.75, 58.75], 0.11)
    raster = layers.write_raster(tmp_path / "a.tif", SLOPE, (-152.5, 5, 0, 112.5, 0, -5))
    usual = run(
        "track_particles",
        HEADS=raster,
        STARTS=layers.points(found[:, 1:3]),
        CONDUCTIVITY=100,
        POROSITY=0.3,
        MAX_TIME=1000,
        LONGITUDINAL_DISPERSIVITY=10,
        TRANSVERSE_DISPERSIVITY=0.1,
        OUTPUT_ENDPOINTS="memory:",
    )
    assert [
        f.geometry().asPoint().x() for f in usual["OUTPUT_ENDPOINTS"].getFeatures()
    ] == pytest.approx(found[:, 5])


@pytest.mark.parametrize(("direction", "end"), [(1, 25 + 0.5 * 50), (-1, -0.5 * 150)])
def test_each_grid_holds_until_its_end_time(tmp_path, direction, end):
    write_surfer(tmp_path, "a.grd", X, Y, SLOPE)
    write_surfer(tmp_path, "b.grd", X, Y, 2 * SLOPE)
    steps = ["a.grd nowells.dat nosinks.dat 100", "b.grd nowells.dat nosinks.dat 400"]
    assert captured(
        main_file(tmp_path, steps, [[0, 0]], f"{direction} 999 100 0.3 1 1 50 1 1 150")
    )[0, 5] == pytest.approx(end)


def test_lines_and_each_wells_own_radius_stop_particles(tmp_path):
    write_surfer(tmp_path, "a.grd", X, Y, SLOPE)
    write(tmp_path, "w.dat", "2\n100 50 1 8 1 R wide\n100 0 1 0.1 2 R thin\n")
    write(tmp_path, "s.dat", "-2\n200 -20 1 9.9\n200 20 1 9.8\n")
    found = captured(main_file(tmp_path, ["a.grd w.dat s.dat 9999"], [[0, 54], [0, 4], [0, -60]]))
    assert found[:, 11].tolist() == [2, 3, 1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ncol 161", "ncol 160", "does not match ncol"),
        ("xmn -150.00", "xmn -150,5", "decimal commas"),
        ("zmn", "top", "line 7: expected 'zmn'"),
        ("ngrd 1", "ngrd 2", "check that line, and NGRD"),
        ("10.0 1 50.", "10.0 2 50.", "NPART is 2"),
        ("10.0 1 50.", "10.0 50.", "found 9 numbers"),
        ("0.3", "30", "line 9: the porosity"),
        ("nowells", "wells", "cannot find the well file"),
        ("nparticles 1", "nparticles 2", "calls for 2 lines"),
    ],
)
def test_bad_files_are_refused_by_name(tmp_path, old, new, message):
    write_surfer(tmp_path, "a.grd", X, Y, SLOPE)
    file = main_file(tmp_path, ["a.grd nowells.dat nosinks.dat 100"], [[0, 0]])
    with pytest.raises(QgsProcessingException, match=f"(?i){message}"):
        captured(write(tmp_path, file.name, file.read_text().replace(old, new)))
