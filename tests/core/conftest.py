"""Fixtures that save a text as people really do."""

import pytest

WAYS = {
    "plain": lambda text: text.encode(),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "spreadsheet": lambda text: text.replace(" ", ",").replace("\n", ",,\n,,,\n").encode(),
    "tabs and case": lambda text: text.replace(" ", "\t").swapcase().rstrip().encode(),
    "fortran": lambda text: text.replace("100\n", "1.0D2\n").replace("5000.0", "0.5+004").encode(),
    "remarks": lambda text: text.replace("\n", "  ! checked\n").encode(),
}


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8", name="file.dat"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


@pytest.fixture(params=WAYS)
def saved_every_way(request, tmp_path):
    def save(text):
        (tmp_path / "file").write_bytes(WAYS[request.param](text))
        return tmp_path / "file"

    return save
