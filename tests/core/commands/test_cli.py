import json
import os
import shutil
import subprocess
import sys
import sysconfig

import numpy as np
import pytest
from numpy.testing import assert_allclose

from aquikrig.core.cli import main
from aquikrig.core.pestutils import PestUtilsLib

from support import EXAMPLES, ROOT, cell_centres, ordinary_kriging, scatter, variogram

SITE = ROOT / "tests" / "data" / "site"
EXPECTED = json.loads((SITE / "expected.json").read_text())["dis"]
GRID = f"--grid={EXAMPLES / 'site/site.dis.grb'}"
(PLACES, VALUES), CELLS = scatter(8), cell_centres(5, 4, 200)
APPLY = ["apply", "--factors=k.fac", "--points=k.pts", "--output=out"]
SAMPLE = [
    "sample",
    GRID,
    f"--results={EXAMPLES / 'site/site.hds'}",
    f"--bores={EXAMPLES / 'site' / 'monitoring_wells.csv'}",
    "--output=out",
]
BUDGET = [
    "budget",
    GRID,
    f"--results={EXAMPLES / 'site/site.cbc'}",
    f"--zones={SITE / 'site_zones.txt'}",
    "--output=out",
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    library = PestUtilsLib(logger_level="ERROR")
    library.calc_kriging_factors_2d(
        *PLACES.T, 1, *CELLS.T, [0] + [1] * 19, "exp", 1, 100, 1, 0, 1e9, 8, 1, "k.fac", 0
    )
    library.calc_structural_overlay_factors(
        [500, 500], [0, 800], 1, 50, 0, 0, 2, *CELLS.T, 1, "f.fac", 1
    )
    (tmp_path / "k.pts").write_text(
        "".join(f"p{n} {x} {y} 1 {VALUES[n]}\n" for n, (x, y) in enumerate(PLACES))
    )
    (tmp_path / "f.pts").write_text("a 500 0 1 0.25\nb 500 800 1 0.25\n")
    return tmp_path


def rows(folder):
    return [line.split() for line in (folder / "out").read_text().splitlines()]


def test_apply_multiplies_overlays_limits_and_fills_in_that_order(folder):
    (folder / "m.ref").write_text("10*1 10*2")
    options = (
        "--log --multiplier m.ref --overlay f.fac f.pts --upper 6 --fill 0 --columns 5 --header"
    )
    assert main([*APPLY, *options.split()]) == 0
    expected = 10 ** ordinary_kriging(PLACES, np.log10(VALUES), CELLS, variogram(0, 300))[
        0
    ] * np.repeat([1, 2], 10)
    expected[2::5], expected[0] = 0.25, 0
    assert rows(folder)[0] == ["5", "4"]
    assert_allclose(np.loadtxt("out", skiprows=1), np.minimum(expected, 6).reshape(4, 5), rtol=1e-6)


def test_apply_loads_neither_numba_nor_scipy():
    code = f"import sys; from aquikrig.core.cli import main; main({APPLY}); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True
    ).stdout.split()
    assert np.loadtxt("out").shape == (20,)
    assert not {"numba", "scipy", "qgis"} & set(loaded)


def test_sample_at_every_time_and_at_dates(folder):
    assert main(SAMPLE) == 0
    assert_allclose(
        [float(row[2]) for row in rows(folder)],
        np.ravel(list(EXPECTED["heads_at_wells"].values())),
        atol=1e-6,
    )
    name, heads = next(iter(EXPECTED["heads_at_wells"].items()))
    (folder / "t.smp").write_text(
        f"{name.lower()} 16/01/2024 00:00:00 1.0\n{name} 01/01/2024 00:00:00 1.0\n"
    )
    assert main([*SAMPLE, "--times=t.smp", "--start-date=2023-12-31"]) == 0
    assert_allclose(
        np.loadtxt("out", usecols=(1, 2)), [[16, np.mean(heads[:2])], [1, heads[0]]], atol=1e-6
    )


def test_budget_by_zone_and_term(folder):
    assert main(BUDGET) == 0
    found = {(zone, term, float(time)): float(flow) for zone, term, time, flow in rows(folder)}
    for term, zones in EXPECTED["net_flow_by_zone"].items():
        for zone, flows in zones.items():
            assert_allclose(
                [found[zone, term, time] for time in EXPECTED["budget_times"]], flows, atol=1e-5
            )
    assert found["1", "ZONE_2", 1] == -found["2", "ZONE_1", 1] != 0
    (folder / "t").write_text("1 ghb 16\n")
    assert main([*BUDGET, "--times=t"]) == 0
    assert float(rows(folder)[0][3]) == pytest.approx(
        np.mean(EXPECTED["net_flow_by_zone"]["GHB"]["1"][:2])
    )


@pytest.mark.parametrize(
    ("file", "says"),
    [
        (EXAMPLES / "site/site.hds", "HEAD in double precision: 18 records at 6 times"),
        (EXAMPLES / "site/site.cbc", "Packages: "),
        (EXAMPLES / "site/site.dis.grb", "6,000 cells in 3 layers"),
        ("k.fac", "8 points to 20 targets"),
    ],
)
def test_info(capsys, file, says):
    assert main(["info", str(file), "--records"]) == 0
    assert says in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([*APPLY, "--points=absent"], "Cannot open"),
        ([*APPLY, "--points=f.pts"], "is for 8 sources"),
        ([*APPLY, "--factors=f.fac"], "holds overlay factors"),
        ([*APPLY, "--columns=3"], "--columns"),
        ([*SAMPLE, "--times=k.pts"], "line 1: 'p0' is not a bore"),
        ([*SAMPLE, "--bores=outside"], "no value for far at time 1"),
        ([*SAMPLE, "--results=cut"], "is not whole"),
        ([*BUDGET, "--times=terms"], "line 1: the budget has no RIV in zone 1"),
    ],
)
def test_a_failure_exits_with_1_and_writes_nothing(folder, capsys, words, message):
    (folder / "outside").write_text("far 0 0 1")
    (folder / "terms").write_text("1 riv 1")
    (folder / "cut").write_bytes((EXAMPLES / "site/site.hds").read_bytes()[:-99])
    assert main(words) == 1
    assert message in capsys.readouterr().err
    assert not (folder / "out").exists()


def test_a_wrong_command_line_exits_with_2():
    done = subprocess.run(
        [sys.executable, "-m", "aquikrig.core.cli", "apply", "--lower=x"], capture_output=True
    )
    assert done.returncode == 2


@pytest.mark.parametrize(
    ("words", "victim"),
    [
        *(
            ([*APPLY, "--multiplier=mine", "--overlay", "f.fac", "f.pts"], name)
            for name in ("k.fac", "k.pts", "mine", "f.fac", "f.pts")
        ),
        *(([*SAMPLE, f"--{flag}=mine"], "mine") for flag in ("grid", "results", "bores", "times")),
        *(([*BUDGET, f"--{flag}=mine"], "mine") for flag in ("grid", "results", "zones", "times")),
    ],
)
def test_an_output_never_replaces_an_input(folder, capsys, words, victim):
    (folder / "mine").write_text("It is refused before this is read.")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert main([*words, f"--output={folder / victim}"]) == 1
    assert "one of the input files" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_an_output_never_replaces_an_array_that_the_grid_file_names(folder, capsys):
    arrays = "CONSTANT 10\nCONSTANT 10\nOPEN/CLOSE top.ref 1 (FREE) 0\nCONSTANT 0\n"
    (folder / "m.dis").write_text(f"1 2 2 1 4 2\n0\n{arrays}1 1 1 SS\n")
    (folder / "top.ref").write_text("9 9 9 9")
    assert main([*SAMPLE, "--grid=m.dis", "--output=top.ref"]) == 1
    assert "one of the input files" in capsys.readouterr().err
    assert (folder / "top.ref").read_text() == "9 9 9 9"


def test_the_installed_command_runs(folder):
    places = sysconfig.get_path("scripts"), os.environ["PATH"]
    command = shutil.which("aquikrig", path=os.pathsep.join(places))
    for words in APPLY, SAMPLE, BUDGET:
        subprocess.run([command, *words], check=True)
        assert main([*words, "--output=direct"]) == 0
        assert (folder / "out").read_bytes() == (folder / "direct").read_bytes()
