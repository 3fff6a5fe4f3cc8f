import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tlpipe.advection.fourier import ANALYSED, Wave
from tlpipe.advection.interpolation import SCHEMES, Line
from tlpipe.errors import InputError

SIZE = 24
X = np.arange(SIZE, dtype=float)


def integrated(scheme, theta, alpha, d_alpha, n, d_amplitude):
    """F, ΔF and δF from real runs of a cosine, as complex amplitudes."""
    line = Line(scheme, SIZE)
    here, there = (line.locate(X[None] - a) for a in (alpha, alpha + d_alpha))
    F = np.cos(theta * X)
    G, dF = (1 + d_amplitude) * F, d_amplitude * F
    for _ in range(n):
        dF = line.tangent(F, here, dF, np.full((1, SIZE), -d_alpha))
        F, G = line(F, here), line(G, there)
    return np.array([F, G - F, dF]) @ np.exp(-1j * theta * X) * 2 / SIZE


@pytest.mark.parametrize("scheme", SCHEMES)
@given(
    m=st.integers(1, 11),
    alpha=st.integers(-30, 30).map(lambda tenths: tenths / 10),
    d_alpha=st.floats(-1.5, 1.5),
    n=st.integers(1, 6),
)
@example(m=5, alpha=1.0, d_alpha=0.1, n=6)
@example(m=5, alpha=-2.0, d_alpha=0.1, n=3)
@example(m=5, alpha=0.0, d_alpha=-0.1, n=3)
@example(m=3, alpha=-0.3, d_alpha=0.5, n=4)
def test_the_analysis_matches_real_integrations(scheme, m, alpha, d_alpha, n):
    wave, run = Wave(scheme, 2 * np.pi * m / SIZE), (alpha, d_alpha, n, 0.2)
    analysed = wave.amplitude(alpha, n), wave.difference(*run), wave.tangent(*run)
    np.testing.assert_allclose(analysed, integrated(scheme, wave.theta, *run), atol=1e-11)


@given(alpha=st.floats(-4, 4), d_alpha=st.floats(-1, 1), n=st.floats(0.5, 9))
def test_exact_interpolation_is_a_shift(alpha, d_alpha, n):
    wave, shift = Wave("exact", 2.5), n * d_alpha
    F = np.exp(-2.5j * n * alpha)
    assert wave.difference(alpha, d_alpha, n) == pytest.approx((np.exp(-2.5j * shift) - 1) * F)
    assert wave.tangent(alpha, d_alpha, n, 0.3) == pytest.approx((0.3 - 2.5j * shift) * F)
    assert wave.expansion(alpha, d_alpha, n) == pytest.approx((0, 0, 0, -2.5j, -(2.5**2) / 2))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_fractional_step_count_keeps_the_true_phase(scheme):
    alpha = np.linspace(-4, 4, 81)
    np.testing.assert_allclose(
        Wave(scheme, 1.0).amplitude(alpha, 0.5), np.exp(-0.5j * alpha), atol=0.07
    )


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("node", "side"), [(1, 1), (-2, 1), (0, -1), (2, -1), (0.4, 1)])
def test_the_expansion_leaves_a_third_order_remainder(scheme, node, side):
    wave, n = Wave(scheme, 2 * np.pi * 4 / SIZE), 5

    def remainders(size):
        alpha, d_alpha = node - side * size / 3, side * size
        F, difference, tangent = integrated(scheme, wave.theta, alpha, d_alpha, n, size)
        error = (difference - tangent) / F
        expanded = wave.expansion(alpha, d_alpha, n).error(n * d_alpha, size)
        return np.abs([error - expanded, error - wave.kink_error(alpha, d_alpha, n)])

    assert np.log2(remainders(2e-3) / remainders(1e-3)) == pytest.approx([3, 2], abs=0.05)


@pytest.mark.parametrize("scheme", ANALYSED)
def test_the_limits_for_long_waves_at_a_grid_point(scheme):
    """(20) and (21), as the paper evaluates them."""
    im, n = 0.01j, 6
    c = Wave(scheme, im.imag).expansion(1.0, 1e-6, n)
    assert c.c0 == pytest.approx(0, abs=1e-14)
    jump = {"linear": im**2, "lagrange": -(im**4) / 6}.get(scheme, 0)
    assert c.l2 == pytest.approx(jump, rel=1e-3, abs=1e-14)
    assert c.q1 == pytest.approx(-im, rel=0.01)
    assert c.q2 == pytest.approx(im**2 / 2 * ((n - 1) / n if scheme == "linear" else 1), rel=0.02)


def test_an_unknown_scheme():
    with pytest.raises(InputError, match="spline, exact"):
        Wave("quintic", 1.0)
