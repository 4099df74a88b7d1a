"""Gives a kernel's arguments the types of its signature.

A compiled kernel takes nothing else, and what callers hold differs by platform: NumPy 1 on Windows
counts in 32 bits, and arrays that come from Dask are read-only.
"""

from __future__ import annotations

import ast
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

Converter = Callable[[Any], Any]

_TYPES = {
    "b1": np.bool_,
    "i4": np.int32,
    "i8": np.int64,
    "u8": np.uint64,
    "f8": np.float64,
    "c16": np.complex128,
}


def converters(signature: str) -> list[Converter]:
    """One for each argument of a signature in Numba's notation, which is read without Numba."""
    call: Any = ast.parse(signature, mode="eval").body
    return [_converter(argument) for argument in call.args]


def _converter(node: Any) -> Converter:
    if isinstance(node, ast.Name):
        return _TYPES[node.id]
    if isinstance(node, ast.Subscript):
        return partial(_as_array, np.dtype(_TYPES[ast.unparse(node.value)]))
    if node.func.id == "UniTuple":
        return partial(_as_tuple, [_converter(node.args[0])] * node.args[1].value)
    return partial(_as_tuple, [_converter(item) for item in node.args[0].elts])


def _as_array(dtype: np.dtype, array: np.ndarray) -> np.ndarray:
    if array.dtype == dtype and array.flags.carray:  # C-contiguous, aligned and writable
        return array
    return array.astype(dtype, order="C", casting="same_kind")


def _as_tuple(of_items: list[Converter], items: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(convert(item) for convert, item in zip(of_items, items))
