import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsProcessingException

from layers import SOUTH, WEST, Log, layer, points, run
from support import EXAMPLES, ROOT, cell_centres, ordinary_kriging, variogram

SITE, PEERS = ROOT / "tests" / "data" / "site", ROOT / ".venv-peers" / "bin"
PLACES = np.array([(250, 250), (250, 950), (950, 250), (950, 950), (600, 600.0)])
TRUTH, CELLS, ORIGIN = np.array([30, 200, 400, 60, 100.0]), cell_centres(12, 12, 100), (WEST, SOUTH)


def drive(folder, task):
    """pyemu needs a newer NumPy than QGIS has, so it runs in the peers' environment."""
    if not PEERS.exists():
        pytest.skip("`make test-peers` has not installed pyemu")
    environment = {"PATH": f"{PEERS}{os.pathsep}{os.defpath}", "HOME": str(Path.home())}
    command = [PEERS / "python", ROOT / "tests" / "peers" / "drive_pest.py", task]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert not done.returncode, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def forward_run(folder):
    return subprocess.run(
        [sys.executable, folder / "forward_run.py"], capture_output=True, text=True
    )


def setup(tmp_path, log=None, names="abcde", **more):
    (tmp_path / "grid.spc").write_text(f"12 12\n{WEST} {SOUTH + 1200} 0\n12*100\n12*100\n")
    pilots = points(PLACES + ORIGIN, k=[100] * 5, name=list(names), held=[0, 0, 0, 0, 1])
    parameters = {
        "POINTS": pilots,
        "VALUE_FIELD": "k",
        "MODEL_GRID": tmp_path / "grid.spc",
        "OUTPUT": tmp_path / "case",
    }
    return run("pest_setup", log, **{**parameters, **more})


def test_a_calibration_recovers_known_pilot_points_and_a_fault(tmp_path):
    true = 10 ** ordinary_kriging(PLACES, np.log10(TRUTH), CELLS, variogram(0, 1500))[0]
    true[(CELLS[:, 0] == 750) & (CELLS[:, 1] < 700)] = 3
    np.savetxt(tmp_path / "true.ref", true)
    model = Path(__file__).with_name("flow_model.py")
    subprocess.run([sys.executable, model, "true.ref"], cwd=tmp_path, check=True)
    cells = np.arange(13, 144, 7)
    heads = points(
        CELLS[cells] + ORIGIN,
        name=[f"w{n}" for n in cells],
        h=np.fromfile(tmp_path / "model.hds", offset=52)[cells],
    )
    fault = layer(
        "LineString", [f"LineString({WEST + 750} {SOUTH},{WEST + 750} {SOUTH + 660})"], k=[10]
    )
    setup(
        tmp_path,
        NAME_FIELD="name",
        LOG_TRANSFORM=True,
        RANGE=1500,
        SILL=0.25,
        FIXED_FIELD="held",
        MEASUREMENTS=heads,
        HEAD_FIELD="h",
        STRUCTURES=fault,
        STRUCTURE_VALUE_FIELD="k",
        WIDTH=100,
        MODEL_COMMAND="python flow_model.py property.ref",
    )
    folder = (tmp_path / "case").rename(tmp_path / "moved élan & co")
    shutil.copy(model, folder)
    found = drive(folder, "check")
    assert found["variances"] == {**dict.fromkeys("abcd", 0.25), "struct1": 1}
    assert (found["mode"], len(found["equations"])) == ("regularisation", 1 + 4 + 6)
    assert_allclose(
        found["weights"][:6], [1, 2, 2, 2, 2, (0.5 - 0.5 * np.exp(-1.4)) ** -0.5], rtol=1e-6
    )
    assert_allclose(list(drive(folder, "calibrate").values()), [*TRUTH[:4], 3], rtol=1e-3)


def test_the_sites_heads_and_flows_come_back_from_its_own_results(tmp_path):
    site, expected = EXAMPLES / "site", json.loads((SITE / "expected.json").read_text())["dis"]
    inflow = expected["net_flow_by_zone"]["GHB"]["1"]
    copy = "import shutil, sys; [shutil.copyfile(sys.argv[1] + e, 'model' + e) for e in ('.hds', '.cbc')]"
    results = run(
        "pest_setup",
        POINTS=site / "pilot_points.csv",
        VALUE_FIELD="value",
        NAME_FIELD="name",
        MODEL_GRID=EXAMPLES / "site/site.dis.grb",
        GRID_LAYER=2,
        ZONES=site / "zones.csv",
        ZONES_FIELD="zone",
        ZONE_FIELD="zone",
        MEASUREMENTS=site / "water_levels.csv",
        HEAD_FIELD="head",
        TIME_FIELD="date",
        BORES=site / "monitoring_wells.csv",
        START_DATE="2023-12-31",
        FLOWS=layer("None", [None], q=[inflow[1]], term=["ghb"], zone=[1], t=["2024-01-31"]),
        FLOW_FIELD="q",
        FLOW_TERM_FIELD="term",
        FLOW_ZONE_FIELD="zone",
        FLOW_TIME_FIELD="t",
        BUDGET_ZONES=site / "zones.csv",
        BUDGET_ZONES_FIELD="zone",
        MODEL_COMMAND=f'python -c "{copy}" "{EXAMPLES / "site/site"}"',
        FILL_VALUE=1,
        OUTPUT=tmp_path,
    )
    assert (results["PARAMETERS"], results["OBSERVATIONS"]) == (72, 241)
    assert len(drive(tmp_path, "check")["variances"]) == 72
    found = drive(tmp_path, "run")
    assert_allclose(list(found["simulated"].values()), list(found["measured"].values()), atol=6e-4)
    heads = np.fromfile(EXAMPLES / "site/site.hds", count=2000, offset=2 * 52 + 16_000)
    assert ((np.loadtxt(tmp_path / "property.ref").ravel() == 1) == (heads == 1e30)).all()


def test_the_points_and_the_grid_alone_give_a_case_that_runs(tmp_path):
    log = Log()
    setup(tmp_path, log)
    assert drive(tmp_path / "case", "check")["mode"] == "estimation"
    assert drive(tmp_path / "case", "run")["simulated"] == {"first_cell": pytest.approx(100)}
    assert "no measurements" in log.warnings
    assert not any(
        str(tmp_path).encode() in path.read_bytes() for path in (tmp_path / "case").iterdir()
    )


def test_shell_characters_stay_text_and_old_results_are_never_read(tmp_path):
    name, folder, log = "-k $(touch x) `a` ';&%PATH% {b}\".ref", tmp_path / "case", Log()
    heads = points([(WEST + 50, SOUTH + 50)], name=["=MW 1"], h=[1])
    command = f""""{sys.executable}" -c "import sys; print(sys.argv[1:])" $HOME 'a;b' C:\\new*"""
    setup(
        tmp_path,
        log,
        ARRAY_FILE_NAME=name,
        MODEL_COMMAND=command,
        MEASUREMENTS=heads,
        HEAD_FIELD="h",
    )
    (folder / "model.hds").write_text("old")
    done = forward_run(folder)
    assert done.stdout.strip() == str(["$HOME", "a;b", "C:\\new*"])
    assert (done.returncode, (folder / name).exists()) == (1, True)
    assert "did not write model.hds" in done.stderr
    assert "they are numbered: =MW 1" in log.warnings
    assert "bore1_1,'=MW 1,last" in (folder / "observations.csv").read_text()


def test_a_failing_model_fails_the_run(tmp_path):
    setup(tmp_path, MODEL_COMMAND=f'"{sys.executable}" -c "raise SystemExit(3)"')
    assert "failed with status 3" in forward_run(tmp_path / "case").stderr


@pytest.mark.parametrize(
    ("message", "more"),
    [
        ("cannot use these names: 'a', 'A'", {"names": "abcdA", "NAME_FIELD": "name"}),
        (
            "cannot use these names: 'thirteen_long'",
            {"names": [*"abcd", "thirteen_long"], "NAME_FIELD": "name"},
        ),
        ("starts at 100, with bounds of 200", {"LOWER_BOUND": 200}),
        ("without a shell", {"MODEL_COMMAND": "mf6 > log"}),
        ("path from the PEST folder", {"ARRAY_FILE_NAME": "C:\\k.ref"}),
        ("name of a file of the PEST case", {"ARRAY_FILE_NAME": "case.pst"}),
        ("power model", {"VARIOGRAM_MODEL": 3}),
    ],
)
def test_bad_input_writes_nothing(tmp_path, message, more):
    with pytest.raises(QgsProcessingException, match=message):
        setup(tmp_path, **more)
    assert not list((tmp_path / "case").glob("*"))


def measured_case(tmp_path, log=None, **more):
    """Its measurements are a file of the user's in the PEST folder."""
    (tmp_path / "case").mkdir(exist_ok=True)
    table = tmp_path / "case" / "observations.csv"
    table.write_text(f"name,x,y,h\nw1,{WEST + 50},{SOUTH + 50},1\n")
    model = Path(__file__).with_name("flow_model.py")
    command = f'"{sys.executable}" "{model}" property.ref'
    setup(tmp_path, log, MEASUREMENTS=table, HEAD_FIELD="h", MODEL_COMMAND=command, **more)
    return tmp_path / "case"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_users_own_files_survive_whatever_their_names(tmp_path):
    (tmp_path / "first").mkdir()
    usual = measured_case(tmp_path / "first")
    assert forward_run(usual).returncode == 0
    folder, log = tmp_path / "case", Log()
    folder.mkdir()
    names = contents(usual).keys() - {
        "aquikrig.sha256",
        "property.ref",
        "model.hds",
        "observations_2.csv",
    }
    for name in names:
        (folder / name).write_text("mine")
    for _ in range(2):
        measured_case(tmp_path, log)
        subprocess.run([sys.executable, folder / "forward_run_2.py"], check=True)
    assert {(folder / name).read_text() for name in names - {"observations.csv"}} == {"mine"}
    assert (folder / "observations.csv").read_text().startswith("name,x,y,h")
    assert "case_2.pst for case.pst" in log.warnings
    assert not [*folder.glob("*_3*"), *folder.glob("*.bak")]
    assert (folder / "heads_2.out").read_text() == (usual / "heads.out").read_text()
    for name in "case.pst", "prior.unc":
        text = (folder / name.replace(".", "_2.")).read_text()
        assert re.sub(r"_2(?=\.[a-z])", "", text) == (usual / name).read_text()
        assert names.isdisjoint(text.split())


def test_running_again_replaces_our_files_and_keeps_a_copy_of_edited_ones(tmp_path):
    folder, log = tmp_path / "case", Log()
    setup(tmp_path)
    first = contents(folder)
    (folder / "case.pst").write_text("edited")
    setup(tmp_path, log, SILL=9)
    second = contents(folder)
    assert second.pop("case.pst.bak") == b"edited"
    assert "case.pst.bak" in log.warnings
    assert second.keys() == first.keys()
    assert second["prior.mat"] != first["prior.mat"]
    subprocess.run(["sha256sum", "--check", "--quiet", "aquikrig.sha256"], cwd=folder, check=True)


def test_a_folder_of_release_0_1_is_replaced_and_nothing_in_it_is_lost(tmp_path):
    folder = shutil.copytree(ROOT / "tests/data/stored/0.1/pest", tmp_path / "case")
    (folder / "forward_run.txt").rename(folder / "forward_run.py")
    (folder / "bores.crd").write_text("mine")
    before = contents(folder)
    after = contents(measured_case(tmp_path))
    assert sorted(name for name in after if "_2" in name) == ["bores_2.crd", "observations_2.csv"]
    assert all(data in (after[name], after.get(f"{name}.bak")) for name, data in before.items())
    assert forward_run(folder).returncode == 0


def test_the_model_array_may_not_be_the_array_to_multiply(tmp_path):
    (tmp_path / "case").mkdir()
    (tmp_path / "case/k.ref").write_text("144*2")
    with pytest.raises(QgsProcessingException, match="each model run would replace it"):
        setup(tmp_path, MULTIPLIER_ARRAY=tmp_path / "case/k.ref", ARRAY_FILE_NAME="k.ref")
