"""Operations that work on single numbers in a kernel, and on whole arrays in NumPy.

With them, one formula serves both a kernel and its twin. Each function's body is for NumPy, and
the lambda above it is what Numba compiles.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .jit import helper, helper_as

Values = Any  # a number or an array of them


@helper_as(lambda condition, yes, no: yes if condition else no)
def choose(condition: Values, yes: Values, no: Values) -> Values:
    """`yes` where the condition holds, and `no` elsewhere. Both are always computed."""
    return np.where(condition, yes, no)


@helper_as(lambda condition: condition)
def anywhere(condition: Values) -> bool:
    """Whether the condition holds for any element, so that rarely needed work can be skipped."""
    return bool(np.any(condition))


@helper_as(lambda x: np.uint64(np.int64(x)))
def as_index(x: Values) -> Values:
    """The whole part of a number that is not negative, for use as an array index.

    In a kernel it is unsigned, which spares Numba the test for a negative index.
    """
    return x.astype(np.int64)


@helper_as(lambda x, y: x if x < y else y)
def smaller(x: Values, y: Values) -> Values:
    return np.minimum(x, y)


@helper_as(lambda x, y: x if x > y else y)
def larger(x: Values, y: Values) -> Values:
    return np.maximum(x, y)


@helper_as(lambda factor, z: complex(factor * z.real, factor * z.imag))
def real_times_complex(factor: Values, z: Values) -> Values:
    """A real times a complex number, for which Numba would do a full complex product."""
    return factor * z


@helper
def squared_length(z: Values) -> Values:
    """The squared modulus of a complex number, which is the squared length of the vector x + iy."""
    return z.real * z.real + z.imag * z.imag


@helper
def length(z: Values) -> Values:
    """The modulus of a complex number, which is the length of the vector x + iy."""
    return np.sqrt(squared_length(z))
