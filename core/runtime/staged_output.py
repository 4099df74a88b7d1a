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

from .paths import numbered


class TableStore(Protocol):
    """A format that holds several tables, such as the GeoPackage."""

    def holds_tables(self, path: Path) -> bool:
        """False if there is no file of this format there, and so nothing to keep."""

    def adding(
        self, base: Path, outputs: Sequence[StagedOutput], spare: Path
    ) -> AbstractContextManager[Path]:
        """Add the outputs' tables to those of the file `base`. Yields the file that has them all.

        That is either `spare`, or `base` itself, whose change lasts only if the block succeeds.
        """


class Table(NamedTuple):
    name: str
    named: bool  # by the user, rather than after the file or the output
    store: TableStore


@dataclass(eq=False)
class StagedOutput:
    """It is written to `path`, under its own name, so formats of several files need no special care.

    `side_files` are those that it may come with, or that an earlier one may have left. For a folder,
    `path` is the scratch folder itself.
    """

    target: Path
    path: Path
    side_files: Sequence[Path] = ()
    table: Table | None = None
    is_folder: bool = False

    def __str__(self) -> str:
        return f"'{self.target}'" + (f" (table '{self.table.name}')" if self.table else "")

    @property
    def scratch(self) -> Path:
        return self.path if self.is_folder else self.path.parent

    def moves(self) -> list[tuple[Path, Path]]:
        """Each file that has been written, with its destination."""
        folder = self.target if self.is_folder else self.target.parent
        return [(file, folder / file.name) for file in sorted(self.scratch.iterdir())]

    def rescue(self) -> Path | None:
        """Give the files a new name beside the destination, and return it. None if that fails too."""
        files = [file for file, _ in self.moves()]
        if not files:
            return None
        renamed = next(
            places
            for ending in numbered("new")
            if not any(map(os.path.lexists, places := self._rescued(files, ending)))
        )
        try:
            renamed[0].parent.mkdir(exist_ok=True)
            for file, place in zip(files, renamed):
                _duplicate(file, place)
        except OSError:
            for place in renamed:
                with contextlib.suppress(OSError):
                    place.unlink()
            return None
        if self.is_folder:
            return renamed[0].parent
        return renamed[files.index(self.path) if self.path in files else 0]

    def _rescued(self, files: list[Path], ending: str) -> list[Path]:
        if self.is_folder:  # Its files name each other, so they keep their names.
            return [self.target / ending / file.name for file in files]
        stem = self.target.stem
        return [
            self.target.with_name(f"{stem}_{ending}{file.name.removeprefix(stem)}")
            for file in files
        ]


def _duplicate(file: Path, place: Path) -> None:
    """A link needs no room on the disk, but not every file system has them."""
    try:
        os.link(file, place)
    except OSError:
        shutil.copyfile(file, place)
