"""The script that PEST runs: our commands around the user's own."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import PureWindowsPath

from ..errors import InputError
from ..tables.words import COMMAND_LINE, mask, split_words

_SHELL_OPERATORS = ("<", ">", ">>", "2>", "2>&1", "|", "||", "&", "&&", ";")
# Each command starts afresh in the PEST folder, so these would have no effect on the next.
_SHELL_STATE_COMMANDS = ("cd", "chdir", "pushd", "set", "export")

# A later run recognises our script by this line.
FIRST_LINE = '"""One run of the model, for PEST. It needs the aquikrig package, but not QGIS.'
_SCRIPT = r'''{first_line}

Each command is a list of words. No character in a word has a special meaning.
"""

import os
import re
import subprocess
import sys

BEFORE = {before}
MODEL = {model}
RESULTS = {results}
AFTER = {after}

# On Windows these are parts of cmd.exe, not programs.
BUILT_IN = "call copy del dir echo erase md mkdir move rd ren rename rmdir type".split()


def run(words):
    if os.name == "nt" and words[0].lower() in BUILT_IN:
        return run_in_cmd(words)
    program = find(words[0])
    if program is None and words[0].lower() in BUILT_IN:
        sys.exit("Only Windows has the command " + words[0] + ". Change MODEL in this script.")
    if program is None:
        sys.exit("Cannot find the program " + words[0] + ". Install it, or put it in this folder.")
    if os.name == "nt" and program.lower().endswith((".bat", ".cmd")):
        return run_in_cmd([program] + words[1:])
    return subprocess.call([program] + words[1:])


def find(program):
    """With either slash, and on Windows with or without its extension."""
    folder, name = os.path.split(program.replace("\\", "/"))
    folders = [folder] if folder else [os.curdir] + os.get_exec_path()
    endings = [""]
    if os.name == "nt":
        known = os.environ.get("PATHEXT", ".COM;.EXE;.BAT;.CMD").lower().split(";")
        endings = endings if name.lower().endswith(tuple(filter(None, known))) else known
    for path in (os.path.join(each, name + ending) for each in folders for ending in endings):
        if os.path.isfile(path) and os.access(path, os.X_OK):
            return os.path.abspath(path)
    return None


def run_in_cmd(words):
    """Quotes keep cmd.exe from acting on & and the like."""
    plain = re.compile(r"[\w.:/\\*?+-]+")
    quoted = (w if plain.fullmatch(w) else '"' + w.replace('"', '""') + '"' for w in words)
    # An empty slice of a variable after each percent sign keeps %NAME% from being expanded.
    line = " ".join(quoted).replace("%", "%%cd:~,%")
    command = '"%s" /d /e:on /v:off /s /c "%s"' % (os.environ.get("COMSPEC", "cmd.exe"), line)
    # COPYCMD keeps copy and move from asking before they replace a file.
    return subprocess.call(command, env=dict(os.environ, COPYCMD="/Y"))


def stamp(path):
    return os.stat(path).st_mtime_ns if os.path.exists(path) else None


def each(runner, commands):
    for words in commands:
        status = runner(words)
        if status:
            sys.exit("This command failed with status %d: %s" % (status, " ".join(words)))


try:
    from aquikrig.core.cli import main as aquikrig
except ImportError:  # Another Python may have it.

    def aquikrig(words):
        return run(["aquikrig"] + words)


os.chdir(os.path.dirname(os.path.abspath(__file__)))
each(aquikrig, BEFORE)
stamps = [stamp(path) for path in RESULTS]
each(run, MODEL)
for path, old in zip(RESULTS, stamps):
    if stamp(path) == old:
        sys.exit("The model did not write " + path + ". Check MODEL in this script.")
each(aquikrig, AFTER)
'''

Command = Sequence[str]


def split_commands(text: str) -> list[list[str]]:
    """Split text into commands, one for each line, and each command into words.

    Quotes group words, and a backslash is an ordinary character, as in Windows paths. Commands that
    would need a shell are refused.
    """
    commands = []
    for line in filter(str.strip, text.splitlines()):
        if '"' in mask(line, COMMAND_LINE):
            raise InputError(f"The model command has a quote that is not closed: {line}")
        words = split_words(line, COMMAND_LINE)
        if words[0].lower() in _SHELL_STATE_COMMANDS:
            raise InputError(
                f"The model command '{line.strip()}' would have no effect on the next one, because "
                "each is run without a shell. Put them in a batch file and name that."
            )
        if operators := [word for word in words if word in _SHELL_OPERATORS]:
            raise InputError(
                f"The model command holds '{operators[0]}', but it is run without a shell. Put each "
                "command on its own line, or put them in a batch file and name that."
            )
        commands.append(words)
    return commands


def is_absolute(path: str) -> bool:
    """Whether a path starts at a root or a drive, in the spelling of Windows or of other systems."""
    return bool(PureWindowsPath(path).anchor)


def script_text(
    before: Sequence[Command],
    model: Sequence[Command],
    results: Sequence[str],
    after: Sequence[Command],
) -> str:
    """The text of forward_run.py.

    `before` and `after` are subcommands of `aquikrig`, which run around the user's `model` commands.
    The script fails unless the model writes each of the files in `results` anew.
    """

    def list_literal(items: Sequence[object]) -> str:
        if not items:
            return "[]"
        return "[\n" + "".join(f"    {item!a},\n" for item in items) + "]"

    return _SCRIPT.format(
        first_line=FIRST_LINE,
        before=list_literal(before),
        model=list_literal(model),
        results=list_literal(results),
        after=list_literal(after),
    )
