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

_NUMPY_TYPES = {
    "b1": np.bool_,
    "i4": np.int32,
    "i8": np.int64,
    "u8": np.uint64,
    "f8": np.float64,
    "c16": np.complex128,
}


def converters(signature: str) -> list[Converter]:
    """A converter for each argument of a signature in Numba's notation, such as "void(f8[::1], i8)".

    The signature is parsed as a Python expression, so Numba need not be installed.
    """
    call: Any = ast.parse(signature, mode="eval").body
    return [_converter(argument) for argument in call.args]


def _converter(node: Any) -> Converter:
    if isinstance(node, ast.Name):  # f8
        return _NUMPY_TYPES[node.id]
    if isinstance(node, ast.Subscript):  # f8[:, ::1]
        return partial(_as_array, np.dtype(_NUMPY_TYPES[ast.unparse(node.value)]))
    if node.func.id == "UniTuple":  # UniTuple(f8, 3)
        item_type, count = node.args
        return partial(_as_tuple, [_converter(item_type)] * count.value)
    item_types = node.args[0].elts  # Tuple((f8, i8))
    return partial(_as_tuple, [_converter(item_type) for item_type in item_types])


def _as_array(dtype: np.dtype, array: np.ndarray) -> np.ndarray:
    if array.dtype == dtype and array.flags.carray:  # C-contiguous, aligned and writable
        return array
    return array.astype(dtype, order="C", casting="same_kind")


def _as_tuple(item_converters: list[Converter], items: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(convert(item) for convert, item in zip(item_converters, items))
