"""The files that an input file names, found as Windows would find them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path, PureWindowsPath

from ..errors import InputError
from ..runtime.files import PathLike, note_input
from ..runtime.running import Monitor
from .text import Line

_SLASHES = re.compile(r"[\\/]+")


class ProjectFiles:
    """Finds the files that a main file names, and protects them from the run's outputs."""

    def __init__(self, main: PathLike, monitor: Monitor) -> None:
        self.main = Path(main)
        self._monitor = monitor

    def find(self, name: str) -> Path | None:
        """The file of this name, from the main file's folder, or None.

        If an absolute path leads nowhere, a file of the same name beside the main file is used.
        """
        parts = _SLASHES.split(name)
        is_absolute = not parts[0] or parts[0].endswith(":")
        path = find_file(self.main.parent, name)
        if path is None and is_absolute and (path := find_file(self.main.parent, parts[-1])):
            self._monitor.warn(
                f"'{name}' is not on this computer, so the '{path.name}' beside '{self.main.name}' is used."
            )
        if path is not None:
            note_input(path)
        return path

    def protect(self, names: Iterable[str]) -> None:
        """Keep outputs from replacing files that this run reads late, or not at all."""
        for name in names:
            for spelling in name, PureWindowsPath(name).name:
                if path := find_file(self.main.parent, spelling):
                    note_input(path)

    def find_required(self, line: Line, what: str) -> Path:
        """The file that a line from `Deck.file_name` names. It must exist."""
        for name in line.words:
            if path := self.find(name):
                return path
        raise line.error(
            f"cannot find {what}, '{line.words[0][:200]}'. Put it in the folder of "
            f"'{self.main.name}', or correct the name."
        )


def find_file(folder: Path, name: str) -> Path | None:
    """A file found from `folder` as Windows would find it: with either slash, and in any case."""
    if _is_file(path := folder / name.replace("\\", "/")):
        return path
    path = folder
    for part in _SLASHES.split(name):
        try:
            matches = [entry for entry in path.iterdir() if entry.name.lower() == part.lower()]
        except OSError:
            return None
        if len(matches) > 1 and path / part not in matches:
            raise InputError(
                f"'{path}' holds both '{matches[0].name}' and '{matches[1].name}'. Remove one."
            )
        path = matches[0] if len(matches) == 1 else path / part
    return path if _is_file(path) else None


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):  # A misplaced line can be too long for a name.
        return False
