"""What a path stands for, however it is spelt, and names that are free and short enough."""

from __future__ import annotations

import itertools
import os
import sys
from collections.abc import Iterator
from pathlib import Path

LONGEST_PATH = {"win32": 259, "darwin": 1023}.get(sys.platform, 4095)
_LONGEST_NAME = 255

# The endings of the files that make up one data set with a file of the first ending.
_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx")
_PARTS = {
    ".shp": _SHAPEFILE,
    ".dbf": _SHAPEFILE,
    ".tab": (".dat", ".id", ".map", ".ind"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
}
_DATABASES = (".gpkg", ".sqlite")


def same_file(first: Path, second: Path) -> bool:
    """Whether both exist and are one file: through links, and in any case that the disk ignores."""
    try:
        one, other = first.stat(), second.stat()
    except (OSError, ValueError):
        return False
    # Some network and cloud drives give every file the number 0.
    return os.path.samestat(one, other) if one.st_ino else first.resolve() == second.resolve()


def side_files(path: Path) -> list[Path]:
    """The other files that a layer of this name may have, such as the .dbf of a shapefile."""
    ending = path.suffix.lower()
    if ending in _DATABASES:
        return [Path(f"{path}{journal}") for journal in ("-wal", "-shm", "-journal")]
    parts = [part for part in _PARTS.get(ending, ()) if part != ending]
    return [path.with_suffix(part) for part in (*parts, *map(str.upper, parts))]


def numbered(stem: str) -> Iterator[str]:
    """The stem, and then the stem with _2, _3 and so on."""
    return itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2)))


def random_tag() -> str:
    return os.urandom(3).hex()


def fits(path: Path, spare: int = 0) -> bool:
    """Whether the system takes this path, and one that is `spare` characters longer."""
    return _length(str(path)) + spare <= LONGEST_PATH and _length(path.name) <= _LONGEST_NAME


def spare_name(path: Path) -> Path:
    """An unused path beside this one. It shows the file's name, as far as there is room."""
    while True:
        tag, name = f"~{random_tag()}-", path.name
        while name and not fits(path.with_name(tag + name)):
            name = name[1:]
        spare = path.with_name(tag + name if name else tag[: max(len(path.name), 3)])
        if not os.path.lexists(spare):
            return spare


def _length(text: str) -> int:
    return len(text) if sys.platform == "win32" else len(os.fsencode(text))
