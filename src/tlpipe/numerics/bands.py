"""The fast transforms, for models that form their products outside the transforms' kernels."""

import numpy as np
from numpy.typing import ArrayLike

from tlpipe.numerics.arrays import Array
from tlpipe.numerics.compiled import kernel, long_helper
from tlpipe.numerics.lanes import WIDTH, load, store
from tlpipe.numerics.products import Products, Term
from tlpipe.numerics.transforms import (
    EASTWARD,
    NORTHWARD,
    VALUE,
    Tables,
    gradient_transposed,
    to_band,
    to_band_transposed,
)


@kernel
def synthesize(t: Tables, kind: int, spectrum: Array) -> Array:
    """A field or one component of its gradient, as (band, point, lane)."""
    field = np.empty((len(t.weight), 2 * len(t.roots), WIDTH))
    for band in range(len(field)):
        to_band(t, band, kind, spectrum, field[band])
    return field


def project(t: Tables, kind: int, field: Array) -> Array:
    """The area mean of the field times each harmonic, or times a component of its gradient."""
    return _transposed(t, kind, field * t.weight[:, None])


@kernel
def _transposed(t: Tables, kind: int, field: Array) -> Array:
    spectrum = np.zeros(len(t.offset) ** 2 - 1)
    for band in range(len(field)):
        to_band_transposed(t, band, kind, field[band], spectrum)
    return spectrum


# For many fields at once, a band at a time so that they stay in the cache. Each row of the fields
# is the sum of its terms, which `value` and `gradient` give as (row, c, kind, spectrum). The c
# of a row's first term is 1.


def value(rows: ArrayLike, spectra: ArrayLike) -> Term:
    return rows, 1, VALUE, spectra


def gradient(east: ArrayLike, north: ArrayLike, spectra: ArrayLike, north_sign: int = 1) -> Term:
    """The two components come in turn, so that `project_terms` can take them together."""
    return np.c_[east, north], [1, north_sign], [EASTWARD, NORTHWARD], np.c_[spectra]


@long_helper
def synthesize_terms(
    t: Tables, band: int, terms: Products, which: range, spectra: Array, fields: Array, z: Array
) -> None:
    """z is room for three fields."""
    for i in which:
        field, c, is_first = fields[terms.out[i]], terms.c[i], terms.is_first[i]
        to_band(t, band, terms.a[i], spectra[terms.b[i]], field if is_first else z[0])
        if not is_first:
            for p in range(len(field)):
                store(field, (p,), load(field, (p,)) + c * load(z, (0, p)))


@long_helper
def project_terms(
    t: Tables, band: int, terms: Products, which: range, fields: Array, spectra: Array, z: Array
) -> None:
    """The transpose, with the weights of an area mean. Adds to the spectra."""
    for i in which:
        field, kind, spectrum = fields[terms.out[i]], terms.a[i], spectra[terms.b[i]]
        weight = terms.c[i] * load(t.weight, (band,))
        for p in range(len(field)):
            store(z, (kind, p), weight * load(field, (p,)))
        if kind == VALUE:
            to_band_transposed(t, band, kind, z[VALUE], spectrum)
        elif kind == NORTHWARD:
            gradient_transposed(t, band, z[EASTWARD], z[NORTHWARD], spectrum)


@kernel
def synthesize_rows(t: Tables, band: int, terms: Products, spectra: Array, fields: Array) -> None:
    z = np.empty((3, *fields.shape[1:]), fields.dtype)
    synthesize_terms(t, band, terms, range(len(terms.c)), spectra, fields, z)


@kernel
def project_rows(t: Tables, band: int, terms: Products, fields: Array, spectra: Array) -> None:
    z = np.empty((3, *fields.shape[1:]), fields.dtype)
    project_terms(t, band, terms, range(len(terms.c)), fields, spectra, z)
