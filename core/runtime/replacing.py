"""Replaces several files together, and puts the old ones back if any step fails."""

from __future__ import annotations

import contextlib
import os
import shutil
import time
from collections.abc import Callable
from pathlib import Path

from .paths import spare_name

# A virus scanner or a syncing program holds a new file for a moment.
_PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8)  # seconds


class Replacement:
    """A context. An old file is deleted only when the whole block has succeeded."""

    def __init__(self) -> None:
        self._moves: list[tuple[Path, Path]] = []
        self._backups: dict[Path, Path] = {}
        self._copies: list[Path] = []
        # After a failure: the file at fault, and where each old one is that could not be put back.
        self.latest: Path | None = None
        self.stranded: dict[Path, Path] = {}

    def __enter__(self) -> Replacement:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is not None:
            self._undo()
        for path in self._backups if failure is None else self._copies:
            with contextlib.suppress(OSError):
                patiently(os.remove, path)

    def remove(self, path: Path) -> None:
        self.latest = path
        if path.is_file():
            backup = spare_name(path)
            self._move(path, backup)
            self._backups[backup] = path

    def put(self, new: Path, path: Path) -> None:
        self.remove(path)
        if path.parent not in new.parents:  # It may be on another disk, where a move is not atomic.
            self._copies.append(spare_name(path))
            new = shutil.copyfile(new, self._copies[-1])
        self._move(new, path)

    def _move(self, source: Path, destination: Path) -> None:
        patiently(os.replace, source, destination)
        self._moves.append((source, destination))

    def _undo(self) -> None:
        for source, destination in reversed(self._moves):
            try:
                patiently(os.replace, destination, source)
            except OSError:
                if destination in self._backups:
                    self.stranded[source] = destination
                    continue
                with contextlib.suppress(OSError):  # The new files must be together to be rescued.
                    shutil.copyfile(destination, source)


def patiently(action: Callable[..., object], *paths: Path) -> None:
    for pause in _PAUSES:
        with contextlib.suppress(PermissionError):
            action(*paths)
            return
        time.sleep(pause)
    action(*paths)
