import os

import pytest

from aquikrig.core import InputError
from aquikrig.core.files import Staging


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.fixture
def folder(tmp_path):
    for name in "a.shp", "a.prj", "b.tif":
        (tmp_path / name).write_text("old")
    return tmp_path


def write_both(folder, failure=None):
    with Staging() as staging:
        shapes = staging.path_for(folder / "a.shp", [folder / "a.prj"])
        for path in shapes, shapes.with_suffix(".dbf"), staging.path_for(folder / "b.tif"):
            path.write_text("new")
        if failure:
            raise failure


def test_success_brings_side_files_and_removes_outdated_ones(folder):
    write_both(folder)
    assert contents(folder) == {"a.shp": "new", "a.dbf": "new", "b.tif": "new"}


def test_failure_changes_nothing(folder):
    before = contents(folder)
    with pytest.raises(KeyError):
        write_both(folder, KeyError())
    assert contents(folder) == before


def test_a_file_that_windows_has_locked_undoes_the_other_outputs(folder, monkeypatch):
    before, replace = contents(folder), os.replace

    def locked(source, destination):
        if source == folder / "b.tif":
            raise PermissionError(13, "Access is denied")
        replace(source, destination)

    monkeypatch.setattr(os, "replace", locked)
    with pytest.raises(InputError, match=r"b\.tif.*close it"):
        write_both(folder)
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("name", "message"),
    [("b.tif", "both named"), ("a.shp/c.tif", "Cannot write"), ("", "not a file")],
)
def test_impossible_destinations(folder, name, message):
    with Staging() as staging:
        staging.path_for(folder / "b.tif")
        with pytest.raises(InputError, match=message):
            staging.path_for(folder / name)
