import os
import re
from contextlib import nullcontext
from pathlib import Path

import pytest

from aquikrig.core import InputError
from aquikrig.core.runtime import paths, replacing
from aquikrig.core.runtime.files import Staging
from aquikrig.core.runtime.staged_output import StagedOutput
from aquikrig.core.tables.text import read_lines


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


@pytest.fixture
def deny(monkeypatch):
    """Makes the moves that meet a condition fail, as those of an open file do on Windows."""
    replace = os.replace
    monkeypatch.setattr(replacing, "_PAUSES", (0, 0))

    def install(condition):
        def move(source, destination):
            if condition(source, destination):
                raise PermissionError(13, "Access is denied")
            replace(source, destination)

        monkeypatch.setattr(os, "replace", move)

    return install


def test_a_late_failure_keeps_the_old_outputs_and_the_new_ones(folder, deny):
    (folder / "b_new.tif").write_text("mine")
    before = contents(folder)
    deny(lambda source, _: source == folder / "b.tif")
    with pytest.raises(InputError, match=r"b\.tif.*close it.*kept as.*a_new\.shp.*b_new_2\.tif"):
        write_both(folder)
    assert contents(folder) == before | dict.fromkeys(
        ["a_new.shp", "a_new.dbf", "b_new_2.tif"], "new"
    )


def test_a_file_that_a_scanner_holds_for_a_moment_is_waited_for(folder, deny):
    answers = iter([True, True])
    deny(lambda *_: next(answers, False))
    write_both(folder)
    assert set(contents(folder).values()) == {"new"}


@pytest.mark.parametrize("allowed", range(6))
def test_nothing_is_lost_when_undoing_fails_too(folder, deny, allowed):
    answers = iter([False] * allowed)
    deny(lambda *_: next(answers, True))
    with pytest.raises(InputError) as caught:
        write_both(folder)
    found = contents(folder)
    assert [found[name] for name in ("a_new.shp", "a_new.dbf", "b_new.tif")] == ["new"] * 3
    assert list(found.values()).count("old") == 3
    moved = [name for name, text in found.items() if text == "old" and name.startswith("~")]
    assert len(moved) == min(allowed, 3)
    assert all(name in str(caught.value) for name in moved)


def test_a_result_that_cannot_even_be_renamed_stays_where_it_was_written(folder, deny, monkeypatch):
    deny(lambda *_: True)
    monkeypatch.setattr(StagedOutput, "_rescue_paths", lambda *_: [folder / "b.tif" / "no" / "way"])
    with pytest.raises(InputError) as caught:
        write_both(folder)
    kept = re.findall(r"'([^']*\.aq[^']*)'", str(caught.value))
    assert [Path(each).read_text() for each in kept] == ["new"] * 2


def test_failure_leaves_no_new_folder(tmp_path):
    with pytest.raises(KeyError):
        write_both(tmp_path / "new" / "deeper", KeyError())
    assert not list(tmp_path.iterdir())


def spellings(folder):
    (folder / "inner").mkdir()
    yield "b.tif"
    yield folder / "inner" / ".." / "b.tif"
    os.link(folder / "b.tif", folder / "hard.tif")
    yield "hard.tif"
    if os.name != "nt":
        (folder / "soft.tif").symlink_to("b.tif")
        (folder / "linked").symlink_to(folder)
        yield from ("soft.tif", "linked/b.tif")
    if (folder / "B.TIF").exists():
        yield "B.TIF"


def test_an_input_is_refused_as_an_output_under_any_spelling(folder, monkeypatch):
    monkeypatch.chdir(folder)
    for other in spellings(folder):
        for source, output in (other, folder / "b.tif"), (folder / "b.tif", other):
            with Staging() as staging:
                staging.protect(source)
                with pytest.raises(InputError, match="one of the input files"):
                    staging.path_for(output)


def test_a_file_is_protected_from_the_moment_that_a_reader_opens_it(folder):
    with Staging() as staging:
        staging.path_for(folder / "a.shp", [folder / "a.prj"])
        with pytest.raises(InputError, match=r"would replace 'a\.prj'"):
            list(read_lines(folder / "a.prj"))


def test_the_disk_decides_whether_names_in_another_case_clash(folder):
    ignores_case = (folder / "B.TIF").exists()
    with Staging() as staging:
        staging.path_for(folder / "K.tif")
        with pytest.raises(InputError, match="both named") if ignores_case else nullcontext():
            staging.path_for(folder / "k.tif").write_text("new")
    assert (folder / "k.tif").exists() != ignores_case


def test_a_path_of_the_greatest_length_can_be_replaced(tmp_path):
    deep = tmp_path
    while (room := paths.LONGEST_PATH - len(str(deep))) > 30:
        deep /= "d" * min(room - 30, 200)
    path = deep / ("k" * (room - 5) + ".tif")
    for text in "old", "new":
        with Staging() as staging:
            staged = staging.path_for(path)
            assert len(str(staged)) <= len(str(path)) == paths.LONGEST_PATH
            staged.write_text(text)
    assert contents(deep) == {path.name: "new"}


def test_the_scratch_folder_is_as_open_to_colleagues_as_any_other(tmp_path):
    (tmp_path / "plain").mkdir()
    with Staging() as staging:
        assert (
            staging.path_for(tmp_path / "k").parent.stat().st_mode
            == (tmp_path / "plain").stat().st_mode
        )


def test_a_folder_that_denies_writing_is_tried_once(folder, monkeypatch):
    tries = []

    def denied(path, *_):
        tries.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "mkdir", denied)
    with pytest.raises(InputError, match="Cannot write to the folder"):
        write_both(folder)
    assert len(tries) <= 2


@pytest.mark.skipif(os.name != "nt", reason="only Windows locks open files")
def test_an_open_or_read_only_file_is_found_before_the_work(folder):
    with Staging() as staging:
        with open(folder / "b.tif"), pytest.raises(InputError, match="open in another program"):
            staging.path_for(folder / "b.tif")
        (folder / "a.shp").chmod(0o444)
        with pytest.raises(InputError, match="read-only"):
            staging.path_for(folder / "a.shp")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("b.tif", "both named"),
        ("a.shp/c.tif", "Cannot write"),
        ("", "not a file"),
        ("k" * 300, "Cannot write"),
    ],
)
def test_impossible_destinations(folder, name, message):
    with Staging() as staging:
        staging.path_for(folder / "b.tif")
        with pytest.raises(InputError, match=message):
            staging.path_for(folder / name)
