"""A number type for kernels that holds WIDTH values, one per latitude, in vector registers.

numba vectorizes a long loop well, but it cannot keep the running sums of a short one in
registers. With this type a kernel reads like scalar code and handles WIDTH latitudes at once.
LLVM maps it on whatever vector unit the processor has.

    load(array, index)            the row array[index] of a contiguous (..., WIDTH) array
    store(array, index, value)    the reverse
    zero(), total(value)          all zeros; the sum over the lanes
    +, -, *, +=                   between lanes, or a float and lanes

Indices are tuples and are not checked.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from tlpipe.numerics.arrays import Array

WIDTH = 8

_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(32)
_VECTOR = ir.VectorType(_DOUBLE, WIDTH)


def aligned(array: Array) -> Array:
    """A copy that starts on a 64-byte cache line, so that no load straddles two."""
    room = np.empty(array.size + 8)
    copy = room[-room.ctypes.data % 64 // 8 :][: array.size].reshape(array.shape)
    copy[...] = array
    return copy


class Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = Lanes()


@register_model(Lanes)
class _InRegisters(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, args[0])
    row = context.get_constant(types.intp, 0)
    lengths = cgutils.unpack_tuple(builder, array.shape)[:-1]
    index = cgutils.unpack_tuple(builder, args[1])
    for length, value, kind in zip(lengths, index, index_type, strict=True):
        row = builder.add(builder.mul(row, length), context.cast(builder, value, kind, types.intp))
    return builder.gep(builder.bitcast(array.data, _VECTOR.as_pointer()), [row])


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8, typ=_VECTOR)

    return _LANES(array, index), generate


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=8)

    return types.void(array, index, value), generate


@intrinsic
def zero(typing: Any) -> Any:
    return _LANES(), lambda *_: ir.Constant(_VECTOR, [0.0] * WIDTH)


@intrinsic
def total(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, half = args[0], WIDTH // 2
        while half:
            low, high = (_pick(builder, vector, range(i, i + half)) for i in (0, half))
            vector, half = builder.fadd(low, high), half // 2
        return builder.extract_element(vector, _INDEX(0))

    return types.float64(value), generate


def _pick(builder: Any, vector: Any, lanes: Any) -> Any:
    mask = ir.Constant(ir.VectorType(_INDEX, len(lanes)), list(lanes))
    return builder.shuffle_vector(vector, vector, mask)


def _define(operation: Callable[..., Any], instruction: str) -> None:
    @type_callable(operation)
    def result_type(context: Any) -> Any:
        return lambda a, b: _LANES if b == _LANES and a in (_LANES, types.float64) else None

    @lower_builtin(operation, Lanes, Lanes)
    @lower_builtin(operation, types.float64, Lanes)
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b = args
        if a.type == _DOUBLE:
            first = builder.insert_element(ir.Constant(_VECTOR, None), a, _INDEX(0))
            a = _pick(builder, first, [0] * WIDTH)
        return getattr(builder, instruction)(a, b, flags=("contract",))


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
