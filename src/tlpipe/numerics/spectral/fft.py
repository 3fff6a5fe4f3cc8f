"""An in-place complex FFT across lanes, and its transpose.

z is a (2 L, lane) array of real and imaginary parts in turn, L being a power of two. Nothing is
reordered: the points come out in bit-reversed order, which products on the grid do not mind.
"""

from typing import Any

import numpy as np

from tlpipe.numerics.arrays import Array
from tlpipe.numerics.jit.compiled import helper, long_helper
from tlpipe.numerics.jit.lanes import load, store


def roots_of_unity(length: int) -> Array:
    angle = 2 * np.pi * np.arange(length) / length
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1)


def longitudes(length: int) -> Array:
    """Where the points that `fft` returns lie, in degrees."""
    bits = length.bit_length() - 1
    return np.array([int(f"{j:0{bits}b}"[::-1], 2) for j in range(length)]) * 360 / length


@long_helper
def fft(roots: Array, z: Array) -> None:
    """z(λ) = Σₖ zₖ exp(ikλ), by radix-4 decimation in frequency."""
    span, stride = len(roots) // 4, 1
    while span > 1:
        for start in range(0, len(roots), 4 * span):
            for k in range(span):
                i0, i1, i2, i3 = _quartet(start + k, span)
                y0, y1, y2, y3 = _butterfly(get(z, i0), get(z, i1), get(z, i2), get(z, i3))
                put(z, i0, y0)
                put(z, i2, _turn(y1, roots, k * stride, 1.0))
                put(z, i1, _turn(y2, roots, 2 * k * stride, 1.0))
                put(z, i3, _turn(y3, roots, 3 * k * stride, 1.0))
        span, stride = span // 4, stride * 4
    if span:
        for k in range(0, len(roots), 4):  # here every root is 1
            y0, y1, y2, y3 = _butterfly(get(z, k), get(z, k + 1), get(z, k + 2), get(z, k + 3))
            _put_four(z, k, y0, y2, y1, y3)
    else:
        _pairs(z)


@long_helper
def fft_transposed(roots: Array, z: Array) -> None:
    span = 4 if len(roots) & 0x5555_5555 else 2  # for a power of four, or else
    if span == 4:
        for k in range(0, len(roots), 4):
            x0, x3, x2, x1 = _butterfly(get(z, k), get(z, k + 2), get(z, k + 1), get(z, k + 3))
            _put_four(z, k, x0, x1, x2, x3)
    else:
        _pairs(z)
    while span < len(roots):
        stride = len(roots) // (4 * span)
        for start in range(0, len(roots), 4 * span):
            for k in range(span):
                i0, i1, i2, i3 = _quartet(start + k, span)
                y1 = _turn(get(z, i2), roots, k * stride, -1.0)
                y2 = _turn(get(z, i1), roots, 2 * k * stride, -1.0)
                y3 = _turn(get(z, i3), roots, 3 * k * stride, -1.0)
                x0, x3, x2, x1 = _butterfly(get(z, i0), y1, y2, y3)
                put(z, i0, x0)
                put(z, i1, x1)
                put(z, i2, x2)
                put(z, i3, x3)
        span *= 4


@helper
def get(z: Array, k: int) -> Any:
    return load(z, (2 * k,)), load(z, (2 * k + 1,))


@helper
def put(z: Array, k: int, value: Any) -> None:
    store(z, (2 * k,), value[0])
    store(z, (2 * k + 1,), value[1])


@helper
def _put_four(z: Array, k: int, a: Any, b: Any, c: Any, d: Any) -> None:
    put(z, k, a)
    put(z, k + 1, b)
    put(z, k + 2, c)
    put(z, k + 3, d)


@helper
def _quartet(first: int, span: int) -> tuple[int, int, int, int]:
    return first, first + span, first + 2 * span, first + 3 * span


@helper
def _sum_and_difference(x: Any, y: Any) -> Any:
    return (x[0] + y[0], x[1] + y[1]), (x[0] - y[0], x[1] - y[1])


@helper
def _butterfly(x0: Any, x1: Any, x2: Any, x3: Any) -> Any:
    """yⱼ = Σₖ iʲᵏ xₖ."""
    a, b = _sum_and_difference(x0, x2)
    c, d = _sum_and_difference(x1, x3)
    y0, y2 = _sum_and_difference(a, c)
    return y0, (b[0] - d[1], b[1] + d[0]), y2, (b[0] + d[1], b[1] - d[0])


@helper
def _turn(x: Any, roots: Array, k: int, sign: float) -> Any:
    cos, sin = roots[np.uintp(k), 0], sign * roots[np.uintp(k), 1]
    return cos * x[0] - sin * x[1], cos * x[1] + sin * x[0]


@helper
def _pairs(z: Array) -> None:
    """The radix-2 pass that an odd power of two leaves over. It is its own transpose."""
    for k in range(0, len(z) // 2, 2):
        plus, minus = _sum_and_difference(get(z, k), get(z, k + 1))
        put(z, k, plus)
        put(z, k + 1, minus)
