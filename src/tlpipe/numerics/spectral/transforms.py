"""Fast spectral transforms for use inside kernels, each beside its transpose.

Spectra are ordered as in `Sphere`, less the global mean. Grid fields exist only to form
products, so their layout serves speed. One call handles a *band*: a northern latitude in each
lane, and their mirror images. A field on it is a (point, lane) array, north and south in turn,
which one complex FFT takes as real and imaginary parts.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from tlpipe.numerics.arrays import Array
from tlpipe.numerics.jit.compiled import helper, long_helper
from tlpipe.numerics.jit.lanes import WIDTH, aligned, load, total, zero
from tlpipe.numerics.spectral.fft import fft, fft_transposed, get, longitudes, put, roots_of_unity
from tlpipe.numerics.spectral.sphere import Sphere

VALUE, EASTWARD, NORTHWARD = 0, 1, 2  # a field, and its gradient on the unit sphere


class Tables(NamedTuple):
    legendre: Array  # (band, kind, m, n, lane): half of P, of m P / cos φ and of dP/dφ
    offset: NDArray[np.int64]  # (m, cosine or sine); add n for the index in a spectrum
    roots: Array
    weight: Array  # (band, lane): one point's share of the sphere's area


def tabulate(sphere: Sphere, dtype: DTypeLike = float, width: int = WIDTH) -> Tables:
    lat, weight, lon = _grid(sphere, width)
    m = np.arange(sphere.truncation + 1)
    p, northward = sphere.legendre(lat.ravel())
    eastward = m[:, None, None] * p / np.cos(np.radians(lat.ravel()))
    legendre = np.stack([p, eastward, northward]) / 2
    legendre = np.moveaxis(legendre.reshape(*legendre.shape[:-1], *lat.shape), -2, 0)
    # Near the poles, these would give subnormal products, on which some processors crawl.
    legendre[abs(legendre) < np.finfo(dtype).eps ** 2] = 0

    offset = np.zeros((len(m), 2), np.int64)  # m = 0 has no sine, so it gets its cosine's place
    offset[sphere.m, sphere.is_sine] = np.arange(len(sphere.n)) - sphere.n
    weight = weight / len(lon)
    legendre, roots, weight = (
        aligned(table.astype(dtype)) for table in (legendre, roots_of_unity(len(lon)), weight)
    )
    return Tables(legendre, offset - 1, roots, weight)


def on_bands(sphere: Sphere, spectrum: Array) -> Array:
    """Evaluate full spectra, the mean included, as (..., band, point, lane)."""
    lat, _, lon = _grid(sphere, WIDTH)
    leading = spectrum.shape[:-1]
    grid = sphere.to_grid(spectrum, np.concatenate([lat, -lat], axis=None), lon)
    grid = np.einsum("...hbwl->...blhw", grid.reshape(*leading, 2, *lat.shape, len(lon)))
    return aligned(grid.reshape(*leading, len(lat), 2 * len(lon), -1))


def _grid(sphere: Sphere, width: int) -> tuple[Array, Array, Array]:
    """Northern latitudes and weights as (band, lane), filled up with weight 0, and longitudes."""
    north = sphere.lat > 0
    lat, weight = (
        np.pad(values[north], (0, -north.sum() % width)).reshape(-1, width)
        for values in (sphere.lat, sphere.weights)
    )
    return lat, weight, longitudes(2 ** (3 * sphere.truncation).bit_length())


@long_helper
def to_band(t: Tables, band: int, kind: int, spectrum: Array, z: Array) -> None:
    """Evaluate a field, or one component of its gradient, into z."""
    table, count, length = t.legendre[band, kind], len(t.offset), len(t.roots)
    for m in range(count):
        cos, sin, turn, mirror = symmetry(t.offset, kind, m)
        a_even = b_even = a_odd = b_odd = zero(z)
        n = m
        if m == 0:
            a_odd += spectrum[0] * load(table, (0, 1))
            n = 2
        while n + 1 < count:  # four sums, which do not wait for each other
            even, odd = load(table, (m, n)), load(table, (m, n + 1))
            a_even += spectrum[np.uintp(cos + n)] * even
            b_even += spectrum[np.uintp(sin + n)] * even
            a_odd += spectrum[np.uintp(cos + n + 1)] * odd
            b_odd += spectrum[np.uintp(sin + n + 1)] * odd
            n += 2
        if n < count:
            a_even += spectrum[np.uintp(cos + n)] * load(table, (m, n))
            b_even += spectrum[np.uintp(sin + n)] * load(table, (m, n))
        a_north, a_south = a_even + a_odd, mirror * (a_even - a_odd)
        b_north, b_south = turn * (b_even + b_odd), turn * mirror * (b_even - b_odd)
        if m:
            put(z, m, (a_north + b_south, a_south - b_north))
            put(z, length - m, (a_north - b_south, a_south + b_north))
        else:
            put(z, 0, (2.0 * a_north, 2.0 * a_south))
    for m in range(count, length - count + 1):
        put(z, m, (zero(z), zero(z)))
    fft(t.roots, z)


@long_helper
def to_band_transposed(t: Tables, band: int, kind: int, z: Array, spectrum: Array) -> None:
    """Adds to the spectrum, and overwrites z."""
    table, count = t.legendre[band, kind], len(t.offset)
    fft_transposed(t.roots, z)
    for m in range(count):
        cos, sin, turn, mirror = symmetry(t.offset, kind, m)
        first = max(m, 1)
        mirror *= _parity(first, m)
        wave, following = get_wave(z, m, mirror), get_wave(z, m, -mirror)
        for n in range(first, count):
            p = load(table, (m, n))
            spectrum[np.uintp(cos + n)] += total(wave[0] * p)
            spectrum[np.uintp(sin + n)] += turn * total(wave[1] * p)
            wave, following = following, wave


@long_helper
def gradient_transposed(t: Tables, band: int, east: Array, north: Array, spectrum: Array) -> None:
    """`to_band_transposed` for both components at once, which halves the sums across lanes."""
    eastward, northward = t.legendre[band, EASTWARD], t.legendre[band, NORTHWARD]
    fft_transposed(t.roots, east)
    fft_transposed(t.roots, north)
    for m in range(len(t.offset)):
        cos, sin, first = t.offset[m, 0], t.offset[m, 1], max(m, 1)
        sign = _parity(first, m)
        waves = get_wave(east, m, sign), get_wave(north, m, -sign)
        following = get_wave(east, m, -sign), get_wave(north, m, sign)
        for n in range(first, len(t.offset)):
            (a_east, b_east), (a_north, b_north) = waves
            p, q = load(eastward, (m, n)), load(northward, (m, n))
            spectrum[np.uintp(cos + n)] += total(a_north * q - b_east * p)
            spectrum[np.uintp(sin + n)] += total(b_north * q + a_east * p)
            waves, following = following, waves


@helper
def _parity(n: int, m: int) -> float:
    """The sign of Pₙᵐ in the south. It alternates with n, so two sets of waves take turns."""
    return -1.0 if (n - m) & 1 else 1.0


@helper
def get_wave(z: Array, m: int, south: float) -> Any:
    """The cosine and sine parts of wave m: the north's, plus the south's with this sign."""
    plus, minus = get(z, m), get(z, len(z) // 2 - m if m else 0)
    return (
        (plus[0] + minus[0]) + south * (plus[1] + minus[1]),
        (minus[1] - plus[1]) + south * (plus[0] - minus[0]),
    )


@helper
def symmetry(offset: NDArray[np.int64], kind: int, m: int) -> tuple[int, int, float, float]:
    """Where a and b of a cos mλ + b sin mλ come from, the sign of b, and that of the south.

    d/dλ turns (a, b) into m (b, -a). Pₙᵐ is even about the equator if n - m is; d/dφ flips that.
    """
    if kind == EASTWARD:
        return offset[m, 1], offset[m, 0], -1.0, 1.0
    return offset[m, 0], offset[m, 1], 1.0, (-1.0 if kind == NORTHWARD else 1.0)
