"""Equations given as a list of products of fields, from which their derivatives follow.

The fields are the rows of one array. The term (out, c, a, b) is c times row a times row b, and row
`out` becomes the sum of its terms. A row may be made of others that are such sums.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tlpipe.numerics.arrays import Array
from tlpipe.numerics.compiled import kernel, long_helper
from tlpipe.numerics.lanes import load, store, zero

ONE = 0  # the row that holds ones
Term: TypeAlias = Sequence[ArrayLike]  # its parts broadcast; without b it is linear in a


class Products(NamedTuple):
    out: NDArray[np.int64]
    c: Array
    a: NDArray[np.int64]
    b: NDArray[np.int64]
    is_first: NDArray[np.bool_]  # of the terms of its row


def listed(terms: Iterable[Term]) -> Products:
    columns = zip(*(np.broadcast_arrays(*(*term, ONE)[:4]) for term in terms), strict=True)
    out, c, a, b = (np.concatenate(column, axis=None) for column in columns)
    firsts = np.unique(out, return_index=True)[1]
    return Products(out, c.astype(float), a, b, np.isin(np.arange(len(out)), firsts))


def tangent(terms: Products, constants: int) -> Products:
    """By the product rule. Now a is a row of the state, and `out` and b are of a perturbation.

    The first rows, as many as `constants`, have no perturbation.
    """
    a, b = np.c_[terms.a, terms.b].ravel(), np.c_[terms.b, terms.a].ravel()
    columns = terms.out.repeat(2), terms.c.repeat(2), a, b
    return listed([[x[b >= constants] for x in columns]])


def transposed(linear: Products) -> Products:
    return listed([(linear.b, linear.c, linear.a, linear.out)])


@long_helper
def evaluate(terms: Products, first: int, stop: int, state: Array, fields: Array) -> None:
    """Take each a from `state`, and the rest in `fields`. Both are (row, point, lane).

    A row's terms must lie together. Their sums for four points then stay in registers.
    """
    for end in range(first + 1, stop + 1):
        if end < stop and not terms.is_first[end]:
            continue
        out = fields[terms.out[first]]
        for p in range(0, len(out), 4):
            w = x = y = z = zero(fields)
            for i in range(np.uintp(first), np.uintp(end)):
                c, a, b = terms.c[i], state[np.uintp(terms.a[i])], fields[np.uintp(terms.b[i])]
                w += c * load(a, (p,)) * load(b, (p,))
                x += c * load(a, (p + 1,)) * load(b, (p + 1,))
                y += c * load(a, (p + 2,)) * load(b, (p + 2,))
                z += c * load(a, (p + 3,)) * load(b, (p + 3,))
            for k, value in enumerate((w, x, y, z)):
                store(out, (p + k,), value)
        first = end


@kernel
def combine(a: float, x: Array, b: float, y: Array, c: float, z: Array) -> Array:
    """a x + b y + c z in one pass, in the precision of x."""
    number, out = x.dtype.type, np.empty(x.shape, x.dtype)
    for i in range(x.size):
        out.flat[i] = number(a) * x.flat[i] + number(b) * y.flat[i] + number(c) * z.flat[i]
    return out
