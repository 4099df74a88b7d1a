"""The `aquikrig` command, for model runs on machines without QGIS.

It exits with 0 on success, 1 on bad input and 2 on a wrong command line.
"""

from __future__ import annotations

import argparse
import io
import sys
from collections.abc import Sequence

from .commands import apply, budget, info, sample
from .errors import InputError
from .runtime.files import Staging
from .runtime.running import Monitor

_COMMANDS = {"apply": apply, "sample": sample, "budget": budget, "info": info}


class _Console(Monitor):
    def __init__(self) -> None:
        self._said: set[str] = set()

    def warn(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            print(f"aquikrig: warning: {message}", file=sys.stderr)


def parser() -> argparse.ArgumentParser:
    whole = argparse.ArgumentParser("aquikrig", description="Aquikrig's steps of a model run.")
    commands = whole.add_subparsers(dest="command", required=True)
    for name, module in _COMMANDS.items():
        # An abbreviation that works today could clash with a later flag.
        module.declare(
            commands.add_parser(
                name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
            )
        )
    return whole


def _run(options: argparse.Namespace) -> None:
    command = _COMMANDS[options.command]
    with Staging() as staging:
        for path in filter(None, command.input_files(options)):
            staging.protect(path)
        if "output" in options:
            options.staged_output = staging.path_for(options.output)
        command.run(options, _Console())


def main(words: Sequence[str] | None = None) -> int:
    options = parser().parse_args(words)
    if isinstance(
        sys.stdout, io.TextIOWrapper
    ):  # A file's name need not fit the console's code page.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _run(options)
    except (InputError, OSError) as error:
        print(f"aquikrig {options.command}: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
