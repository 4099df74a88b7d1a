"""The script that PEST runs: our commands around the user's own."""

from __future__ import annotations

import shlex
from collections.abc import Sequence
from pathlib import PureWindowsPath

from ..errors import InputError

_OPERATORS = ("<", ">", ">>", "2>", "2>&1", "|", "||", "&", "&&", ";")
_SCRIPT = '''"""One run of the model, for PEST. It needs the aquikrig package, but not QGIS.

Each command is a list of words, and no shell sees them.
"""

import os
import shutil
import subprocess
import sys

BEFORE = {before}
MODEL = {model}
RESULTS = {results}
AFTER = {after}


def run(words):
    folders = os.curdir + os.pathsep + os.environ.get("PATH", "")
    program = shutil.which(words[0], path=folders)
    if program is None:
        sys.exit("Cannot find the program " + words[0] + ". Install it, or put it in this folder.")
    return subprocess.call([program] + words[1:])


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
    """One command on each line. Quotes group words, and backslashes are plain, as in Windows paths."""
    commands = []
    for line in filter(str.strip, text.splitlines()):
        lexer = shlex.shlex(line, posix=True)
        lexer.whitespace_split, lexer.escape, lexer.commenters = True, "", ""
        try:
            commands.append(list(lexer))
        except ValueError:
            raise InputError(f"The model command has a quote that is not closed: {line}") from None
        if operators := [word for word in commands[-1] if word in _OPERATORS]:
            raise InputError(
                f"The model command holds '{operators[0]}', but it is run without a shell. Put each "
                "command on its own line, or put them in a batch file and name that."
            )
    return commands


def is_absolute(path: str) -> bool:
    """On Windows or elsewhere."""
    return bool(PureWindowsPath(path).anchor)


def script_text(
    before: Sequence[Command],
    model: Sequence[Command],
    results: Sequence[str],
    after: Sequence[Command],
) -> str:
    def literal(items: Sequence[object]) -> str:
        return "[\n" + "".join(f"    {item!a},\n" for item in items) + "]" if items else "[]"

    return _SCRIPT.format(
        before=literal(before), model=literal(model), results=literal(results), after=literal(after)
    )
