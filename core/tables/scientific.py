"""Many numbers as text at once, several times faster than Python formats them."""

from __future__ import annotations

import numpy as np

_DIGITS = 13
# Every number starts as a copy of this text. The constants below are positions in it.
_TEMPLATE = b"  0.000000000000E+00"
_SIGN = 1
_MANTISSA_DIGITS = (2, *range(4, 16))
_EXPONENT_SIGN = 17
_EXPONENT_DIGITS = (18, 19)


def format_scientific(rows: np.ndarray) -> str:
    """A 2D array as text, with a line for each row, in columns such as ' -1.234567890123E+02'."""
    magnitudes = np.abs(rows).ravel()
    # The template has no room for an exponent of three digits, or for NaN.
    if not ((magnitudes == 0) | ((magnitudes > 1e-98) & (magnitudes < 1e98))).all():
        line_format = " % .12E" * rows.shape[1] + "\n"
        return line_format * len(rows) % tuple(rows.flat)
    exponents = np.floor(np.log10(np.where(magnitudes > 0, magnitudes, 1)))
    mantissas = np.rint(magnitudes / 10.0 ** (exponents - _DIGITS + 1)).astype(np.int64)
    carried = mantissas >= 10**_DIGITS  # 9.99… has been rounded up to 10.
    mantissas[carried] //= 10
    exponents = exponents.astype(np.int64) + carried
    # A row for each position in the template, and a column for each number.
    characters = np.tile(np.frombuffer(_TEMPLATE, np.uint8)[:, None], len(magnitudes))
    characters[_SIGN, rows.ravel() < 0] = ord("-")
    characters[_EXPONENT_SIGN, exponents < 0] = ord("-")
    _write_digits(characters, _MANTISSA_DIGITS, mantissas)
    _write_digits(characters, _EXPONENT_DIGITS, np.abs(exponents))
    line_ends = np.full((len(rows), 1), ord("\n"), np.uint8)
    return np.hstack([characters.T.reshape(len(rows), -1), line_ends]).tobytes().decode()


def _write_digits(characters: np.ndarray, positions: tuple[int, ...], numbers: np.ndarray) -> None:
    for position in reversed(positions):
        tens = numbers // 10
        characters[position] = numbers - 10 * tens + ord("0")
        numbers = tens
