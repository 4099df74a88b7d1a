"""The script that PEST runs, on this system. `make test-windows` takes it through cmd.exe."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from aquikrig.core import InputError
from aquikrig.core.pest.forward_run import script_text, split_commands

from support import ROOT, cell_centres, ordinary_kriging, variogram

STORED = ROOT / "tests/data/stored/0.1"
WINDOWS = os.name == "nt"
on_windows = pytest.mark.skipif(not WINDOWS, reason="needs cmd.exe")
RECORDER = "import sys; open('words.txt', 'w', encoding='utf-8').write(repr(sys.argv[1:]))"


@pytest.fixture
def folder(tmp_path):
    place = tmp_path / "O'Brien & fils (été) 100%"
    (place / "model").mkdir(parents=True)
    (place / "record.py").write_text(RECORDER)
    return place


def forward_run(folder, commands, before=()):
    script = folder / "forward_run.py"
    script.write_text(script_text(before, split_commands(commands), [], []), "utf-8")
    return subprocess.run([sys.executable, script], capture_output=True, text=True)


def write_batch_file(folder):
    if WINDOWS:
        (folder / "model/run.bat").write_text(f'@"{sys.executable}" record.py %*\n')
    else:
        (folder / "model/run.bat").write_text(f'#!/bin/sh\n"{sys.executable}" record.py "$@"\n')
        (folder / "model/run.bat").chmod(0o755)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (r"C:\O'Brien\mf6.exe", [r"C:\O'Brien\mf6.exe"]),
        ("copy O'Brien.ref D'Arcy.ref", ["copy", "O'Brien.ref", "D'Arcy.ref"]),
        ("mf2005 wells' 't.nam", ["mf2005", "wells'", "'t.nam"]),
        ('  "my model\'s.bat"  "" a"b c"d ', ["my model's.bat", "", "ab cd"]),
        ("run 'a b' --name='O'Brien \"x\"'", ["run", "a b", '--name=O\'Brien "x"']),
    ],
)
def test_quotes_group_words_and_apostrophes_in_names_stay(line, words):
    assert split_commands(line) == [words]


@pytest.mark.parametrize(
    ("line", "message"), [('mf6 "a b', "not closed"), ("CD model\nmf6", "no effect on the next")]
)
def test_commands_that_cannot_work_are_refused(line, message):
    with pytest.raises(InputError, match=message):
        split_commands(line)


@pytest.mark.parametrize("program", ["model/run.bat", "model\\run.bat", *["model/run"] * WINDOWS])
def test_a_batch_file_gets_its_words_as_they_are(folder, program):
    write_batch_file(folder)
    words = ["a&b", "c|d", "e f", "g>h", "(i)", "O'Brien", "j=k", "plain"]
    done = forward_run(folder, " ".join([program, *(f'"{word}"' for word in words)]))
    assert done.returncode == 0, done.stderr + done.stdout
    assert (folder / "words.txt").read_text("utf-8") == repr(words)


def test_a_percent_sign_names_no_variable(folder):
    (folder / "%OS%.ref").write_text("1 2")
    done = forward_run(folder, f"{'copy' if WINDOWS else 'cp'} %OS%.ref b&c.ref")
    assert done.returncode == 0, done.stderr + done.stdout
    assert (folder / "b&c.ref").read_text() == "1 2"


@on_windows
def test_the_commands_of_cmd_exe_run_and_never_ask(folder):
    (folder / "a.ref").write_text("new")
    (folder / "b.ref").write_text("old")
    assert forward_run(folder, "copy a.ref b.ref\nDEL a.ref").returncode == 0
    assert ((folder / "a.ref").exists(), (folder / "b.ref").read_text()) == (False, "new")


@on_windows
def test_a_failing_batch_file_fails_the_run(folder):
    (folder / "fail.bat").write_text("@exit 3\n")
    assert "failed with status 3" in forward_run(folder, "fail").stderr


@pytest.mark.skipif(WINDOWS, reason="Windows has the command")
def test_a_command_of_windows_is_named_as_such_elsewhere(folder):
    assert "Only Windows has the command copy" in forward_run(folder, "copy a b").stderr


@pytest.mark.parametrize("script", ["new", "of release 0.1"])
def test_the_array_is_kriged_before_the_model_runs(folder, script):
    for file in (STORED / "pest").iterdir():
        shutil.copyfile(file, folder / file.name)
    if script == "new":
        files = ["--factors=pilot_points.fac", "--points=pilot_points.pts", "--output=property.ref"]
        model = f'"{sys.executable}" -c "import os; assert os.path.exists(\'property.ref\')"'
        assert forward_run(folder, model, [["apply", *files]]).returncode == 0
    else:
        subprocess.run([sys.executable, folder / "forward_run.txt"], check=True)
    table = np.loadtxt(STORED / "points.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3))
    kriged, _ = ordinary_kriging(
        table[:, :2], table[:, 2], cell_centres(4, 3, 100), variogram(1, 300)
    )
    np.testing.assert_allclose(np.loadtxt(folder / "property.ref").ravel(), kriged, 1e-6)
