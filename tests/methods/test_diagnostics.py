from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Polynomial
from scipy.linalg import expm, svdvals

from tests.support.toys import Henon, Linear, synthetic_planet
from tlpipe.errors import InputError
from tlpipe.methods import (
    Linearization,
    Trajectory,
    compare,
    fit_growth,
    lyapunov_exponent,
    singular_values,
)
from tlpipe.methods.multilinear import coefficients
from tlpipe.models import QG


def test_singular_values_in_a_weighted_norm(rng):
    A, w = rng.standard_normal((3, 3)), np.array([1, 4, 25.0])
    control = Trajectory.run(Linear(A, w=w), np.ones(3), 100, every=50)
    expected = [svdvals(np.sqrt(w)[:, None] * expm(A * t) / np.sqrt(w)) for t in (0, 0.5, 1)]
    np.testing.assert_allclose(singular_values(Linearization(control)), expected, rtol=1e-7)


def test_lorenz96_shrinks_volumes_at_the_rate_of_its_size(lorenz):
    control = Trajectory.run(lorenz[0], lorenz[1], 40, every=20)
    log_volume = np.log(singular_values(Linearization(control))).sum(-1)
    np.testing.assert_allclose(log_volume, -40 * control.times[:, None] * np.ones(3), atol=1e-3)


def test_qg_singular_values_against_finite_differences(rng):
    model = QG.from_dataset(synthetic_planet(3))
    X, basis = model.initial_state(rng), 1e-10 * np.eye(model.size)
    images = (model.run(X + basis, 6) - model.run(X - basis, 6)) / 2
    before, after = (model.inner(v[:, None], v[None]) for v in (basis, images))
    expected = np.sqrt(np.sort(np.linalg.eigvals(np.linalg.solve(before, after)).real))[::-1]
    values = singular_values(Linearization(Trajectory.run(model, X, 6, every=6)))
    np.testing.assert_allclose(values[-1], expected, rtol=1e-7)


def test_the_lyapunov_exponent_of_a_linear_model_that_would_overflow():
    control = Trajectory.run(Linear([[2, 9], [0, -1]], dt=0.05), np.zeros(2), 8000, every=100)
    rate = lyapunov_exponent(Linearization(control), np.ones(2), transient=10)
    assert rate == pytest.approx(2, rel=1e-5)


def test_the_lyapunov_exponent_of_the_henon_map(rng):
    control = Trajectory.run(Henon(), rng.uniform(-0.1, 0.1, (50, 2)), 2000, every=20)
    rates = lyapunov_exponent(Linearization(control), np.ones(2), transient=100)
    assert rates.mean() == pytest.approx(0.419, abs=0.005)
    with pytest.raises(InputError, match="transient"):
        lyapunov_exponent(Linearization(control), np.ones(2), transient=2000)
    with pytest.raises(InputError, match="x0 is zero"):
        lyapunov_exponent(Linearization(control), np.zeros(2))


@given(degrees=st.floats(1e-9, 179), ratio=st.floats(0.01, 100))
def test_the_five_indices_of_a_turned_and_stretched_vector(degrees, ratio):
    angle = np.radians(degrees)
    estimate = 3 * ratio * np.array([np.cos(angle), np.sin(angle) / 2])
    found = compare(Linear(np.eye(2), w=np.array([1, 4])), np.array([3.0, 0]), estimate)
    error = np.hypot(1 - ratio * np.cos(angle), ratio * np.sin(angle))
    assert found.angle == pytest.approx(degrees, rel=1e-6)
    assert found.similarity == pytest.approx(np.cos(angle))
    assert found.relative_norm == pytest.approx(ratio)
    assert (found.relative_error, found.error_norm) == pytest.approx((error, 3 * error))


def test_the_fit_skips_the_transient_and_gives_the_horizon():
    times = np.arange(101.0)
    errors = np.array([1e-14, 1e-16]) * np.exp(times[:, None] * [0.15, 0.2])
    errors[:10] = 0
    fit = fit_growth(times, errors, start=10)
    np.testing.assert_allclose(fit.rate, [0.15, 0.2])
    np.testing.assert_allclose(fit.intercept, [1e-14, 1e-16])
    np.testing.assert_allclose(fit.horizon, np.log(10) * np.array([14 / 0.15, 16 / 0.2]))
    errors[50, 0] = 0
    np.testing.assert_allclose(fit_growth(times, errors, start=10).rate, [np.nan, 0.2])
    with pytest.raises(InputError, match="Fewer than two"):
        fit_growth(times, errors, start=100)


def test_table_d1_against_expanding_the_polynomials():
    x = Polynomial([0, 1])
    rows = coefficients(5)
    assert len(rows) == 15
    for row in rows:
        n, k = row["n"], row["k"]
        assert row["exact"] == ((1 + x) ** n).coef[k]
        assert row["relinearized"] == Fraction((n * (1 + x / 2) ** (n - 1) * x).coef[k])
        assert row["relinearized"] == row["exact"] * row["factor"]
