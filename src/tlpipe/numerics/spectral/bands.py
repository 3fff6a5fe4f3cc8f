"""The fast transforms, for models that form their products outside the transforms' kernels."""

import numpy as np

from tlpipe.numerics.arrays import Array
from tlpipe.numerics.jit.compiled import kernel
from tlpipe.numerics.jit.lanes import WIDTH
from tlpipe.numerics.spectral.transforms import Tables, to_band, to_band_transposed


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
