"""A value of 16 numbers, for kernels that work on 16 targets side by side.

Numba vectorises short loops poorly, and differently in each release. With lanes a kernel reads as
the scalar algorithm, yet each operation is one vector instruction or a few. `load` and `store`
move a row of a C-contiguous (n, WIDTH) array, with no bounds check. Lanes support + - * / among
themselves and with numbers, and the functions below, whose bodies say what they do.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

WIDTH = 16

Lanes = Any


def load(array: np.ndarray, row: int) -> Lanes:
    return array[row].copy()


def store(array: np.ndarray, row: int, value: Lanes) -> None:
    array[row] = value


def spread(number: float) -> Lanes:
    return np.full(WIDTH, number)


def sqrt(x: Lanes) -> Lanes:
    return np.sqrt(x)


def rint(x: Lanes) -> Lanes:
    return np.rint(x)


def cos(x: Lanes) -> Lanes:
    return np.cos(x)


def power(x: Lanes, y: Lanes) -> Lanes:
    return x**y


def minimum(x: Lanes, y: Lanes) -> Lanes:
    return np.where(x < y, x, y)


def maximum(x: Lanes, y: Lanes) -> Lanes:
    return np.where(x > y, x, y)


def with_low_bits(x: Lanes, mask: int, bits: int) -> Lanes:
    """Replace the bits of `mask` in each number, so that a label can ride through a sort."""
    return (x.view(np.int64) & ~mask | bits).view(np.float64)


@functools.cache
def teach_numba() -> None:
    """Give Numba the type and its operations."""
    from llvmlite import ir
    from numba import extending, types
    from numba.core import cgutils

    vector = ir.VectorType(ir.DoubleType(), WIDTH)
    index = ir.IntType(32)

    class LanesType(types.Type):
        def __init__(self) -> None:
            super().__init__(name="aquikrig_lanes")

    @extending.register_model(LanesType)
    class LanesModel(extending.models.PrimitiveModel):
        def __init__(self, manager: Any, numba_type: Any) -> None:
            super().__init__(manager, numba_type, vector)

    lanes = LanesType()

    def repeated(builder: Any, number: Any) -> Any:
        blank = ir.VectorType(number.type, WIDTH)(ir.Undefined)
        single = builder.insert_element(blank, number, index(0))
        return builder.shuffle_vector(single, single, ir.VectorType(index, WIDTH)(None))

    def widened(context: Any, builder: Any, value: Any, kind: Any) -> Any:
        if kind == lanes:
            return value
        return repeated(builder, context.cast(builder, value, kind, types.float64))

    def define(function: Callable[..., Any], typer: Any, emit: Any, *patterns: Any) -> None:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(values, signature.args)
            return emit(builder, *(widened(context, builder, *pair) for pair in pairs))

        extending.type_callable(function)(lambda _: typer)
        for pattern in patterns:
            extending.lower_builtin(function, *pattern)(lower)

    def define_binary(function: Callable[..., Any], emit: Any) -> None:
        def typer(x: Any, y: Any) -> Any:
            numeric = all(isinstance(kind, (LanesType, types.Number)) for kind in (x, y))
            return lanes if numeric and lanes in (x, y) else None

        mixed = (LanesType, types.Number), (types.Number, LanesType)
        define(function, typer, emit, (LanesType, LanesType), *mixed)

    def instruction(name: str) -> Any:
        return lambda builder, x, y: getattr(builder, name)(x, y, flags=("contract",))

    def intrinsic(name: str) -> Any:
        def emit(builder: Any, *values: Any) -> Any:
            kind = ir.FunctionType(vector, [vector] * len(values))
            full_name = f"llvm.{name}.v{WIDTH}f64"
            return builder.call(
                cgutils.get_or_insert_function(builder.module, kind, full_name), values
            )

        return emit

    def chooser(comparison: str) -> Any:
        return lambda builder, x, y: builder.select(builder.fcmp_ordered(comparison, x, y), x, y)

    for plain, in_place, name in (
        (operator.add, operator.iadd, "fadd"),
        (operator.sub, operator.isub, "fsub"),
        (operator.mul, operator.imul, "fmul"),
        (operator.truediv, operator.itruediv, "fdiv"),
    ):
        define_binary(plain, instruction(name))
        define_binary(in_place, instruction(name))
    define_binary(power, intrinsic("pow"))
    define_binary(minimum, chooser("<"))
    define_binary(maximum, chooser(">"))
    define(sqrt, lambda x: lanes, intrinsic("sqrt"), [LanesType])
    define(rint, lambda x: lanes, intrinsic("rint"), [LanesType])
    define(cos, lambda x: lanes, intrinsic("cos"), [LanesType])
    define(spread, lambda number: lanes, lambda _, value: value, [types.Number])

    extending.type_callable(with_low_bits)(lambda _: lambda x, mask, bits: lanes)

    @extending.lower_builtin(with_low_bits, LanesType, types.Integer, types.Integer)
    def lower_low_bits(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values[1:], signature.args[1:])
        mask, bits = (repeated(builder, context.cast(builder, *p, types.int64)) for p in pairs)
        kept = builder.and_(builder.bitcast(values[0], mask.type), builder.not_(mask))
        return builder.bitcast(builder.or_(kept, bits), vector)

    def address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = context.make_array(signature.args[0])(context, builder, values[0]).data
        row = context.cast(builder, values[1], signature.args[1], types.intp)
        return builder.gep(builder.bitcast(start, vector.as_pointer()), [row])

    rows = types.Array(types.float64, 2, "C")
    extending.type_callable(load)(lambda _: lambda array, row: lanes if array == rows else None)
    extending.type_callable(store)(
        lambda _: lambda array, row, value: types.none if array == rows else None
    )

    @extending.lower_builtin(load, types.Array, types.Integer)
    def lower_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(address(context, builder, signature, values), align=8)

    @extending.lower_builtin(store, types.Array, types.Integer, LanesType)
    def lower_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], address(context, builder, signature, values), align=8)
        return context.get_dummy_value()
