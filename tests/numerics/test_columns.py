"""The transforms with levels in the lanes, against the plain ones of `Patch`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tlpipe.numerics.spectral.columns import LATITUDES, ColumnTransforms
from tlpipe.numerics.spectral.fft import longitudes
from tlpipe.numerics.spectral.patch import Patch
from tlpipe.numerics.spectral.sphere import Sphere
from tlpipe.numerics.spectral.transforms import EASTWARD, NORTHWARD, VALUE

# A wind from two potentials, and a plain field.
TERMS = np.array([(0, 1, EASTWARD, 1), (0, -1, NORTHWARD, 0), (1, 1, VALUE, 2)])
SIZES = st.integers(1, 12), st.integers(2, 20), st.integers(0, 2**32)


def random_spectra(transforms, rng):
    spectra = transforms.spectra(3)
    used = spectra[..., : transforms.levels]
    used[...] = rng.standard_normal(used.shape)
    return spectra


@given(*SIZES)
def test_values_and_gradients_on_the_first_latitude(truncation, levels, seed):
    sphere = Sphere(truncation)
    transforms = ColumnTransforms(sphere, levels, float)
    spectra, fields = random_spectra(transforms, np.random.default_rng(seed)), transforms.fields(2)
    transforms.synthesize(0, TERMS, spectra, fields)
    lon = longitudes(fields.shape[1] // (2 * LATITUDES))
    patch = Patch(sphere, sphere.lat[sphere.lat > 0][0] * np.array([1, -1]), lon)
    laplacian = -sphere.n * (sphere.n + 1)
    expected = patch.winds(*(laplacian * spectra[:2].mT))[0], patch.values(spectra[2].T)
    found = fields[:, : 2 * len(lon)].reshape(2, len(lon), 2, -1).transpose(0, 3, 2, 1)
    np.testing.assert_allclose(found, expected, atol=1e-10)


@given(*SIZES)
def test_the_way_back_is_the_area_mean_with_each_harmonic(truncation, levels, seed):
    sphere = Sphere(truncation)
    transforms = ColumnTransforms(sphere, levels, float)
    spectra = random_spectra(transforms, np.random.default_rng(seed))
    grid = transforms.to_grid(spectra)
    np.testing.assert_allclose(transforms.to_spectra(grid), spectra, atol=1e-12)

    fields, back = transforms.fields(2), transforms.spectra(3)
    winds = np.array([*TERMS[:2], (1, 1, NORTHWARD, 1), (1, 1, EASTWARD, 0)])
    for band in transforms.bands:
        transforms.synthesize(band, winds, spectra, fields)
        transforms.project(band, winds, fields, back)
    # The winds of the harmonics are orthogonal, each with a mean square of n (n + 1).
    assert back[:2] == pytest.approx((sphere.n * (sphere.n + 1))[:, None] * spectra[:2], abs=1e-9)
