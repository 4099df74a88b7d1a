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
from .paths import numbered
from .running import Monitor
from .staged_output import StagedOutput

# The files that we wrote, with their checksums, as `sha256sum` lists them.
RECORD = "aquikrig.sha256"
_UNKNOWN = "0" * 64


class OwnFolder:
    """Files go by their usual names. One whose name the user has taken gets a number."""

    def __init__(self, output: StagedOutput, staging: Staging, monitor: Monitor) -> None:
        self.root, self._scratch = output.target, output.path
        self._staging, self._monitor = staging, monitor
        self.names: dict[str, str] = {}
        self.checksums: dict[str, str] = {}
        if (self.root / RECORD).is_file():
            lines = (self.root / RECORD).read_text("utf-8", "replace").splitlines()
            self.checksums = {line[66:]: line[:64] for line in lines if line[66:]}
        self._by_scripts: set[str] = set()

    def adopt(self, written: Iterable[str], by_scripts: Iterable[str]) -> None:
        """Count as ours files that have no record: of an older release, or of a script of ours."""
        self.checksums = dict.fromkeys(written, _UNKNOWN) | self.checksums
        self._by_scripts.update(by_scripts)

    def name(self, usual: str) -> str:
        if usual not in self.names:
            stem, ending = os.path.splitext(usual)
            names = (each + ending for each in numbered(stem))
            self.names[usual] = next(filter(self._may_write, names))
        return self.names[usual]

    def path(self, usual: str) -> Path:
        """Where to write the file."""
        return self._scratch / self.name(usual)

    def write(self, usual: str, text: str) -> None:
        self.path(usual).write_text(text, "utf-8")

    def finish(self) -> None:
        """Record what has been written, and keep a copy of each file that the user has changed."""
        new = {file.name: _checksum(file) for file in sorted(self._scratch.iterdir())}
        copies = [
            self._keep_copy(name)
            for name, checksum in new.items()
            if (self.root / name).is_file()
            and _checksum(self.root / name) not in (checksum, self.checksums.get(name))
        ]
        earlier = {
            name: own for name, own in self.checksums.items() if (self.root / name).is_file()
        }
        lines = (f"{checksum}  {name}\n" for name, checksum in sorted((earlier | new).items()))
        (self._scratch / RECORD).write_bytes("".join(lines).encode())
        if copies:
            self._monitor.warn(
                "Files that may have been edited since they were written are replaced. Their old "
                f"content is kept in {listing(copies, 20)}."
            )
        if renamed := [
            f"{name} for {usual}" for usual, name in self.names.items() if name != usual
        ]:
            self._monitor.warn(
                "The folder holds files of yours with the usual names, and they are left alone. "
                f"Use {listing(renamed, 20)}."
            )

    def _may_write(self, name: str) -> bool:
        path = self.root / name
        ours = name in self.checksums or name in self._by_scripts
        return not os.path.lexists(path) or (
            ours and path.is_file() and not self._staging.is_input(path)
        )

    def _keep_copy(self, name: str) -> str:
        copy = next(each for each in numbered(f"{name}.bak") if not (self.root / each).exists())
        shutil.copyfile(self.root / name, self._scratch / copy)
        return copy


def _checksum(path: Path) -> str:
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        for block in iter(partial(file.read, 2**20), b""):
            digest.update(block)
    return digest.hexdigest()
