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


class _ConsoleMonitor(Monitor):
    """A monitor that prints each distinct warning once."""

    def __init__(self) -> None:
        self._warnings: set[str] = set()

    def warn(self, message: str) -> None:
        if message not in self._warnings:
            self._warnings.add(message)
            print(f"aquikrig: warning: {message}", file=sys.stderr)


def parser() -> argparse.ArgumentParser:
    main_parser = argparse.ArgumentParser(
        "aquikrig", description="Aquikrig's steps of a model run."
    )
    commands = main_parser.add_subparsers(dest="command", required=True)
    for name, module in _COMMANDS.items():
        # An abbreviation that works today could clash with a later flag.
        module.declare(
            commands.add_parser(
                name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
            )
        )
    return main_parser


def _run(options: argparse.Namespace) -> None:
    command = _COMMANDS[options.command]
    with Staging() as staging:
        for path in filter(None, command.input_files(options)):
            staging.protect(path)
        if "output" in options:
            options.staged_output = staging.path_for(options.output)
        command.run(options, _ConsoleMonitor())


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, by default that of the process, and return its exit code."""
    options = parser().parse_args(arguments)
    # A file's name need not fit the console's code page.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _run(options)
    except (InputError, OSError) as error:
        print(f"aquikrig {options.command}: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
