"""Many numbers as text at once, several times faster than Python formats them."""

from __future__ import annotations

import numpy as np

_DIGITS = 13


def scientific(rows: np.ndarray) -> str:
    """A line for each row, in columns such as ' -1.234567890123E+02'."""
    sizes = np.abs(rows).ravel()
    if not ((sizes == 0) | ((sizes > 1e-98) & (sizes < 1e98))).all():
        return ("".join([" % .12E"] * rows.shape[1]) + "\n") * len(rows) % tuple(rows.flat)
    exponents = np.floor(np.log10(np.where(sizes > 0, sizes, 1)))
    digits = np.rint(sizes / 10.0 ** (exponents - _DIGITS + 1)).astype(np.int64)
    carried = digits >= 10**_DIGITS
    digits[carried] //= 10
    exponents = exponents.astype(np.int64) + carried
    text = np.tile(np.frombuffer(b"  0.000000000000E+00", np.uint8)[:, None], len(sizes))
    text[1, rows.ravel() < 0] = text[17, exponents < 0] = ord("-")
    for number, places in (digits, [2, *range(4, 16)]), (np.abs(exponents), [18, 19]):
        for place in reversed(places):
            rest = number // 10
            text[place], number = number - 10 * rest + ord("0"), rest
    ends = np.full((len(rows), 1), ord("\n"), np.uint8)
    return np.hstack([text.T.reshape(len(rows), -1), ends]).tobytes().decode()
