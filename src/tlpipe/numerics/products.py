"""Equations given as a list of products of fields, from which their derivatives follow.

The fields are the rows of one array. The term (out, c, a, b) is c times row a times row b, and row
`out` becomes the sum of its terms. They are taken in order, so one may use a row that those before
it have finished.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tlpipe.numerics.arrays import Array
from tlpipe.numerics.compiled import helper, kernel
from tlpipe.numerics.lanes import load, store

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
    return listed([[x[b >= constants] for x in (terms.out.repeat(2), terms.c.repeat(2), a, b)]])


def transposed(linear: Products) -> Products:
    return listed([[x[::-1] for x in (linear.b, linear.c, linear.a, linear.out)]])


@kernel
def evaluate(terms: Products, state: Array, fields: Array) -> None:
    """Take each a from `state`, and the rest in `fields`. Both are (row, point, lane)."""
    for i in range(len(terms.c)):
        out, c, a, b = fields[terms.out[i]], terms.c[i], state[terms.a[i]], fields[terms.b[i]]
        is_first = terms.is_first[i]
        for p in range(len(out)):
            add_term(out, p, c * load(a, (p,)) * load(b, (p,)), is_first)


@helper
def add_term(field: Array, p: int, term: Any, is_first: bool) -> None:
    store(field, (p,), term if is_first else load(field, (p,)) + term)
