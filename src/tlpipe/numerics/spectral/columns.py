"""The transforms of `transforms`, for fields with many levels, which here take the lanes.

A column then lies together in memory, so that one pass over the grid can form all products.
Spectra are (field, harmonic, level) with the global mean, and the levels fill whole sets of lanes.
On a band of four latitudes and their mirror images, fields are (field, point, level).
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from tlpipe.numerics.arrays import Array
from tlpipe.numerics.jit.compiled import helper, kernel
from tlpipe.numerics.jit.lanes import LINE, aligned_zeros, load, store, zero
from tlpipe.numerics.spectral.fft import fft, fft_transposed, get, put
from tlpipe.numerics.spectral.sphere import Sphere
from tlpipe.numerics.spectral.transforms import VALUE, Tables, get_wave, symmetry, tabulate

LATITUDES = 4  # whose sums fit in the registers
Term: TypeAlias = tuple[int, int, int, int]  # field, sign, kind, spectrum


def values(spectrum_of: Mapping[int, int]) -> list[Term]:
    return [(field, 1, VALUE, spectrum) for field, spectrum in spectrum_of.items()]


class ColumnTransforms:
    """A field is the sum of its terms, which must follow one another."""

    def __init__(self, sphere: Sphere, levels: int, dtype: DTypeLike) -> None:
        t = tabulate(sphere, dtype, LATITUDES)
        self._tables = t._replace(offset=t.offset + 1)  # for the global mean
        self.dtype, self.levels, self.bands = np.dtype(dtype), levels, range(len(t.weight))
        self.depth = levels + -levels % (LINE // self.dtype.itemsize)
        self._points, self._harmonics = LATITUDES * 2 * len(t.roots), len(sphere.n)

    def spectra(self, count: int) -> Array:
        return aligned_zeros((count, self._harmonics, self.depth), self.dtype)

    def fields(self, count: int) -> Array:
        """A last point stays zero, so that every value of a later field has two neighbours."""
        return aligned_zeros((count, self._points + 1, self.depth), self.dtype)

    def on_columns(self, matrices: Array) -> Array:
        """Matrices over the levels, in the form by which columns are multiplied from the right."""
        spare = [(0, 0)] * (matrices.ndim - 2) + [(0, self.depth - self.levels)] * 2
        return np.ascontiguousarray(np.pad(matrices.mT, spare), self.dtype)

    def synthesize(self, band: int, terms: NDArray[np.int64], spectra: Array, out: Array) -> None:
        _synthesize(self._tables, band, terms, spectra, out)

    def project(self, band: int, terms: NDArray[np.int64], fields: Array, out: Array) -> None:
        """The transpose, with the weights of an area mean. Adds to `out`, and spoils the fields."""
        _project(self._tables, band, terms, fields, out)

    def to_grid(self, spectra: Array) -> Array:
        """The values on all bands, as (field, band, point, level) with no spare point or level."""
        room, terms, grid = self.fields(len(spectra)), _one_to_one(len(spectra)), []
        for band in self.bands:
            self.synthesize(band, terms, spectra, room)
            grid.append(room[:, :-1, : self.levels].copy())
        return np.stack(grid, axis=1)

    def to_spectra(self, grid: Array) -> Array:
        room, spectra = self.fields(len(grid)), self.spectra(len(grid))
        terms = _one_to_one(len(grid))
        for band in self.bands:
            room[:, :-1, : self.levels] = grid[:, band]
            self.project(band, terms, room, spectra)
        return spectra


def _one_to_one(count: int) -> NDArray[np.int64]:
    return np.array(values({i: i for i in range(count)}))


@kernel
def _synthesize(t: Tables, band: int, terms: Any, spectra: Array, fields: Array) -> None:
    count, length = len(t.offset), len(t.roots)
    for i in range(len(terms)):
        row, sign, kind, source = terms[i, 0], float(terms[i, 1]), terms[i, 2], terms[i, 3]
        table, spectrum, is_first = t.legendre[band, kind], spectra[source], _starts(terms, i)
        for level in range(0, fields.shape[2], LINE // fields.itemsize):
            z, nothing = fields[row, :, level:], (zero(fields), zero(fields))
            for m in range(count):
                cos, sin, turn, mirror = symmetry(t.offset, kind, m)
                even = _sums(table[m], spectrum, cos, sin, m, level)
                odd = _sums(table[m], spectrum, cos, sin, m + 1, level)
                for j in range(LATITUDES):
                    a_north, a_south = _hemispheres(even[j][0], odd[j][0], sign, mirror)
                    b_north, b_south = _hemispheres(even[j][1], odd[j][1], sign * turn, mirror)
                    if m:
                        plus, minus = j * length + m, (j + 1) * length - m
                        _add(z, plus, is_first, a_north + b_south, a_south - b_north)
                        _add(z, minus, is_first, a_north - b_south, a_south + b_north)
                    else:
                        _add(z, j * length, is_first, 2.0 * a_north, 2.0 * a_south)
            for j in range(LATITUDES if _starts(terms, i + 1) else 0):
                for m in range(count, length - count + 1):
                    put(z, j * length + m, nothing)
                fft(t.roots, z[2 * j * length : 2 * (j + 1) * length])


@kernel
def _project(t: Tables, band: int, terms: Any, fields: Array, spectra: Array) -> None:
    count, length = len(t.offset), 2 * len(t.roots)
    for i in range(len(terms)):
        row, sign, kind, target = terms[i, 0], float(terms[i, 1]), terms[i, 2], terms[i, 3]
        table, spectrum, w = t.legendre[band, kind], spectra[target], t.weight[band]
        for level in range(0, fields.shape[2], LINE // fields.itemsize):
            z = fields[row, :, level:]
            for j in range(LATITUDES if _starts(terms, i) else 0):
                fft_transposed(t.roots, z[j * length : (j + 1) * length])
            for m in range(count):
                cos, sin, turn, mirror = symmetry(t.offset, kind, m)
                for first, south in (m, mirror), (m + 1, -mirror):
                    waves = (
                        _weighted(z[:length], m, south, sign * w[0], turn),
                        _weighted(z[length : 2 * length], m, south, sign * w[1], turn),
                        _weighted(z[2 * length : 3 * length], m, south, sign * w[2], turn),
                        _weighted(z[3 * length : 4 * length], m, south, sign * w[3], turn),
                    )
                    for n in range(first, count, 2):
                        for part, k in (0, cos + n), (1, sin + n):
                            total = load(spectrum, (k, level))
                            for j in range(LATITUDES):
                                total += table[m, np.uintp(n), j] * waves[j][part]
                            store(spectrum, (k, level), total)


@helper
def _starts(terms: Any, i: int) -> bool:
    """Whether term i is the first of its field, or the list has ended."""
    return i == 0 or i == len(terms) or terms[i, 0] != terms[i - 1, 0]


@helper
def _sums(table: Array, spectrum: Array, cos: int, sin: int, first: int, level: int) -> Any:
    """For each latitude, the cosine and the sine part of a wave from every other n."""
    w = x = y = z = zero(spectrum), zero(spectrum)
    for n in range(first, len(table), 2):
        p = table[np.uintp(n)]
        a, b = load(spectrum, (cos + n, level)), load(spectrum, (sin + n, level))
        w = w[0] + p[0] * a, w[1] + p[0] * b
        x = x[0] + p[1] * a, x[1] + p[1] * b
        y = y[0] + p[2] * a, y[1] + p[2] * b
        z = z[0] + p[3] * a, z[1] + p[3] * b
    return w, x, y, z


@helper
def _hemispheres(even: Any, odd: Any, sign: float, mirror: float) -> Any:
    return sign * (even + odd), sign * mirror * (even - odd)


@helper
def _add(z: Array, k: int, is_first: bool, real: Any, imaginary: Any) -> None:
    if not is_first:
        before = get(z, k)
        real, imaginary = real + before[0], imaginary + before[1]
    put(z, k, (real, imaginary))


@helper
def _weighted(z: Array, m: int, south: float, weight: float, turn: float) -> Any:
    a, b = get_wave(z, m, south)
    return weight * a, turn * weight * b
