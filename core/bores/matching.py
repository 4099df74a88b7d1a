"""The one matching of measurements to their bores: by name, whatever its case."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InputError, listing
from ..tables.cells import as_flags

_MOST_LAYERS = 999_999


class Bores(NamedTuple):
    """Named bores. `places` is (n, 2), with NaN where one is not known, and `layers` count from 0."""

    names: list[str]
    places: np.ndarray
    layers: np.ndarray


class MatchedRows(NamedTuple):
    """The rows of a table of measurements, each with the number of its bore, or -1 if it has none.

    Times and values are NaN where they are missing. So is the value of a row that is `suspect`.
    """

    bores: np.ndarray
    times: np.ndarray
    values: np.ndarray
    suspect: np.ndarray

    @property
    def dated(self) -> np.ndarray:
        """A mask of the rows that have a bore and a time."""
        return (self.bores >= 0) & ~np.isnan(self.times)

    @property
    def usable(self) -> np.ndarray:
        """A mask of the rows that have a bore, a time and a value that is not suspect."""
        return self.dated & ~np.isnan(self.values)


def match_measurements(
    bore_names: Sequence[str],
    row_names: Iterable[str],
    times: np.ndarray,
    values: np.ndarray,
    suspect: np.ndarray,
) -> MatchedRows:
    """Give each row of a table of measurements its bore, and empty the values that are suspect."""
    bores = bore_numbers(bore_names, row_names)
    return MatchedRows(bores, times, np.where(suspect, np.nan, values), suspect)


def bore_numbers(bore_names: Sequence[str], row_names: Iterable[str]) -> np.ndarray:
    """The position among the bores of each row's name, or -1. No two bores may share a name."""
    numbers = {name.lower(): number for number, name in enumerate(bore_names)}
    if len(numbers) < len(bore_names):
        uses = Counter(name.lower() for name in bore_names)
        repeated = dict.fromkeys(name for name in bore_names if uses[name.lower()] > 1)
        raise InputError(
            f"Several bores are named {listing(repeated)}, so measurements cannot be matched. "
            "Rename them."
        )
    return np.array([numbers.get(name.lower(), -1) for name in row_names], np.int64)


def distinct_names(row_names: Iterable[str]) -> list[str]:
    """The bores that some rows name, in order of appearance, each in its first spelling."""
    spellings: dict[str, str] = {}
    for name in filter(None, row_names):
        spellings.setdefault(name.lower(), name)
    return list(spellings.values())


def one_for_each_bore(
    bore_names: Sequence[str], row_names: Iterable[str], numbers: np.ndarray, what: str
) -> np.ndarray:
    """Each bore's row of `numbers`, such as its x and y, or NaN. Its rows must all agree."""
    bores = bore_numbers(bore_names, row_names)
    known = (bores >= 0) & ~np.isnan(numbers).any(axis=1)
    bores, numbers = bores[known], numbers[known]
    by_bore = np.full((len(bore_names), numbers.shape[1]), np.nan)
    by_bore[bores] = numbers
    agrees = np.isclose(by_bore[bores], numbers, rtol=1e-9, atol=0).all(axis=1)
    if not agrees.all():
        names = listing(bore_names[bore] for bore in np.unique(bores[~agrees]))
        raise InputError(
            f"These bores have several {what}: {names}. Give each its own name, or correct it."
        )
    return by_bore


def suspect_flags(cells: Sequence[object], name_cell: Callable[[int], str]) -> np.ndarray:
    """A mask of the cells that say yes, or hold the x with which a bore sample file marks a row."""
    answers = [1 if str(cell).lower() == "x" else cell for cell in cells]
    return np.array(as_flags(answers, name_cell), bool)


def layer_numbers(numbers: np.ndarray, name_cell: Callable[[int], str]) -> np.ndarray:
    """Model layers from 0, given a user's from 1. `name_cell` names one of them for a message."""
    valid = (numbers >= 1) & (numbers <= _MOST_LAYERS) & (numbers == np.floor(numbers))
    if not valid.all():
        raise InputError(
            f"{name_cell(int(valid.argmin()))} must be a whole number from 1. Correct it."
        )
    return numbers.astype(np.int64) - 1
