"""No regime, share or "bilinear" rests on noise, or on how seldom the indices are kept."""

import numpy as np
import pytest

from tests.assessment.test_assessment import PLAIN, SMALL
from tlpipe.assessment import assess

BRIEF = SMALL | {"singular_values": 0}
# One Euler step of Lorenz 96, which is bilinear, plus a sine of some strength.
RING = """dt, batched = 0.01, True
def at(X, k): return np.roll(X, -k, axis=-1)
def initial_state(rng): return rng.normal(2, 3, 12)
def exact(X): return X + dt * (at(X, -1) * (at(X, 1) - at(X, -2)) - X + 8 + {sine} * np.sin(X))
def tangent(X, x):
    advection = at(x, -1) * (at(X, 1) - at(X, -2)) + at(X, -1) * (at(x, 1) - at(x, -2))
    return x + dt * (advection - x + {sine} * np.cos(X) * x)
def step(X): return {step}"""


@pytest.fixture
def ring(model_file):
    def assessed(step="exact(X)", sine=0, **settings):
        return assess(model_file(RING.format(step=step, sine=sine)), **BRIEF | settings)

    return assessed


def test_rounded_results_give_the_true_regime_or_none(ring):
    settings = {"steps": 100, "sizes": [1e-4, 1e-3, 1]}
    true, rounded = ring(**settings), ring("exact(X).round(3)", **settings)
    assert true.standard_regime[:2].values.tolist() == [np.inf, np.inf]
    assert rounded.standard_regime_ended_by.values.tolist()[::2] == ["noise", "threshold"]
    assert not np.isfinite(rounded.standard_regime[:2]).any()
    assert rounded.standard_regime[2] == pytest.approx(float(true.standard_regime[2]), rel=0.01)
    assert rounded.error_removed[:2].isnull().all() and rounded.hidden_by_noise[:2].all()
    assert "At size 0.0001" in rounded.findings


@pytest.mark.parametrize(
    ("sine", "size", "words"),
    [(0, 1, "Yes: J = 1 is exact"), (1, 1, "No"), (0, 0.003, "Unknown"), (1, 0.003, "Unknown")],
)
def test_bilinear_in_single_precision_needs_an_error_well_above_the_noise(ring, sine, size, words):
    result = ring("exact(X).astype('f4')", sine, sizes=[size])
    assert f"Bilinear: {words}" in result.findings
    assert result.bilinear == words.startswith("Yes")


@pytest.mark.parametrize(("size", "cause"), [(1e-30, "no_increment"), (1e-15, "noise")])
def test_an_increment_of_zero_or_round_off_gives_no_regime(ring, size, cause):
    result = ring(sizes=[size])
    assert result.standard_regime.isnull() and result.quadrature_amplitude_regime.isnull().all()
    assert result.standard_regime_ended_by == cause
    assert result.findings.count(": Unknown") == 3  # the regime, the quadrature and "bilinear"


def test_runs_that_become_one_do_not_hold_to_the_end(model_file):
    text = """def initial_state(rng): return rng.normal(size=3)
step, tangent = lambda X: 1 + X / 10, lambda X, x: x / 10"""
    result = assess(model_file(PLAIN + text), **BRIEF | {"steps": 30})
    assert result.standard_regime.isnull()
    assert 1.3 <= result.standard_regime_at_least <= 1.5  # it shrinks to 1e-15 in 15 steps
    assert "holds for at least 1." in result.findings


def test_a_regime_inside_the_first_interval_is_resolved(model_file):
    # From x, the true increment is x exp(t) / √(1 + x² (exp(2t) - 1)).
    text = """dt, batched = 0.1, True
def initial_state(rng): return np.zeros(1)
def step(X): return X * np.exp(dt) / np.sqrt(1 + X**2 * np.expm1(2 * dt))
def tangent(X, x): return x * np.exp(dt) / (1 + X**2 * np.expm1(2 * dt)) ** 1.5"""
    result = assess(model_file(text), **BRIEF | {"steps": 1000, "sizes": [0.9, 30], "points": 1})
    expected = np.log(1 + 3 / 0.9**2) / 2
    assert expected < result.lead_time[1]
    assert result.standard_amplitude_regime[0] == pytest.approx(expected, rel=0.01)
    assert result.standard_amplitude_regime_ended_by[1] == "first_step"
    assert "holds for less than one step of 0.1" in result.findings
