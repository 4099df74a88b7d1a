"""Outputs that appear whole or not at all, and never cost the user a file."""

from __future__ import annotations

import contextlib
import filecmp
import os
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from pathlib import Path
from typing import Union

from ..errors import InputError, listing
from .paths import fits, random_tag, same_file
from .replacing import Replacement, patiently
from .staged_output import StagedOutput, Table

PathLike = Union[str, "os.PathLike[str]"]

EVERY_TABLE = "*"
_ROOM_FOR_ENDINGS = len("-journal")
_LONGEST_IN_FOLDER = "structures_2.tpl.bak_2"

_current: ContextVar[Staging | None] = ContextVar("staging", default=None)
_publishing = threading.Lock()  # Two runs at once may add tables to one file.


def note_input(path: PathLike) -> None:
    """Readers call this, so that no output of the run replaces a file that an input names."""
    if (staging := _current.get()) is not None:
        staging.protect(path)


class Staging:
    """A context that collects outputs beside their destinations, and publishes them on success.

    Reserve every output before the work, so that one that cannot be written costs no time.
    """

    def __init__(self) -> None:
        self.outputs: list[StagedOutput] = []
        # Whoever holds the old outputs open can wrap the step that replaces them.
        self.around_publishing: Callable[[Callable[[], None]], None] = lambda publish: publish()
        self._inputs: set[tuple[Path, str]] = set()
        self._scratches: list[Path] = []
        self._new_folders: list[Path] = []
        self._registers: list[tuple[Path, Path]] = []

    def __enter__(self) -> Staging:
        self._token = _current.set(self)
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        _current.reset(self._token)
        try:
            if failure is None:
                self._publish()
        finally:
            for folder in self._scratches:
                shutil.rmtree(folder, ignore_errors=True)
            for folder in reversed(self._new_folders):
                with contextlib.suppress(OSError):  # It holds outputs.
                    folder.rmdir()

    def protect(self, path: PathLike, table: str = "") -> None:
        """No output may replace this file, or this table of it.

        With no `table`, an output may still add a table that the user has named.
        """
        if (known := (Path(path), table.lower())) not in self._inputs:
            self._inputs.add(known)
            for output in self.outputs:
                _check_apart(output, [known])

    def is_input(self, path: Path) -> bool:
        return any(same_file(path, known) for known, _ in self._inputs)

    def path_for(self, destination: PathLike, side_files: Iterable[PathLike] = ()) -> Path:
        """Reserve a file, and return where to write it."""
        return self.reserve(destination, side_files).path

    def reserve(
        self,
        destination: PathLike,
        side_files: Iterable[PathLike] = (),
        table: Table | None = None,
        *,
        check_lock: bool = True,
    ) -> StagedOutput:
        """Without `check_lock`, the old file may be open, for `around_publishing` to release."""
        target = Path(os.path.realpath(destination))
        if os.path.exists(target) and not target.is_file():
            raise InputError(f"The output '{destination}' is not a file. Give a file name.")
        sides = [Path(os.path.realpath(Path(each).parent), Path(each).name) for each in side_files]
        output = StagedOutput(target, target, sides, table)
        _check_apart(output, self._inputs)
        output.path = self._scratch(target.parent, target.name) / target.name
        self._claim(output)
        for path in filter(os.path.isfile, [target, *sides]):
            _check_replaceable(path, check_lock)
        self.outputs.append(output)
        return output

    def reserve_folder(self, destination: PathLike) -> StagedOutput:
        """Whatever is written in its `path` goes there. `OwnFolder` picks names that are safe."""
        target = Path(os.path.realpath(destination))
        scratch = self._scratch(target, _LONGEST_IN_FOLDER)
        self.outputs.append(StagedOutput(target, scratch, is_folder=True))
        return self.outputs[-1]

    def _scratch(self, folder: Path, name: str) -> Path:
        """A new folder for a file of this name: in `folder`, unless that makes too long a path."""
        try:
            missing = [each for each in (folder, *folder.parents) if not each.exists()]
            folder.mkdir(parents=True, exist_ok=True)
            self._new_folders += reversed(missing)
            if not fits(folder / _scratch_name() / name, _ROOM_FOR_ENDINGS):
                _try_creating(folder / name)
                folder = Path(tempfile.gettempdir())
            # Not `mkdtemp`: on Windows it retries for hours, and keeps colleagues out of the files.
            while (scratch := folder / _scratch_name()).exists():
                pass
            scratch.mkdir()
        except OSError as error:
            raise InputError(
                f"Cannot write to the folder '{folder}': {error.strerror}. "
                "Choose another place for the output."
            ) from error
        self._scratches.append(scratch)
        return scratch

    def _claim(self, output: StagedOutput) -> None:
        """Each name is tried in a folder of empty files, so the disk says which are equal or invalid."""
        folder, table = output.target.parent, output.table
        register = self._register(folder, output.target.name)
        # A raster and a shapefile of one name share a .prj file, which is right if their CRS is one.
        sides = (each.name for each in output.side_files if each.suffix.lower() != ".prj")
        names = [output.target.name, *sides]
        sharing = [
            other
            for other in self.outputs
            if same_file(other.target.parent, folder)
            and same_file(register / other.target.name, register / names[0])
        ]
        tables = [other.table.name.lower() for other in sharing if other.table]
        if table and tables and table.name.lower() not in tables:
            output.target = sharing[0].target
            return
        if any(os.path.exists(register / name) for name in names):
            raise InputError(
                f"Two outputs are both named {output}, or would share one of its files. "
                "Rename one of them."
            )
        try:
            (register / names[0]).touch()
        except OSError as error:
            raise InputError(
                f"Cannot write a file named '{names[0]}': {error.strerror}. Choose another name."
            ) from error
        for name in names[1:]:
            with contextlib.suppress(OSError):
                (register / name).touch()

    def _register(self, folder: Path, name: str) -> Path:
        for known, register in self._registers:
            if same_file(known, folder) and fits(register / name):
                return register
        self._registers.append((folder, self._scratch(folder, name)))
        return self._registers[-1][1]

    def _publish(self) -> None:
        written = [output for output in self.outputs if output.moves()]
        replacement = Replacement()

        def replace() -> None:
            with _publishing, replacement, contextlib.ExitStack() as transactions:
                outdated, moves = self._gather(written, transactions)
                _check_shared_files(moves)
                for path in outdated:
                    replacement.remove(path)
                for new, path in moves:
                    replacement.put(new, path)

        try:
            self.around_publishing(replace)
        except (OSError, InputError) as error:
            raise InputError(self._rescue(written, error, replacement)) from None

    def _gather(
        self, written: list[StagedOutput], transactions: contextlib.ExitStack
    ) -> tuple[list[Path], list[tuple[Path, Path]]]:
        """Add tables to their files. Returns the files to remove, and those to move."""
        outdated: list[Path] = []
        moves: list[tuple[Path, Path]] = []
        for target in dict.fromkeys(output.target for output in written):
            first, *others = group = [output for output in written if output.target == target]
            own = first.moves()
            if first.table is not None:
                store = first.table.store
                base, added = (
                    (target, group) if store.holds_tables(target) else (first.path, others)
                )
                if added:
                    spare = self._scratch(target.parent, target.name) / target.name
                    whole = transactions.enter_context(store.adding(base, added, spare))
                    if whole == target:
                        continue
                    own = [(whole, target)]
            elif inputs := [path for _, path in own if self.is_input(path)]:
                raise InputError(f"'{inputs[0]}' is one of the input files.")
            outdated += [] if first.is_folder else [target, *first.side_files]
            moves += own
        return outdated, moves

    def _rescue(
        self, written: list[StagedOutput], error: Exception, replacement: Replacement
    ) -> str:
        """Keep the results of a run that could not be published. Returns the message for the user."""
        places = []
        for output in written:
            if (place := output.rescue()) is None:
                self._scratches.remove(output.scratch)
                place = output.path if output.moves() else output.target
            places.append(f"'{place}'")
        cause = str(error)
        if isinstance(error, OSError):
            name = (replacement.latest or written[0].target).name
            cause = (
                f"Cannot replace '{name}': {error.strerror or error}. If it is open in another "
                "program, close it there; and check that the disk has room."
            )
        stranded = "".join(
            f" The earlier '{path.name}' is now '{backup}'."
            for path, backup in replacement.stranded.items()
        )
        return f"{cause} The results of this run are kept as {listing(places, 20)}.{stranded}"


def _scratch_name() -> str:
    """Short, because Windows limits a whole path to 259 characters."""
    return f".aq{random_tag()}"


def _try_creating(path: Path) -> None:
    if not path.exists():
        path.touch(exist_ok=False)
        path.unlink()


def _check_apart(output: StagedOutput, inputs: Iterable[tuple[Path, str]]) -> None:
    table = output.table
    for known, its_table in inputs:
        if table is None:
            if same_file(output.target, known):
                raise InputError(
                    f"The output {output} is one of the input files. Give it another name."
                )
            if any(same_file(path, known) for path in output.side_files):
                raise InputError(
                    f"The output {output} would replace '{known.name}', which is one of the input "
                    "files. Give the output another name."
                )
        elif same_file(output.target, known) and (
            its_table in (EVERY_TABLE, table.name.lower()) or not (its_table or table.named)
        ):
            raise InputError(
                f"The output {output} is one of the inputs. Choose another file, or name another "
                f"table, as in {output.target.name}|layername=result."
            )


def _check_shared_files(moves: list[tuple[Path, Path]]) -> None:
    sources: dict[Path, Path] = {}
    for new, path in moves:
        if (first := sources.setdefault(path, new)) != new and not filecmp.cmp(first, new, False):
            raise InputError(f"Two outputs each need their own '{path.name}'. Rename one of them.")


def _check_replaceable(path: Path, check_lock: bool) -> None:
    if not os.access(path, os.W_OK):
        raise InputError(f"'{path}' is read-only. Allow writing to it, or choose another name.")
    if check_lock and os.name == "nt":
        try:
            patiently(os.rename, path, path)  # Windows refuses this for a file that is open.
        except OSError as error:
            raise InputError(
                f"Cannot replace '{path}': {error.strerror}. If it is open in another program, "
                "close it there, or choose another name."
            ) from error
