"""Derivatives that are known to be right or wrong, of each kind that can mislead a test."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tlpipe.derivatives.diagnosis import diagnose
from tlpipe.derivatives.verdicts import Kind
from tlpipe.errors import InputError
from tlpipe.methods import verify
from tlpipe.models import Lorenz96, load_model

RING = """dt, n = 0.01, 12
def at(X, k): return np.roll(X, -k, axis=-1)
def initial_state(rng): return rng.normal(2, 3, n)
def f(X): return at(X, -1) * (at(X, 1) - at(X, -2)) - X + 8
def J(X, x): return at(x, -1) * (at(X, 1) - at(X, -2)) + at(X, -1) * (at(x, 1) - at(x, -2)) - x
def JT(X, y): return at(y * (at(X, 1) - at(X, -2)), 1) + at(y * at(X, -1), -1) - at(y * at(X, -1), 2) - y
"""  # noqa: E501
SOLVED = """from scipy.sparse.linalg import cg
A = np.eye(n) + 0.01 * (2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1))
def solve(b): return cg(A, b, rtol=TOL)[0]
def step(X): return solve(X + dt * f(X))
def tangent(X, x): return solve(x + dt * (J(X, x) + FAULT * x))
def adjoint(X, y): return (z := solve(y)) + dt * JT(X, z)
"""
SINGLE = """def initial_state(rng): return rng.normal(2, 3, n).astype("f4")
def step(X): return X + dt * f(X)
def tangent(X, x): return x + dt * (J(X, x) + FAULT * x)
def adjoint(X, y): return y + dt * JT(X, y)
"""
AT_REST = """dt = 5.0
def initial_state(rng): return rng.normal(0, 1, 4)
def step(X): return 1e-8 * ((300 + X) ** 3 - 300**3)
def tangent(X, x): return (1 + FAULT) * 3e-8 * (300 + X) ** 2 * x
def adjoint(X, y): return 3e-8 * (300 + X) ** 2 * y
"""
CLIPPED = """dt = 1.0
def initial_state(rng): return rng.uniform(0, 1, 4)
def free(X): return np.maximum(X, 0) / 2 + np.roll(np.maximum(X, 0), 1) / 4 + [1, -1, 1, -1]
def step(X): return np.maximum(free(X), 0)
def tangent(X, x): return (free(X) > 0) * ((X > 0) * x / 2 + np.roll((X > 0) * x, 1) / 4) + FAULT * x
def adjoint(X, y): return (X > 0) * ((z := (free(X) > 0) * y) / 2 + np.roll(z, -1) / 4)
"""  # noqa: E501
# Where a = b = 0, the differences on both sides agree with each other and not with the tangent.
LIMITER = """dt = 1.0
def initial_state(rng): return np.ones(8)
def matrix(X):
    back = np.eye(8) - np.roll(np.eye(8), 1, axis=0)
    a, b = (back @ X)[:, None], -(back.T @ X)[:, None]
    return np.eye(8) - back / 2 - back @ ((a * b > 0) * np.where(abs(a) < abs(b), back, -back.T)) / 8
def step(X): return matrix(X) @ X
def tangent(X, x): return matrix(X) @ x + FAULT * x
def adjoint(X, y): return y @ matrix(X)
"""  # noqa: E501
MIXED = """def initial_state(rng): return {"p": 1e5 + 100 * rng.normal(2, 3, n), "q": np.full(n, UNIT)}
def Z(X): return X["p"] / 100 - 1e3
def tendency(X): return {"p": 100 * f(Z(X)), "q": UNIT * Z(X) / 10 + UNIT - X["q"]}
def tangent(X, x): return {"p": J(Z(X), x["p"]), "q": (1 - FAULT) * UNIT * x["p"] / 1e3 - x["q"]}
def adjoint(X, y): return {"p": JT(Z(X), y["p"]) + UNIT * y["q"] / 1e3, "q": -y["q"]}
"""  # noqa: E501


def diagnosed(path, steps=8, spin_up=0, **options):
    model = load_model(path)
    X = np.array([model.initial_state(np.random.default_rng(seed)) for seed in range(2)])
    return diagnose(model, model.run(X, spin_up), steps, **options)


@pytest.mark.parametrize(
    ("text", "spin_up", "kind", "fault"),
    [
        pytest.param(f"{RING}TOL = 1e-10\n{SOLVED}", 0, Kind.SOLVER, 0.01, id="a tight solver"),
        pytest.param(f"{RING}TOL = 1e-6\n{SOLVED}", 0, Kind.SOLVER, 3, id="a loose solver"),
        pytest.param(RING + SINGLE, 0, Kind.SINGLE, 1, id="single precision"),
        pytest.param(AT_REST, 50, Kind.RIGHT, 0.01, id="at rest"),
        pytest.param(CLIPPED, 5, Kind.KINK, 0.01, id="clipped"),
        pytest.param(LIMITER, 0, Kind.KINK, 0.01, id="a limiter"),
        pytest.param(f"{RING}UNIT = 1e-12\n{MIXED}", 0, Kind.RIGHT, 0.01, id="mixed units"),
    ],
)
def test_right_code_passes_and_the_same_with_a_fault_fails(model_file, text, spin_up, kind, fault):
    right = diagnosed(model_file(f"FAULT = 0\n{text}"), spin_up=spin_up)
    assert (right.tangent.kind, right.adjoint.has_passed) == (kind, True)
    wrong = diagnosed(model_file(f"FAULT = {fault}\n{text}"), spin_up=spin_up)
    assert (wrong.tangent.kind, not wrong.adjoint.is_wrong) == (Kind.WRONG, True)


def test_a_fault_is_named_by_its_variable(model_file):
    found = diagnosed(model_file(f"{RING}UNIT, FAULT = 1e-3, 1\n{MIXED}"))
    assert "from q[0] to q[11]" in found.tangent.detail
    assert (found.differences.marks.max(axis=0) == np.repeat([0, 2], 12)).all()


BRANCH = """dt = 1.0
def initial_state(rng): return np.array([0.0, -99, 0.5, -99])
def step(X): return X + 1 + 1e-3 * np.maximum(X - 30, 0) ** 2
def tangent(X, x): return x * (1 + 2e-3 * np.maximum(X - 30, 0))
adjoint = tangent
"""


@pytest.mark.parametrize("name", ["tangent", "adjoint"])
@pytest.mark.parametrize(
    ("fault", "kind"),
    [("x", Kind.WRONG), ("np.where(X > 30.2, np.nan, SOUND(X, x))", Kind.NOT_FINITE)],
)
def test_the_first_step_and_component_of_a_late_fault(model_file, name, fault, kind):
    found = diagnosed(model_file(f"{BRANCH}SOUND = tangent\ndef {name}(X, x): return {fault}"), 35)
    verdict, other = (found.tangent, found.adjoint)[:: 1 if name == "tangent" else -1]
    assert (verdict.kind, verdict.place.step, verdict.place.component) == (kind, 30, 2)
    assert other.has_passed
    if kind is Kind.WRONG:  # X is 30.5 there
        assert verdict.place.expected / verdict.place.found == pytest.approx(1.001, rel=1e-8)


@settings(max_examples=6)
@given(size=st.integers(4, 1500), share=st.floats(0, 0.999), exponent=st.floats(-4, 0))
def test_a_fault_in_any_one_component_is_found(size, share, exponent):
    fault = 10**exponent * (np.arange(size) == int(share * size))

    class Faulty(Lorenz96):
        def tangent(self, X, x):
            return super().tangent(X, x) + fault * x

        def adjoint(self, X, y):
            return super().adjoint(X, y) + fault * y

    found = diagnose(Faulty(size), np.random.default_rng(size).normal(2, 3, (1, size)), 3)
    assert found.tangent.place.component == found.adjoint.place.component == int(share * size)
    assert "No other component" in found.tangent.detail
    assert "shares its fault" in found.adjoint.detail


def test_an_adjoint_alone_is_held_against_differences(model_file):
    text = (
        f"{RING}tendency = f\ndef adjoint(X, y): return JT(X, y) + FAULT * y * (np.arange(n) == 7)"
    )
    right, wrong = (diagnosed(model_file(f"FAULT = {fault}\n{text}"), 3) for fault in (0, 0.01))
    assert (right.tangent.kind, right.adjoint.kind) == (Kind.NOT_GIVEN, Kind.RIGHT)
    assert (wrong.adjoint.kind, wrong.adjoint.place.component) == (Kind.WRONG, 7)


def test_a_tolerance_allows_an_approximate_tangent(model_file):
    text = f"{RING}tendency = f\ntangent = lambda X, x: 1.001 * J(X, x)\n"
    model = load_model(model_file(text + "adjoint = lambda X, y: 1.001 * JT(X, y)"))
    X = model.initial_state(np.random.default_rng(0))
    assert len(verify(model, X, 5, tolerance=1e-4).failures) == 1
    loose = verify(model, X, 5, tolerance=0.02)
    assert loose.shown_right
    assert loose.verdicts["tangent"].startswith("right to the given tolerance")
    assert loose.taylor_slope == pytest.approx(1, abs=0.05)
    with pytest.raises(InputError, match="tolerance is -1"):
        verify(model, X, 5, tolerance=-1)


def test_a_window_far_beyond_the_linear_regime(lorenz):
    model, X, _ = lorenz
    result = verify(model, X[0], 700)
    assert result.shown_right
    assert result.taylor_slope == pytest.approx(2, abs=0.05)
