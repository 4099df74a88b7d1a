"""The one error type for bad input, and the signal that ends a cancelled run."""

from __future__ import annotations

from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the cause and the fix."""


class CancelledError(Exception):
    """The caller asked for the run to stop."""


def listing(items: Iterable[object], most: int = 8) -> str:
    """Names joined by commas for a message. Beyond the first `most`, they are only counted."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def counted(count: int, noun: str) -> str:
    """A count with its noun for a message, such as '1 row' or '2,000 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
