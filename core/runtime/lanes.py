"""Lanes: 16 numbers held as one value, for kernels that work on 16 targets side by side (SIMD).

Numba vectorises short loops poorly, and differently in each release. With lanes a kernel reads as
the scalar algorithm, yet each operation is one vector instruction or a few. Lanes support + - * /
among themselves and with numbers, and the functions below. Their Python bodies say what they do;
in a kernel, `teach_numba` replaces each by LLVM's vector instructions.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

WIDTH = 16

Lanes = Any


def load(array: np.ndarray, row: int) -> Lanes:
    """One row of a C-contiguous (n, WIDTH) array of float64. A kernel does not check the bounds."""
    return array[row].copy()


def store(array: np.ndarray, row: int, value: Lanes) -> None:
    """Write one row of a C-contiguous (n, WIDTH) array of float64. A kernel does not check the bounds."""
    array[row] = value


def broadcast(number: float) -> Lanes:
    """The same number in every lane."""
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
    """The numbers with the bits of `mask` replaced by `bits`, so that a label stays with each in a sort."""
    return (x.view(np.int64) & ~mask | bits).view(np.float64)


@cache
def teach_numba() -> None:
    """Register the type of lanes and its operations with Numba, once.

    Each operation needs a typer, which gives the type of its result or None to refuse the arguments,
    and a lowering, which emits its LLVM instructions.
    """
    lanes_type = _register_type()
    _register_arithmetic(lanes_type)
    _register_with_low_bits(lanes_type)
    _register_load_and_store(lanes_type)


def _register_type() -> Any:
    """Register Numba's type for lanes, which is held as one LLVM vector, and return it."""
    from numba import extending, types

    class LanesType(types.Type):
        def __init__(self) -> None:
            super().__init__(name="aquikrig_lanes")

    @extending.register_model(LanesType)
    class LanesModel(extending.models.PrimitiveModel):
        def __init__(self, manager: Any, numba_type: Any) -> None:
            super().__init__(manager, numba_type, _llvm_vector_type())

    return LanesType()


def _register_arithmetic(lanes_type: Any) -> None:
    from numba import extending, types

    lanes_class = type(lanes_type)

    def as_vector(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
        if numba_type == lanes_type:
            return value
        return _emit_broadcast(builder, context.cast(builder, value, numba_type, types.float64))

    def define(function: Callable[..., Any], typer: Any, emit: Any, *accepted_types: Any) -> None:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(values, signature.args)
            return emit(builder, *(as_vector(context, builder, *pair) for pair in pairs))

        extending.type_callable(function)(lambda _: typer)
        for argument_types in accepted_types:
            extending.lower_builtin(function, *argument_types)(lower)

    def define_binary(function: Callable[..., Any], emit: Any) -> None:
        def typer(x: Any, y: Any) -> Any:
            numeric = all(isinstance(operand, (lanes_class, types.Number)) for operand in (x, y))
            return lanes_type if numeric and lanes_type in (x, y) else None

        mixed = (lanes_class, types.Number), (types.Number, lanes_class)
        define(function, typer, emit, (lanes_class, lanes_class), *mixed)

    for plain, in_place, name in (
        (operator.add, operator.iadd, "fadd"),
        (operator.sub, operator.isub, "fsub"),
        (operator.mul, operator.imul, "fmul"),
        (operator.truediv, operator.itruediv, "fdiv"),
    ):
        define_binary(plain, partial(_emit_instruction, name))
        define_binary(in_place, partial(_emit_instruction, name))
    define_binary(power, partial(_emit_intrinsic, "pow"))
    define_binary(minimum, partial(_emit_selection, "<"))
    define_binary(maximum, partial(_emit_selection, ">"))
    define(sqrt, lambda x: lanes_type, partial(_emit_intrinsic, "sqrt"), [lanes_class])
    define(rint, lambda x: lanes_type, partial(_emit_intrinsic, "rint"), [lanes_class])
    define(cos, lambda x: lanes_type, partial(_emit_intrinsic, "cos"), [lanes_class])
    # `as_vector` has already put the number in every lane.
    define(broadcast, lambda number: lanes_type, lambda _, vector: vector, [types.Number])


def _register_with_low_bits(lanes_type: Any) -> None:
    from numba import extending, types

    extending.type_callable(with_low_bits)(lambda _: lambda x, mask, bits: lanes_type)

    @extending.lower_builtin(with_low_bits, type(lanes_type), types.Integer, types.Integer)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        x, mask, bits = values
        _, mask_type, bits_type = signature.args
        mask = _emit_broadcast(builder, context.cast(builder, mask, mask_type, types.int64))
        bits = _emit_broadcast(builder, context.cast(builder, bits, bits_type, types.int64))
        high_bits = builder.and_(builder.bitcast(x, mask.type), builder.not_(mask))
        return builder.bitcast(builder.or_(high_bits, bits), _llvm_vector_type())


def _register_load_and_store(lanes_type: Any) -> None:
    from numba import extending, types

    array_type = types.Array(types.float64, 2, "C")

    def load_typer(array: Any, row: Any) -> Any:
        return lanes_type if array == array_type else None

    def store_typer(array: Any, row: Any, value: Any) -> Any:
        return types.none if array == array_type else None

    extending.type_callable(load)(lambda _: load_typer)
    extending.type_callable(store)(lambda _: store_typer)

    def row_address(context: Any, builder: Any, signature: Any, array: Any, row: Any) -> Any:
        type_of_array, type_of_row = signature.args[:2]
        start = context.make_array(type_of_array)(context, builder, array).data
        row = context.cast(builder, row, type_of_row, types.intp)
        return builder.gep(builder.bitcast(start, _llvm_vector_type().as_pointer()), [row])

    # A row is aligned only as its numbers are, not as a whole vector.
    @extending.lower_builtin(load, types.Array, types.Integer)
    def lower_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, row = values
        return builder.load(row_address(context, builder, signature, array, row), align=8)

    @extending.lower_builtin(store, types.Array, types.Integer, type(lanes_type))
    def lower_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, row, value = values
        builder.store(value, row_address(context, builder, signature, array, row), align=8)
        return context.get_dummy_value()


def _llvm_vector_type() -> Any:
    from llvmlite import ir

    return ir.VectorType(ir.DoubleType(), WIDTH)


def _emit_broadcast(builder: Any, number: Any) -> Any:
    """Emit a vector with this number in every lane: put it in lane 0, and copy that to all."""
    from llvmlite import ir

    index_type = ir.IntType(32)
    undefined = ir.VectorType(number.type, WIDTH)(ir.Undefined)
    in_first_lane = builder.insert_element(undefined, number, index_type(0))
    zeros = ir.VectorType(index_type, WIDTH)(None)
    return builder.shuffle_vector(in_first_lane, in_first_lane, zeros)


def _emit_instruction(name: str, builder: Any, x: Any, y: Any) -> Any:
    """Emit an arithmetic instruction. "contract" lets LLVM fuse a multiplication and an addition."""
    return getattr(builder, name)(x, y, flags=("contract",))


def _emit_intrinsic(name: str, builder: Any, *vectors: Any) -> Any:
    """Emit a call of one of LLVM's built-in functions, such as sqrt."""
    from llvmlite import ir
    from numba.core import cgutils

    vector_type = _llvm_vector_type()
    function_type = ir.FunctionType(vector_type, [vector_type] * len(vectors))
    full_name = f"llvm.{name}.v{WIDTH}f64"
    function = cgutils.get_or_insert_function(builder.module, function_type, full_name)
    return builder.call(function, vectors)


def _emit_selection(comparison: str, builder: Any, x: Any, y: Any) -> Any:
    """Emit x in the lanes where the comparison of x with y holds, and y in the others."""
    return builder.select(builder.fcmp_ordered(comparison, x, y), x, y)
