"""Fast spectral transforms for use inside kernels, each beside its transpose.

Spectra are ordered as in `Sphere`, less the global mean. Grid fields exist only to form products,
so their layout serves speed. One call handles a *band*: WIDTH northern latitudes and their mirror
images. A field on it is a (point, lane) array, north and south in turn, which one complex FFT
takes as real and imaginary parts.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tlpipe.numerics.arrays import Array
from tlpipe.numerics.compiled import helper
from tlpipe.numerics.fft import fft, fft_transposed, get, longitudes, put, roots_of_unity
from tlpipe.numerics.lanes import WIDTH, aligned, load, total, zero
from tlpipe.numerics.sphere import Sphere

VALUE, EASTWARD, NORTHWARD = 0, 1, 2  # a field, and its gradient on the unit sphere


class Tables(NamedTuple):
    legendre: Array  # (band, kind, m, n, lane): half of P, of m P / cos φ and of dP/dφ
    offset: NDArray[np.int64]  # (m, cosine or sine); add n for the index in a spectrum
    roots: Array
    weight: Array  # (band, lane): one point's share of the sphere's area


def tabulate(sphere: Sphere) -> Tables:
    lat, weight, lon = _grid(sphere)
    m = np.arange(sphere.truncation + 1)
    p, northward = sphere.legendre(lat)
    legendre = np.stack([p, m[:, None, None] * p / np.cos(np.radians(lat)), northward]) / 2
    legendre = np.moveaxis(legendre.reshape(*legendre.shape[:-1], -1, WIDTH), -2, 0)

    offset = np.full((len(m), 2), -1)  # m = 0 has no sine, so it gets its cosine's place
    offset[sphere.m, sphere.is_sine] = np.arange(len(sphere.n)) - sphere.n - 1
    weight = weight.reshape(-1, WIDTH) / len(lon)
    return Tables(aligned(legendre), offset, roots_of_unity(len(lon)), aligned(weight))


def on_bands(sphere: Sphere, spectrum: Array) -> Array:
    """Evaluate full spectra, the mean included, as (..., band, point, lane)."""
    lat, _, lon = _grid(sphere)
    leading = spectrum.shape[:-1]
    grid = sphere.to_grid(spectrum, np.concatenate([lat, -lat]), lon)
    grid = np.einsum("...hbwl->...blhw", grid.reshape(*leading, 2, -1, WIDTH, len(lon)))
    return aligned(grid.reshape(*leading, -1, 2 * len(lon), WIDTH))


def _grid(sphere: Sphere) -> tuple[Array, Array, Array]:
    """Northern latitudes and weights, filled up to whole bands with weight 0, and longitudes."""
    north = sphere.lat > 0
    padding = (0, -north.sum() % WIDTH)
    lon = longitudes(2 ** (3 * sphere.truncation).bit_length())
    return np.pad(sphere.lat[north], padding), np.pad(sphere.weights[north], padding), lon


@helper
def to_band(t: Tables, band: int, kind: int, spectrum: Array, z: Array) -> None:
    """Evaluate a field, or one component of its gradient, into z."""
    table, count, length = t.legendre[band, kind], len(t.offset), len(t.roots)
    for m in range(count):
        cos, sin, turn, mirror = _symmetry(t.offset, kind, m)
        a_even = b_even = a_odd = b_odd = zero()
        for n in range(m if m else 2, count, 2):
            a_even += spectrum[np.uintp(cos + n)] * load(table, (m, n))
            b_even += spectrum[np.uintp(sin + n)] * load(table, (m, n))
        for n in range(m + 1, count, 2):
            a_odd += spectrum[np.uintp(cos + n)] * load(table, (m, n))
            b_odd += spectrum[np.uintp(sin + n)] * load(table, (m, n))
        a_north, a_south = a_even + a_odd, mirror * (a_even - a_odd)
        b_north, b_south = turn * (b_even + b_odd), turn * mirror * (b_even - b_odd)
        if m:
            put(z, m, (a_north + b_south, a_south - b_north))
            put(z, length - m, (a_north - b_south, a_south + b_north))
        else:
            put(z, 0, (2.0 * a_north, 2.0 * a_south))
    for m in range(count, length - count + 1):
        put(z, m, (zero(), zero()))
    fft(t.roots, z)


@helper
def to_band_transposed(t: Tables, band: int, kind: int, z: Array, spectrum: Array) -> None:
    """Adds to the spectrum, and overwrites z."""
    table, count = t.legendre[band, kind], len(t.offset)
    fft_transposed(t.roots, z)
    for m in range(count):
        cos, sin, turn, mirror = _symmetry(t.offset, kind, m)
        for first, sign in ((m if m else 2, mirror), (m + 1, -mirror)):
            a, b = _wave(z, m, sign)
            for n in range(first, count, 2):
                p = load(table, (m, n))
                spectrum[np.uintp(cos + n)] += total(a * p)
                spectrum[np.uintp(sin + n)] += turn * total(b * p)


@helper
def gradient_transposed(t: Tables, band: int, east: Array, north: Array, spectrum: Array) -> None:
    """`to_band_transposed` for both components at once, which halves the sums across lanes."""
    eastward, northward, count = (
        t.legendre[band, EASTWARD],
        t.legendre[band, NORTHWARD],
        len(t.offset),
    )
    fft_transposed(t.roots, east)
    fft_transposed(t.roots, north)
    for m in range(count):
        cos, sin = t.offset[m, 0], t.offset[m, 1]
        for first, sign in ((m if m else 2, 1.0), (m + 1, -1.0)):
            (a_east, b_east), (a_north, b_north) = _wave(east, m, sign), _wave(north, m, -sign)
            for n in range(first, count, 2):
                p, q = load(eastward, (m, n)), load(northward, (m, n))
                spectrum[np.uintp(cos + n)] += total(a_north * q - b_east * p)
                spectrum[np.uintp(sin + n)] += total(b_north * q + a_east * p)


@helper
def _wave(z: Array, m: int, south: float) -> Any:
    """The cosine and sine parts of wave m: the north's, plus the south's with this sign."""
    plus, minus = get(z, m), get(z, len(z) // 2 - m if m else 0)
    return (
        (plus[0] + minus[0]) + south * (plus[1] + minus[1]),
        (minus[1] - plus[1]) + south * (plus[0] - minus[0]),
    )


@helper
def _symmetry(offset: NDArray[np.int64], kind: int, m: int) -> tuple[int, int, float, float]:
    """Where a and b of a cos mλ + b sin mλ come from, the sign of b, and that of the south.

    d/dλ turns (a, b) into m (b, -a). Pₙᵐ is even about the equator if n - m is; d/dφ flips that.
    """
    if kind == EASTWARD:
        return offset[m, 1], offset[m, 0], -1.0, 1.0
    return offset[m, 0], offset[m, 1], 1.0, (-1.0 if kind == NORTHWARD else 1.0)
