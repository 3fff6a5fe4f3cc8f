"""A number type for kernels that holds several latitudes or levels in vector registers.

numba vectorizes a long loop well, but it cannot keep the running sums of a short one in
registers. With this type a kernel reads like scalar code and handles 8 values at once, or 16 in
single precision. LLVM maps it on whatever vector unit the processor has.

    load(array, index)            the values from array[index] on, along a contiguous last axis
    store(array, index, value)    the reverse
    prefetch(array, index)        ask for them early; the index may lie outside the array
    zero(array)                   all zeros, in the array's precision
    total(value)                  the sum over the lanes
    +, -, *, +=                   between lanes, or a float and lanes

Indices are tuples and are not checked. Without the last, a contiguous array must be (..., lane).
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike

from tlpipe.numerics.arrays import Array

LINE = 64  # bytes in a cache line, and in the lanes
WIDTH = LINE // 8  # in double precision

_INDEX = ir.IntType(32)


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """An array that starts on a cache line, so that no load straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = np.zeros(size + LINE, np.uint8)
    return room[-room.ctypes.data % LINE :][:size].view(dtype).reshape(shape)


def aligned(array: Array) -> Array:
    copy = aligned_zeros(array.shape, array.dtype)
    copy[...] = array
    return copy


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype, self.width = dtype, 8 * LINE // dtype.bitwidth
        super().__init__(name=f"Lanes({dtype})")


@register_model(Lanes)
class _InRegisters(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        element = manager.lookup(numba_type.dtype).get_value_type()
        super().__init__(manager, numba_type, ir.VectorType(element, numba_type.width))


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, args[0])
    vector = context.get_value_type(Lanes(array_type.dtype)).as_pointer()
    given = zip(cgutils.unpack_tuple(builder, args[1]), index_type, strict=True)
    index = [context.cast(builder, value, kind, types.intp) for value, kind in given]
    row = context.get_constant(types.intp, 0)
    if array_type.layout != "C" or len(index) == array_type.ndim:
        index += [row] * (array_type.ndim - len(index))
        first = cgutils.get_item_pointer(context, builder, array_type, array, index)
        return builder.bitcast(first, vector)
    for length, value in zip(cgutils.unpack_tuple(builder, array.shape)[:-1], index, strict=True):
        row = builder.add(builder.mul(row, length), value)
    return builder.gep(builder.bitcast(array.data, vector), [row])


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        return builder.load(_address(context, builder, signature, args), align=4, typ=vector)

    return Lanes(array.dtype)(array, index), generate


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=4)

    return types.void(array, index, Lanes(array.dtype)), generate


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = builder.bitcast(_address(context, builder, signature, args), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[_INDEX] * 3])
        hint = builder.module.declare_intrinsic("llvm.prefetch", fnty=kind)
        read, into_l2, data = map(_INDEX, (0, 2, 1))
        builder.call(hint, [address, read, into_l2, data])

    return types.void(array, index), generate


@intrinsic
def zero(typing: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return ir.Constant(context.get_value_type(signature.return_type), None)

    return Lanes(array.dtype)(array), generate


@intrinsic
def total(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, half = args[0], value.width // 2
        while half:
            low, high = (_pick(builder, vector, range(i, i + half)) for i in (0, half))
            vector, half = builder.fadd(low, high), half // 2
        return builder.extract_element(vector, _INDEX(0))

    return value.dtype(value), generate


def _pick(builder: Any, vector: Any, lanes: Any) -> Any:
    mask = ir.Constant(ir.VectorType(_INDEX, len(lanes)), list(lanes))
    return builder.shuffle_vector(vector, vector, mask)


def _define(operation: Callable[..., Any], instruction: str) -> None:
    @type_callable(operation)
    def result_type(context: Any) -> Any:
        return lambda a, b: b if isinstance(b, Lanes) and a in (b, *types.real_domain) else None

    @lower_builtin(operation, Lanes, Lanes)
    @lower_builtin(operation, types.Float, Lanes)
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (a, b), (left, right) = args, signature.args
        if left != right:
            a = context.cast(builder, a, left, right.dtype)
            first = builder.insert_element(ir.Constant(b.type, None), a, _INDEX(0))
            a = _pick(builder, first, [0] * right.width)
        return getattr(builder, instruction)(a, b, flags=("contract",))


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
