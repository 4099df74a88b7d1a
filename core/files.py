"""Output files that appear whole or not at all."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Union

from .errors import InputError

PathLike = Union[str, "os.PathLike[str]"]


class Staging:
    """Collects outputs beside their destinations, and moves them all there on success.

    Each output is written under its own name in a scratch folder, so that formats of several
    files, such as the shapefile, need no special care.
    """

    def __init__(self) -> None:
        self._folders: dict[Path, Path] = {}
        self._outdated: list[Path] = []
        self._inputs: list[Path] = []

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        try:
            if failure is None:
                self._publish()
        finally:
            for folder in self._folders.values():
                shutil.rmtree(folder, ignore_errors=True)

    def protect(self, inputs: list[Path]) -> None:
        """Files that no output may replace. The list may still grow."""
        self._inputs = inputs

    def path_for(self, destination: PathLike, outdates: Iterable[PathLike] = ()) -> Path:
        """Where to write `destination`. `outdates` lists side files that the old one may have."""
        target = Path(destination).resolve()
        if target in self._folders:
            raise InputError(f"Two outputs are both named '{destination}'. Rename one of them.")
        if target.exists() and not target.is_file():
            raise InputError(f"The output '{destination}' is not a file. Give a file name.")
        self._check_no_input(target)
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            folder = Path(tempfile.mkdtemp(prefix=".aquikrig-", dir=target.parent))
        except OSError as error:
            raise InputError(
                f"Cannot write to the folder '{target.parent}': {error.strerror}. "
                "Choose another place for the output."
            ) from error
        self._folders[target] = folder
        self._outdated += [Path(path).resolve() for path in outdates]
        return folder / target.name

    def _check_no_input(self, target: Path) -> None:
        if target.exists() and any(map(target.samefile, self._inputs)):
            raise InputError(
                f"The output '{target}' is one of the input files. Give it another name."
            )

    def _publish(self) -> None:
        moves: list[tuple[Path, Path]] = []
        for target, folder in self._folders.items():
            written = sorted(folder.iterdir())
            if not written:
                continue
            new = [(path, target.parent / path.name) for path in written]
            old = {place for _, place in new}
            old |= {path for path in self._outdated if path.parent == target.parent}
            for path in old:
                self._check_no_input(path)
            backups = Path(tempfile.mkdtemp(dir=folder))
            taken = {source for source, _ in moves}
            moves += [(path, backups / path.name) for path in sorted(old - taken) if path.is_file()]
            moves += new
        _move_all(moves)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Windows refuses to move an open file; then the moves made so far are undone."""
    for done, (source, destination) in enumerate(moves):
        try:
            os.replace(source, destination)
        except OSError as error:
            for back, forth in reversed(moves[:done]):
                os.replace(forth, back)
            raise InputError(
                f"Cannot replace '{destination.name}': {error.strerror}. If it is open in QGIS or "
                "another program, close it there, or choose another name. No output was changed."
            ) from error
