"""Outputs that appear whole or not at all, and never cost the user a file.

A run reserves each output in a `Staging`, and writes it in a scratch folder. Publishing moves all
outputs to their destinations together. If that fails, the old files are put back, and the new ones
are rescued under other names.
"""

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
from typing import NamedTuple, Union

from ..errors import InputError, listing
from .paths import random_tag, same_file, within_length_limits
from .replacing import Replacement, retry_if_denied
from .staged_output import FileMove, OutputTable, StagedOutput

PathLike = Union[str, "os.PathLike[str]"]

EVERY_TABLE = "*"  # for `Staging.protect`
_ROOM_FOR_ENDINGS = len("-journal")  # SQLite adds this to a file's name.
_LONGEST_NAME_IN_FOLDER = "structures_2.tpl.bak_2"  # An output folder leaves room for such a name.

_current_staging: ContextVar[Staging | None] = ContextVar("staging", default=None)
_publishing_lock = threading.Lock()  # Two runs at once may add tables to one file.


class _ProtectedInput(NamedTuple):
    path: Path
    table: str  # in lower case; empty if the input names none


def note_input(path: PathLike) -> None:
    """Protect a file from the outputs of the current run, if there is one.

    Readers call this for each file that they open, since an input may name further files.
    """
    if (staging := _current_staging.get()) is not None:
        staging.protect(path)


class Staging:
    """A context that collects outputs beside their destinations, and publishes them on success.

    Reserve every output before the work, so that one that cannot be written costs no time.
    """

    def __init__(self) -> None:
        self.outputs: list[StagedOutput] = []
        # Whoever holds the old outputs open can wrap the step that replaces them.
        self.around_publishing: Callable[[Callable[[], None]], None] = lambda publish: publish()
        self._inputs: set[_ProtectedInput] = set()
        self._scratch_folders: list[Path] = []
        self._new_folders: list[Path] = []
        self._trial_folders: list[tuple[Path, Path]] = []  # (destination folder, its trial folder)

    def __enter__(self) -> Staging:
        self._token = _current_staging.set(self)
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        _current_staging.reset(self._token)
        try:
            if failure is None:
                self._publish()
        finally:
            for folder in self._scratch_folders:
                shutil.rmtree(folder, ignore_errors=True)
            for folder in reversed(self._new_folders):
                with contextlib.suppress(OSError):  # It holds outputs.
                    folder.rmdir()

    def protect(self, path: PathLike, table: str = "") -> None:
        """Refuse any output that would replace this file, or this table of it.

        With no `table`, an output may still add a table that the user has named.
        """
        protected = _ProtectedInput(Path(path), table.lower())
        if protected not in self._inputs:
            self._inputs.add(protected)
            for output in self.outputs:
                _check_not_an_input(output, [protected])

    def is_input(self, path: Path) -> bool:
        return any(same_file(path, protected.path) for protected in self._inputs)

    def path_for(self, destination: PathLike, side_files: Iterable[PathLike] = ()) -> Path:
        """Reserve a file, and return where to write it."""
        return self.reserve(destination, side_files).path

    def reserve(
        self,
        destination: PathLike,
        side_files: Iterable[PathLike] = (),
        table: OutputTable | None = None,
        *,
        check_lock: bool = True,
    ) -> StagedOutput:
        """Reserve a file or a `table` of it, and refuse it if it cannot be written or would do harm.

        Without `check_lock`, the old file may be open, for `around_publishing` to release.
        """
        target = Path(os.path.realpath(destination))
        if os.path.exists(target) and not target.is_file():
            raise InputError(f"The output '{destination}' is not a file. Give a file name.")
        side_paths = [
            Path(os.path.realpath(side.parent), side.name) for side in map(Path, side_files)
        ]
        output = StagedOutput(target, target, side_paths, table)
        _check_not_an_input(output, self._inputs)
        output.path = self._new_scratch_folder(target.parent, target.name) / target.name
        self._claim_names(output)
        for path in filter(os.path.isfile, [target, *side_paths]):
            _check_replaceable(path, check_lock)
        self.outputs.append(output)
        return output

    def reserve_folder(self, destination: PathLike) -> StagedOutput:
        """Reserve a folder. Every file that is written in the result's `path` is moved there.

        Those files are not checked against the user's; `OwnFolder` picks names that are safe.
        """
        target = Path(os.path.realpath(destination))
        scratch = self._new_scratch_folder(target, _LONGEST_NAME_IN_FOLDER)
        self.outputs.append(StagedOutput(target, scratch, is_folder=True))
        return self.outputs[-1]

    def _new_scratch_folder(self, folder: Path, name: str) -> Path:
        """A new folder for a file of this name: in `folder`, unless that makes too long a path."""
        try:
            missing = [path for path in (folder, *folder.parents) if not path.exists()]
            folder.mkdir(parents=True, exist_ok=True)
            self._new_folders += reversed(missing)
            if not within_length_limits(folder / _scratch_name() / name, _ROOM_FOR_ENDINGS):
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
        self._scratch_folders.append(scratch)
        return scratch

    def _claim_names(self, output: StagedOutput) -> None:
        """Refuse an output if the name of one of its files is invalid, or is another output's.

        Each name is created as an empty file in a trial folder. So the file system itself says which
        names are invalid, and which are equal apart from case.
        """
        folder, main_name = output.target.parent, output.target.name
        trial_folder = self._trial_folder(folder, main_name)
        # A raster and a shapefile of one name share a .prj file, which is right if their CRS is one.
        side_names = [side.name for side in output.side_files if side.suffix.lower() != ".prj"]
        in_same_file = [
            other
            for other in self.outputs
            if same_file(other.target.parent, folder)
            and same_file(trial_folder / other.target.name, trial_folder / main_name)
        ]
        claimed_tables = [other.table.name.lower() for other in in_same_file if other.table]
        if output.table and claimed_tables and output.table.name.lower() not in claimed_tables:
            # It is one more table of that file. Publishing groups tables by their target's spelling.
            output.target = in_same_file[0].target
            return
        if any(os.path.exists(trial_folder / name) for name in (main_name, *side_names)):
            raise InputError(
                f"Two outputs are both named {output}, or would share one of its files. "
                "Rename one of them."
            )
        try:
            (trial_folder / main_name).touch()
        except OSError as error:
            raise InputError(
                f"Cannot write a file named '{main_name}': {error.strerror}. Choose another name."
            ) from error
        for name in side_names:
            with contextlib.suppress(OSError):
                (trial_folder / name).touch()

    def _trial_folder(self, folder: Path, name: str) -> Path:
        """The scratch folder in which the names of the outputs in `folder` are tried."""
        for destination_folder, trial_folder in self._trial_folders:
            if same_file(destination_folder, folder) and within_length_limits(trial_folder / name):
                return trial_folder
        trial_folder = self._new_scratch_folder(folder, name)
        self._trial_folders.append((folder, trial_folder))
        return trial_folder

    def _publish(self) -> None:
        written = [output for output in self.outputs if output.moves()]
        replacement = Replacement()

        def replace() -> None:
            with _publishing_lock, replacement, contextlib.ExitStack() as transactions:
                outdated, moves = self._prepare_moves(written, transactions)
                _check_shared_files(moves)
                for path in outdated:
                    replacement.remove(path)
                for move in moves:
                    replacement.put(move.source, move.destination)

        try:
            self.around_publishing(replace)
        except (OSError, InputError) as error:
            raise InputError(self._rescue(written, error, replacement)) from None

    def _prepare_moves(
        self, written: list[StagedOutput], transactions: contextlib.ExitStack
    ) -> tuple[list[Path], list[FileMove]]:
        """Add tables to their files, and return the old files to remove and the new ones to move."""
        outdated: list[Path] = []
        moves: list[FileMove] = []
        for target in dict.fromkeys(output.target for output in written):
            outputs = [output for output in written if output.target == target]
            first = outputs[0]
            target_moves = first.moves()
            if first.table is None:
                for move in target_moves:
                    if self.is_input(move.destination):
                        raise InputError(f"'{move.destination}' is one of the input files.")
            else:
                store = first.table.store
                if store.holds_tables(target):
                    base, to_add = target, outputs
                else:
                    base, to_add = first.path, outputs[1:]
                if to_add:
                    spare = self._new_scratch_folder(target.parent, target.name) / target.name
                    combined = transactions.enter_context(store.adding(base, to_add, spare))
                    if combined == target:  # The store changed the file in place.
                        continue
                    target_moves = [FileMove(combined, target)]
            if not first.is_folder:
                outdated += [target, *first.side_files]
            moves += target_moves
        return outdated, moves

    def _rescue(
        self, written: list[StagedOutput], error: Exception, replacement: Replacement
    ) -> str:
        """Keep the results of a run that could not be published. Returns the message for the user."""
        saved_paths = []
        for output in written:
            saved_path = output.rescue()
            if saved_path is None:  # Its files stay where they are, so their folder must stay too.
                self._scratch_folders.remove(output.scratch)
                saved_path = output.path if output.moves() else output.target
            saved_paths.append(f"'{saved_path}'")
        cause = str(error)
        if isinstance(error, OSError):
            name = (replacement.current_path or written[0].target).name
            cause = (
                f"Cannot replace '{name}': {error.strerror or error}. If it is open in another "
                "program, close it there; and check that the disk has room."
            )
        backups = "".join(
            f" The earlier '{path.name}' is now '{backup}'."
            for path, backup in replacement.unrestored_backups.items()
        )
        return f"{cause} The results of this run are kept as {listing(saved_paths, 20)}.{backups}"


def _scratch_name() -> str:
    """A random name for a scratch folder. It is short, since Windows limits a path to 259 characters."""
    return f".aq{random_tag()}"


def _try_creating(path: Path) -> None:
    """Raise `OSError` if a file cannot be created at this path."""
    if not path.exists():
        path.touch(exist_ok=False)
        path.unlink()


def _check_not_an_input(output: StagedOutput, inputs: Iterable[_ProtectedInput]) -> None:
    table = output.table
    for input_path, input_table in inputs:
        if table is None:
            if same_file(output.target, input_path):
                raise InputError(
                    f"The output {output} is one of the input files. Give it another name."
                )
            if any(same_file(path, input_path) for path in output.side_files):
                raise InputError(
                    f"The output {output} would replace '{input_path.name}', which is one of the input "
                    "files. Give the output another name."
                )
        elif same_file(output.target, input_path):
            same_table = input_table in (EVERY_TABLE, table.name.lower())
            neither_names_a_table = not input_table and not table.named_by_user
            if same_table or neither_names_a_table:
                raise InputError(
                    f"The output {output} is one of the inputs. Choose another file, or name another "
                    f"table, as in {output.target.name}|layername=result."
                )


def _check_shared_files(moves: list[FileMove]) -> None:
    """Refuse two files with one destination, such as a shared .prj file, unless they are equal."""
    first_sources: dict[Path, Path] = {}
    for source, destination in moves:
        first_source = first_sources.setdefault(destination, source)
        if first_source != source and not filecmp.cmp(first_source, source, shallow=False):
            raise InputError(
                f"Two outputs each need their own '{destination.name}'. Rename one of them."
            )


def _check_replaceable(path: Path, check_lock: bool) -> None:
    if not os.access(path, os.W_OK):
        raise InputError(f"'{path}' is read-only. Allow writing to it, or choose another name.")
    if check_lock and os.name == "nt":
        try:
            retry_if_denied(os.rename, path, path)  # Windows refuses this for a file that is open.
        except OSError as error:
            raise InputError(
                f"Cannot replace '{path}': {error.strerror}. If it is open in another program, "
                "close it there, or choose another name."
            ) from error
