"""Functions whose rounding is known: a spacing q leaves a standard deviation of q / √12."""

import numpy as np
import pytest

from tlpipe.numerics.noise import EPSILON, measure_noise

STATES, SCALE = np.random.default_rng(0).normal(2, 3, (3, 40)), np.full(40, 3.0)

MIXING = np.random.default_rng(1).standard_normal((40, 3000))


def smooth(X):
    return 1.5 + 0.4 * np.sin(X + np.roll(X, 1, -1) / 2)  # between 1 and 2


@pytest.mark.parametrize(
    ("f", "spacing"),
    [
        pytest.param(lambda X: smooth(X).round(4), 1e-4, id="text"),
        pytest.param(lambda X: X + smooth(X).astype("f4"), 2.0**-23, id="single inside double"),
        pytest.param(lambda X: X + smooth(X).astype("f2"), 2.0**-10, id="half inside double"),
        pytest.param(lambda X: (3 * X).round(2), 1e-2, id="a rounded straight line"),
    ],
)
def test_rounding_is_measured(f, spacing):
    noise = measure_noise(f, STATES, SCALE).absolute / (spacing / 12**0.5)
    assert np.median(noise) == pytest.approx(1, rel=0.3)
    assert np.mean((noise > 0.3) & (noise < 3)) >= 0.9


@pytest.mark.parametrize(
    "f",
    [
        pytest.param(smooth, id="smooth"),
        pytest.param(lambda X: abs(X - 3) + np.maximum(np.roll(X, 1, -1), 2), id="kinks"),
        pytest.param(lambda X: X + (X > 3), id="jumps"),
        pytest.param(lambda X: X + ((X @ MIXING) > 0) @ MIXING.T / 1e3, id="many switches"),
        pytest.param(lambda X: np.sqrt(STATES.max() + 0.01 - X), id="a bound"),
        pytest.param(np.zeros_like, id="zero"),
    ],
)
def test_exact_arithmetic_has_only_round_off(f):
    noise = measure_noise(f, STATES, SCALE)
    assert noise.relative == EPSILON
    assert noise.absolute.max() < 1e-13


def test_each_variable_has_its_own_noise():
    is_coarse = np.arange(40) < 20
    noise = measure_noise(lambda X: np.where(is_coarse, smooth(X).round(3), X**2), STATES, SCALE)
    assert np.median(noise.absolute[is_coarse]) > 1e-4 > 1e-12 > noise.absolute[~is_coarse].max()
    assert 3e-5 < noise.relative < 3e-4
