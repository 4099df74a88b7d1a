"""One output, from the scratch folder where it is written until it is published or rescued."""

from __future__ import annotations

import contextlib
import os
import shutil
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

from .paths import name_candidates


class TableStore(Protocol):
    """A format that holds several tables, such as the GeoPackage."""

    def holds_tables(self, path: Path) -> bool:
        """Whether there is a file of this format at `path`, whose other tables must be kept."""

    def adding(
        self, base: Path, outputs: Sequence[StagedOutput], spare: Path
    ) -> AbstractContextManager[Path]:
        """Add the outputs' tables to those of the file `base`. Yields the file that has them all.

        That is either `spare`, or `base` itself, whose change lasts only if the block succeeds.
        """


class FileMove(NamedTuple):
    """A file that has been written in a scratch folder, and where it is to go."""

    source: Path
    destination: Path


class OutputTable(NamedTuple):
    """The table that an output fills in a file of several, such as a layer of a GeoPackage."""

    name: str
    named_by_user: bool  # rather than after the file or the output
    store: TableStore


@dataclass(eq=False)
class StagedOutput:
    """An output that is written to `path`, in a scratch folder, and later moved to `target`.

    It has its final name there, so formats of several files need no special care. For an output that
    is a folder, `path` is the scratch folder itself. `side_files` are the files beside `target` that
    it may come with, or that an earlier output may have left.
    """

    target: Path
    path: Path
    side_files: Sequence[Path] = ()
    table: OutputTable | None = None
    is_folder: bool = False

    def __str__(self) -> str:
        return f"'{self.target}'" + (f" (table '{self.table.name}')" if self.table else "")

    @property
    def scratch(self) -> Path:
        return self.path if self.is_folder else self.path.parent

    def moves(self) -> list[FileMove]:
        """Each file that has been written, with its destination."""
        folder = self.target if self.is_folder else self.target.parent
        return [FileMove(file, folder / file.name) for file in sorted(self.scratch.iterdir())]

    def rescue(self) -> Path | None:
        """Save an output that could not be published under a free name, such as heads_new.tif.

        Returns its new path, or None if there is nothing to save or this fails too.
        """
        files = [move.source for move in self.moves()]
        if not files:
            return None
        for ending in name_candidates("new"):
            new_paths = self._rescue_paths(files, ending)
            if not any(map(os.path.lexists, new_paths)):
                break
        folder = new_paths[0].parent
        try:
            folder.mkdir(exist_ok=True)
            for file, new_path in zip(files, new_paths):
                _link_or_copy(file, new_path)
        except OSError:
            for new_path in new_paths:
                with contextlib.suppress(OSError):
                    new_path.unlink()
            return None
        if self.is_folder:
            return folder
        main_file = files.index(self.path) if self.path in files else 0
        return new_paths[main_file]

    def _rescue_paths(self, files: list[Path], ending: str) -> list[Path]:
        if self.is_folder:  # Its files name each other, so they keep their names.
            return [self.target / ending / file.name for file in files]
        stem = self.target.stem
        return [
            self.target.with_name(f"{stem}_{ending}{file.name.removeprefix(stem)}")
            for file in files
        ]


def _link_or_copy(source: Path, destination: Path) -> None:
    """Duplicate a file. A hard link needs no room on the disk, but not every file system has them."""
    try:
        os.link(source, destination)
    except OSError:
        shutil.copyfile(source, destination)
