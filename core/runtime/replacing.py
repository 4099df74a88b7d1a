"""Replaces several files together, and puts the old ones back if any step fails."""

from __future__ import annotations

import contextlib
import os
import shutil
import time
from collections.abc import Callable
from pathlib import Path

from .paths import unused_path_beside

# A virus scanner or a syncing program holds a new file for a moment.
_PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8)  # seconds


class Replacement:
    """A context in which files are removed and replaced, all of them or none.

    An old file is first renamed to a backup, and deleted only when the whole block has succeeded.
    """

    def __init__(self) -> None:
        self._moves: list[tuple[Path, Path]] = []  # (source, destination)
        self._backups: list[Path] = []
        self._copies: list[Path] = []  # new files, brought beside their destinations
        # After a failure, this is the file at fault.
        self.current_path: Path | None = None
        # After a failure, this maps each old file that could not be put back to its backup.
        self.unrestored_backups: dict[Path, Path] = {}

    def __enter__(self) -> Replacement:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is not None:
            self._undo()
        leftovers = self._backups if failure is None else self._copies
        for path in leftovers:
            with contextlib.suppress(OSError):
                retry_if_denied(os.remove, path)

    def remove(self, path: Path) -> None:
        """Take a file away, if there is one."""
        self.current_path = path
        if path.is_file():
            backup = unused_path_beside(path)
            self._move(path, backup)
            self._backups.append(backup)

    def put(self, new: Path, path: Path) -> None:
        """Move the file `new` to `path`, in place of any file there."""
        self.remove(path)
        if path.parent not in new.parents:  # It may be on another disk, where a move is not atomic.
            self._copies.append(unused_path_beside(path))
            new = shutil.copyfile(new, self._copies[-1])
        self._move(new, path)

    def _move(self, source: Path, destination: Path) -> None:
        retry_if_denied(os.replace, source, destination)
        self._moves.append((source, destination))

    def _undo(self) -> None:
        for source, destination in reversed(self._moves):
            try:
                retry_if_denied(os.replace, destination, source)
            except OSError:
                if destination in self._backups:
                    self.unrestored_backups[source] = destination
                    continue
                with contextlib.suppress(OSError):  # The new files must be together to be rescued.
                    shutil.copyfile(destination, source)


def retry_if_denied(action: Callable[..., object], *paths: Path) -> None:
    """Call `action(*paths)`, and try again after each of a few pauses if permission is denied."""
    for pause in _PAUSES:
        with contextlib.suppress(PermissionError):
            action(*paths)
            return
        time.sleep(pause)
    action(*paths)
