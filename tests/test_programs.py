"""Random lists of products, against NumPy on a plain grid, a complex step and the transpose."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tlpipe.numerics import products
from tlpipe.numerics.bands import value
from tlpipe.numerics.fft import longitudes
from tlpipe.numerics.programs import execute, program
from tlpipe.numerics.sphere import Sphere
from tlpipe.numerics.transforms import tabulate

SPHERE = Sphere(5)  # whose fast transforms have its own 16 longitudes
TABLES = tabulate(SPHERE, mean=True)
GIVEN, ROWS = 3, 8  # ones and two inputs; then rows made from those before them


def executed(steps, spectra, state, fields):
    out = np.zeros_like(spectra)
    execute(TABLES, 0, steps, spectra, state, fields, out)
    return out


@given(st.integers(0, 2**32))
def test_a_list_gives_its_values_tangent_and_adjoint(seed):
    assert sorted(longitudes(16)) == pytest.approx(SPHERE.lon)
    rng, terms = np.random.default_rng(seed), []
    for row in range(GIVEN, ROWS):
        made = min(row, ROWS - 2)  # the last two are the results
        terms += [(row, rng.normal(), made - 1), (row, rng.normal(), 1, 2)]
        terms += [(row, rng.normal(), *rng.integers(made, size=2)) for _ in range(rng.integers(3))]
    X, x, y = rng.standard_normal((3, 2, len(SPHERE.n))) / 10
    probed = np.zeros((ROWS, len(SPHERE.lat), len(SPHERE.lon)), complex)
    probed[0], probed[1:GIVEN] = 1, SPHERE.to_grid(X) + 1e-30j * SPHERE.to_grid(x)
    for row, c, *factors in terms:
        probed[row] += c * probed[factors].prod(axis=0)
    true, slope = (SPHERE.to_spectrum(part[-2:]) for part in (probed.real, probed.imag / 1e-30))

    reads = products.listed([value([1, 2], [0, 1])])
    writes = products.listed([value([ROWS - 2, ROWS - 1], [0, 1])])
    nonlinear, (state, room) = products.listed(terms), np.ones((2, ROWS, 32, 8))
    linear = products.tangent(nonlinear, constants=1)
    found = executed(program(reads, nonlinear, writes, linear=False), X, state, state)
    tangent = executed(program(reads, linear, writes, linear=True), x, state, room)
    adjoint = executed(program(writes, products.transposed(linear), reads, True), y, state, room)
    np.testing.assert_allclose(found, true, atol=1e-11 * abs(true).max())
    np.testing.assert_allclose(tangent, slope, atol=1e-11 * abs(slope).max())
    assert (x * adjoint).sum() == pytest.approx((y * slope).sum(), abs=1e-11 * abs(slope).max())
