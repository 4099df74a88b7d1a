"""For code that runs unchanged on single numbers in a kernel and on whole arrays in NumPy."""

from __future__ import annotations

from typing import Any

import numpy as np

from .jit import helper, helper_as

Values = Any  # a number or an array of them


@helper_as(lambda condition, yes, no: yes if condition else no)
def choose(condition: Values, yes: Values, no: Values) -> Values:
    return np.where(condition, yes, no)


@helper_as(lambda condition: condition)
def anywhere(condition: Values) -> bool:
    """Guards work that most elements do not need."""
    return bool(np.any(condition))


@helper_as(lambda x: np.uint64(np.int64(x)))
def index(x: Values) -> Values:
    """The whole part of a number that is not negative."""
    return x.astype(np.int64)


@helper_as(lambda x, y: x if x < y else y)
def smaller(x: Values, y: Values) -> Values:
    return np.minimum(x, y)


@helper_as(lambda x, y: x if x > y else y)
def larger(x: Values, y: Values) -> Values:
    return np.maximum(x, y)


@helper_as(lambda factor, z: complex(factor * z.real, factor * z.imag))
def scaled(factor: Values, z: Values) -> Values:
    """A real times a complex number, for which Numba would do a full complex product."""
    return factor * z


@helper
def squared(z: Values) -> Values:
    return z.real * z.real + z.imag * z.imag


@helper
def length(z: Values) -> Values:
    return np.sqrt(squared(z))
