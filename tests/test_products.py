"""Random lists of products, against NumPy, a complex step and the adjoint identity."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tlpipe.numerics import products

GIVEN, ROWS = 4, 9  # ones, a constant and two inputs; then rows made from those before them


@given(st.integers(0, 2**32))
def test_a_list_gives_its_values_tangent_and_adjoint(seed):
    rng = np.random.default_rng(seed)
    terms = []
    for row in range(GIVEN, ROWS):
        terms += [(row, rng.normal(), row - 1), (row, rng.normal(), 2, 3)]
        terms += [(row, rng.normal(), *rng.integers(row, size=2)) for _ in range(rng.integers(3))]
    X, x, y = rng.standard_normal((3, ROWS, 3, 8))
    X[products.ONE], x[:2] = 1, 0
    probed = X + 1e-30j * x
    probed[GIVEN:] = 0
    for row, c, *factors in terms:
        probed[row] += c * probed[factors].prod(axis=0)

    listed = products.listed(terms)
    tangent, last = products.tangent(listed, constants=2), y[-1].copy()
    products.evaluate(listed, X, X)
    products.evaluate(tangent, X, x)
    products.evaluate(products.transposed(tangent), X, y)
    np.testing.assert_allclose(X, probed.real, rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(x, probed.imag / 1e-30, rtol=1e-9, atol=1e-12)
    assert (x[2:GIVEN] * y[2:GIVEN]).sum() == pytest.approx((x[-1] * last).sum(), rel=1e-9)
