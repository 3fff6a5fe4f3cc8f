"""Cycled 4D-Var, a singular B, and models with no adjoint."""

import numpy as np
import pytest
from scipy.sparse import eye_array

from tests.support.toys import Linear
from tlpipe.assimilation import (
    ExactGradient,
    FixedPoint,
    FourDVar,
    Incremental,
    Merged,
    Observations,
    cycled_twin,
    solve,
)
from tlpipe.assimilation.climatology import covariance_root
from tlpipe.assimilation.network import Network
from tlpipe.errors import ConvergenceWarning, InputError
from tlpipe.models import Lorenz63, load_model

A = [[0.1, 1, 0], [-1, 0, 0.5], [0.3, -0.5, -0.2]]
B = np.array([[2, 0.5, 0], [0.5, 1, 0.2], [0, 0.2, 0.5]])
SHORT = {"steps": 12, "window_steps": 4, "observe_every": 2, "error": 0.5, "B": 1}
QUADRATIC = """
dt = 0.1
def initial_state(rng): return rng.normal(size=3)
def tendency(X): return X * np.roll(X, 1, -1) / 4 - X
def tangent(X, x): return (x * np.roll(X, 1, -1) + X * np.roll(x, 1, -1)) / 4 - x
"""
ADJOINT = "def adjoint(X, y): return (y * np.roll(X, 1, -1) + np.roll(X * y, -1, -1)) / 4 - y"


def kalman_smoother(M, H, R, x, P, observed):
    """Rauch, Tung and Striebel's. `observed` has values or None for each step after the first."""
    history = []
    for y in observed:
        history.append((x, P, xf := M @ x, Pf := M @ P @ M.T))
        K = Pf @ H.T @ np.linalg.inv(H @ Pf @ H.T + R)
        x, P = (xf, Pf) if y is None else (xf + K @ (y - H @ xf), Pf - K @ H @ Pf)
    end = x
    for xa, Pa, xf, Pf in reversed(history):
        x = xa + Pa @ M.T @ np.linalg.solve(Pf, x - xf)
    return x, end


@pytest.mark.parametrize(
    ("window", "every", "solver"),
    [(6, 2, None), (3, 2, FixedPoint(newton=True)), (2, 5, Merged()), (4, 4, ExactGradient())],
)
def test_each_window_of_a_linear_model_is_a_kalman_smoothers(window, every, solver, rng):
    model, start = Linear(A, dt=0.2), rng.normal(size=(2, 3))
    times = {"steps": 25, "window_steps": window, "observe_every": every}
    found = cycled_twin(
        model, start, **times, error=0.5, spacing=2, B=B, solver=solver, tolerance=1e-10
    )
    M, H, errors = model.step(np.eye(3)).T, np.eye(3)[::2], np.empty((25 // window, 2))
    for member, x in enumerate(found.first_background):
        observed = dict(zip(range(every, 26, every), found.observations[:, member], strict=True))
        for cycle in range(25 // window):
            y = [observed.get(cycle * window + k + 1) for k in range(window)]
            smoothed, x = kalman_smoother(M, H, np.eye(2) / 4, x, B, y)
            assert np.allclose(found.smoothed[cycle, member], smoothed, atol=1e-7)
            assert np.allclose(found.analysis[cycle, member], x, atol=1e-7)
            truth = np.linalg.matrix_power(M, (cycle + 1) * window) @ start[member]
            errors[cycle, member] = np.sqrt(np.mean((x - truth) ** 2))
    late = errors[len(errors) // 4 :].mean(axis=0)
    assert found.analysis_error == pytest.approx(late.mean())
    assert found.standard_error == pytest.approx(late.std(ddof=1) / 2**0.5)
    assert found.converged.all()
    assert repr(found).startswith(f"Cycles(cycles={25 // window}, members=2, analysis_error=")


def test_the_observations_and_the_first_background_have_the_errors_asked_for():
    found = cycled_twin(Linear(A), np.zeros((4000, 3)), **SHORT | {"steps": 4, "B": B})
    assert found.observations.std() == pytest.approx(0.5, rel=0.02)
    assert np.allclose(np.cov(found.first_background.T), B, atol=0.12)


@pytest.mark.parametrize("samples", [3, 40])
def test_the_climatologys_root_gives_the_sample_covariance(samples, rng):
    scale = np.array([1e-8, 1, 1, 1, 1e8])
    states = rng.normal(size=(samples, 5))
    L = covariance_root(scale * states) / scale[:, None]
    assert np.allclose(L @ L.T, np.cov(states.T))


@pytest.mark.parametrize("dtype", ["f8", "f4"])
def test_a_sample_covariance_that_is_singular_to_round_off_is_a_b(dtype, rng):
    size, scale = 12, np.logspace(-3, 3, 12)
    states = scale * rng.normal(size=(5, size))
    states[:, 4] = 7  # and one value never varies
    C = np.cov(states.T)
    y, R = scale * rng.normal(size=size), scale**2
    model, observations = Linear(np.zeros((size, size))), [Observations(0, y, R)]
    problem = FourDVar(model, np.zeros(size), C.astype(dtype), observations, 1)
    found = solve(problem, Incremental())
    assert np.allclose(found.state / scale, C @ np.linalg.solve(C + np.diag(R), y) / scale, 0, 1e-5)
    assert found.state[4] == 0
    assert problem.cost(found.state) == pytest.approx(found.history.cost[-1], rel=1e-5)
    with pytest.raises(InputError, match="B is not positive definite"):
        FourDVar(model, np.zeros(size), C - 1e-4 * np.diag(R), observations, 1)


@pytest.mark.parametrize("solver", [Incremental(), FixedPoint(newton=True), ExactGradient()])
def test_the_tangent_stands_in_for_an_adjoint(solver, model_file, rng):
    start = rng.normal(size=(2, 3))
    bare, full = (
        cycled_twin(load_model(model_file(*file)), start, **SHORT, solver=solver, tolerance=1e-7)
        for file in [(QUADRATIC, "bare"), (QUADRATIC + ADJOINT, "full")]
    )
    assert bare.converged.all()
    assert np.allclose(bare.analysis, full.analysis, atol=1e-6)


def test_without_an_adjoint_the_runs_counted_are_those_made(model_file):
    model = load_model(model_file(QUADRATIC))
    problem = FourDVar(model, np.ones(3), 1, [Observations(0.1, np.zeros(3), 1)], 1)
    runs = solve(problem, Incremental()).history.runs
    assert (np.diff(runs, prepend=0) == 1 + 3).all()  # a nonlinear run, and one for each value


def test_a_large_model_with_no_adjoint_is_refused(model_file):
    model = load_model(model_file(QUADRATIC.replace("size=3", "size=1001")))
    with pytest.raises(InputError, match="needs an adjoint for a state of 1001 values"):
        FourDVar(model, np.zeros(1001), 1, [], 1)


def test_a_linear_model_makes_the_gain_and_the_model_the_departures():
    model, linear = Linear([[-1]], dt=0.1), Linear([[-2]], dt=0.2)
    times = {"steps": 4, "observe_every": 4}
    found = cycled_twin(model, [1], **SHORT | times, linear_model=linear, tolerance=1e-10)
    m, approximate = model.run([1], 4), linear.run([1], 2)
    xb, y = found.first_background[0], found.observations[0, 0]
    # Where x - xb = approximate (y - m x) / R, as B is 1.
    assert found.smoothed[0, 0] == pytest.approx(
        (xb + 4 * approximate * y) / (1 + 4 * approximate * m)
    )


def test_a_failed_analysis_gives_way_to_its_background():
    model = Lorenz63()
    start = model.run(np.array([[1.0, 1, 1], [5, 1, 20]]), 500)
    times = {"steps": 800, "window_steps": 200, "observe_every": 200}
    with pytest.warns(ConvergenceWarning, match="analyses were rejected"):
        found = cycled_twin(
            model, start, **times, error=0.1, B=30, solver=Incremental(), max_runs=5
        )
    assert found.rejected.any()
    assert (found.analysis[found.rejected] == found.background[found.rejected]).all()


def test_a_member_that_overflows_leaves_no_mean_and_spares_the_others(model_file):
    text = "dt = 1\ndef initial_state(rng): return rng.random(1)\ndef step(X): return X**3\n"
    model = load_model(model_file(text + "def tangent(X, x): return 3 * X**2 * x"))
    with pytest.warns(ConvergenceWarning, match="of 8 members overflowed"):
        found = cycled_twin(model, np.zeros((8, 1)), **SHORT | {"steps": 24, "window_steps": 12})
    is_wild = abs(found.first_background[:, 0]) > 1
    assert (np.isnan(found.analysis[-1, :, 0]) == is_wild).all()
    assert not is_wild.all()
    assert np.isnan(found.analysis_error)
    assert f"lost={is_wild.sum()}" in repr(found)


def test_qg_is_observed_and_scored_by_its_streamfunction(qg, rng):
    network, X = Network(qg, 1e6, 7), qg.initial_state(rng)
    psi, y = qg.to_streamfunction(X), rng.normal(size=len(network.error))
    assert np.array_equal(network.H(X), psi.ravel()[::7])
    assert network.H.adjoint(X, y) @ X == pytest.approx(y @ network.H(X))
    areas = np.polynomial.legendre.leggauss(32)[1] / 2
    exact = np.sqrt((psi**2).mean(axis=(0, 2)) @ areas)
    assert network.variables.rms(X)[0] == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"window_steps": 0.2}, "window_steps is 0.2. Give a whole number"),
        ({"window_steps": 13}, "no whole window with an observation"),
        ({"climatology": 0.1}, "either climatology or B"),
        ({"B": None, "climatology": 0.1}, "have settled on one state"),
        ({"B": eye_array(3)}, "Give its SquareRoot"),
        ({"error": 0}, "error is 0"),
        ({"error": {"u": 1}}, "'u', which is no variable. Use any of: state"),
        ({"linear_model": Linear(A, dt=0.04)}, "step is 4 of the model's"),
    ],
)
def test_a_mistake_is_named(change, message):
    with pytest.raises(InputError, match=message):
        cycled_twin(Linear(A), np.zeros(3), **SHORT | change)
