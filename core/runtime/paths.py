"""What a path stands for, however it is spelt, and names that are free and short enough."""

from __future__ import annotations

import itertools
import os
import sys
from collections.abc import Iterator
from pathlib import Path

LONGEST_PATH = {"win32": 259, "darwin": 1023}.get(sys.platform, 4095)
_LONGEST_NAME = 255

_SHAPEFILE_ENDINGS = (".shp", ".shx", ".dbf", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx")
# For a file's ending, the endings of the files that make up one data set with it.
_SIDE_FILE_ENDINGS = {
    ".shp": _SHAPEFILE_ENDINGS,
    ".dbf": _SHAPEFILE_ENDINGS,
    ".tab": (".dat", ".id", ".map", ".ind"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
}
_DATABASE_ENDINGS = (".gpkg", ".sqlite")


def same_file(first: Path, second: Path) -> bool:
    """Whether both paths exist and are one file, even through links or a difference of case."""
    try:
        first_status, second_status = first.stat(), second.stat()
    except (OSError, ValueError):
        return False
    if not first_status.st_ino:  # Some network and cloud drives give every file the number 0.
        return first.resolve() == second.resolve()
    return os.path.samestat(first_status, second_status)


def side_files(path: Path) -> list[Path]:
    """The other files that a layer of this name may have, such as the .dbf of a shapefile."""
    ending = path.suffix.lower()
    if ending in _DATABASE_ENDINGS:
        return [Path(f"{path}{journal}") for journal in ("-wal", "-shm", "-journal")]
    parts = [part for part in _SIDE_FILE_ENDINGS.get(ending, ()) if part != ending]
    return [path.with_suffix(part) for part in (*parts, *map(str.upper, parts))]


def name_candidates(stem: str) -> Iterator[str]:
    """Names to try in turn, without end: the stem, and then the stem with _2, _3 and so on."""
    return itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2)))


def random_tag() -> str:
    """Six random hexadecimal digits."""
    return os.urandom(3).hex()


def within_length_limits(path: Path, margin: int = 0) -> bool:
    """Whether the system takes a path this long, and one that is `margin` characters longer."""
    return (
        _system_length(str(path)) + margin <= LONGEST_PATH
        and _system_length(path.name) <= _LONGEST_NAME
    )


def unused_path_beside(path: Path) -> Path:
    """An unused path in the same folder, such as ~3fa9c2-heads.tif for heads.tif.

    It keeps as much of the end of the file's name as there is room for.
    """
    while True:
        tag = f"~{random_tag()}-"
        name = path.name
        while name and not within_length_limits(path.with_name(tag + name)):
            name = name[1:]
        if not name:  # Even the tag may be too long, so it is cut to the old name's length.
            tag = tag[: max(len(path.name), 3)]
        candidate = path.with_name(tag + name)
        if not os.path.lexists(candidate):
            return candidate


def _system_length(text: str) -> int:
    """The length that the system's limits apply to: characters on Windows, and bytes elsewhere."""
    return len(text) if sys.platform == "win32" else len(os.fsencode(text))
