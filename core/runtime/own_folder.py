"""An output folder that the user's own files share. Only what we wrote there is ever replaced."""

from __future__ import annotations

import hashlib
import os
import shutil
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from ..errors import listing
from .files import Staging
from .paths import name_candidates
from .running import Monitor
from .staged_output import StagedOutput

# It lists the files that we wrote as `sha256sum` does: a checksum, two blanks and a name.
CHECKSUM_FILE = "aquikrig.sha256"
_CHECKSUM_LENGTH = 64
_NAME_START = _CHECKSUM_LENGTH + 2
_UNKNOWN_CHECKSUM = "0" * _CHECKSUM_LENGTH


class OwnFolder:
    """An output folder in which a run replaces only the files of earlier runs.

    Callers ask for each file by its usual name. If the user has a file of that name, ours gets a
    number, as in case_2.pst. Call `finish` after the last file.
    """

    def __init__(self, output: StagedOutput, staging: Staging, monitor: Monitor) -> None:
        self.root = output.target
        self._scratch = output.path
        self._staging = staging
        self._monitor = monitor
        self.names: dict[str, str] = {}  # the actual name for each usual one
        self.checksums = _read_checksums(self.root / CHECKSUM_FILE)  # of earlier runs' files
        self._script_outputs: set[str] = set()

    def adopt(self, unrecorded: Iterable[str], script_outputs: Iterable[str]) -> None:
        """Count files as ours although they have no checksum on record.

        An older release wrote the `unrecorded` ones, and a script of ours writes the others.
        """
        self.checksums = dict.fromkeys(unrecorded, _UNKNOWN_CHECKSUM) | self.checksums
        self._script_outputs.update(script_outputs)

    def name(self, usual_name: str) -> str:
        """The name that a file gets in this folder."""
        if usual_name not in self.names:
            stem, ending = os.path.splitext(usual_name)
            candidates = (numbered_stem + ending for numbered_stem in name_candidates(stem))
            self.names[usual_name] = next(filter(self._may_write, candidates))
        return self.names[usual_name]

    def path(self, usual_name: str) -> Path:
        """Where to write a file. It is moved to the folder when the run succeeds."""
        return self._scratch / self.name(usual_name)

    def write(self, usual_name: str, text: str) -> None:
        self.path(usual_name).write_text(text, "utf-8")

    def finish(self) -> None:
        """Record what has been written, and keep a copy of each file that the user has changed."""
        new_checksums = {file.name: _checksum(file) for file in sorted(self._scratch.iterdir())}
        backups = [
            self._back_up(name)
            for name, checksum in new_checksums.items()
            if self._was_edited(name, checksum)
        ]
        remaining = {
            name: checksum
            for name, checksum in self.checksums.items()
            if (self.root / name).is_file()
        }
        _write_checksums(self._scratch / CHECKSUM_FILE, remaining | new_checksums)
        if backups:
            self._monitor.warn(
                "Files that may have been edited since they were written are replaced. Their old "
                f"content is kept in {listing(backups, 20)}."
            )
        renamed = [f"{name} for {usual}" for usual, name in self.names.items() if name != usual]
        if renamed:
            self._monitor.warn(
                "The folder holds files of yours with the usual names, and they are left alone. "
                f"Use {listing(renamed, 20)}."
            )

    def _may_write(self, name: str) -> bool:
        path = self.root / name
        if not os.path.lexists(path):
            return True
        ours = name in self.checksums or name in self._script_outputs
        return ours and path.is_file() and not self._staging.is_input(path)

    def _was_edited(self, name: str, new_checksum: str) -> bool:
        """Whether the folder's file differs both from what we last wrote and from its replacement."""
        path = self.root / name
        return path.is_file() and _checksum(path) not in (new_checksum, self.checksums.get(name))

    def _back_up(self, name: str) -> str:
        """Copy one of the folder's files to a free .bak name, and return that name."""
        backup = next(
            bak for bak in name_candidates(f"{name}.bak") if not (self.root / bak).exists()
        )
        shutil.copyfile(self.root / name, self._scratch / backup)
        return backup


def _read_checksums(path: Path) -> dict[str, str]:
    """The checksum of each file that a checksum file names. It is empty if there is no such file."""
    if not path.is_file():
        return {}
    lines = path.read_text("utf-8", "replace").splitlines()
    return {line[_NAME_START:]: line[:_CHECKSUM_LENGTH] for line in lines if line[_NAME_START:]}


def _write_checksums(path: Path, checksums: dict[str, str]) -> None:
    lines = (f"{checksum}  {name}\n" for name, checksum in sorted(checksums.items()))
    path.write_bytes("".join(lines).encode())


def _checksum(path: Path) -> str:
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        for block in iter(partial(file.read, 2**20), b""):
            digest.update(block)
    return digest.hexdigest()
