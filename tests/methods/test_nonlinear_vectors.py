"""Singular vectors of largest nonlinear growth, against other searches and closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.optimize import minimize

from tests.support.toys import Henon, Linear, Logistic
from tlpipe.errors import BlowUpError, ConvergenceWarning, InputError
from tlpipe.methods import (
    Linearization,
    Trajectory,
    leading_singular_vectors,
    nonlinear_singular_vectors,
)
from tlpipe.models import Lorenz96, TrilinearLorenz96
from tlpipe.models.base import space_of

pytestmark = pytest.mark.filterwarnings("error::tlpipe.errors.ConvergenceWarning")


def spun_up(model, rng, steps):
    return Trajectory.run(model, model.run(model.initial_state(rng), 500), steps, steps)


def growth(control, directions, norm):
    model = control.model
    x = norm * directions / model.norm(directions)[..., None]
    return model.norm(model.run(control.states[0] + x, control.steps) - control.states[-1]) / norm


def scipys_maximum(control, norm, starts):
    def descent(v):
        values = -growth(control, np.vstack([v, v + 1e-6 * np.eye(len(v))]), norm)
        return values[0], (values[1:] - values[0]) / 1e-6

    return max(-minimize(descent, v, jac=True, method="L-BFGS-B", tol=1e-7).fun for v in starts)


@pytest.mark.parametrize("seed", range(3))
def test_lorenz_96_reaches_scipys_maximum(seed):
    rng = np.random.default_rng(seed)
    control = spun_up(Lorenz96(), rng, 40)
    found = nonlinear_singular_vectors(control, 2)
    truth = scipys_maximum(control, 2, rng.standard_normal((20, 40)))
    assert found.values[0] == pytest.approx(truth, rel=1e-3)
    assert (np.diff(found.values) <= 0).all()
    np.testing.assert_allclose(control.model.norm(found.initial), 2)
    np.testing.assert_allclose(growth(control, found.initial, 2), found.values)
    np.testing.assert_allclose(control.model.norm(found.evolved), 2 * found.values)
    assert np.triu(found.initial @ found.initial.T / 4, 1).max() <= 0.99


def test_qg_reaches_scipys_maximum_in_its_energy_norm(qg, rng):
    control = Trajectory.run(qg, qg.initial_state(rng), 12, 12)
    W, X = space_of(qg).matrix(), control.states[0]
    scale = np.diag(W) ** -0.5

    def descent(v):  # differences would take 1449 runs
        size = qg.norm(scale * v)
        x = scale * v / size
        perturbed = Trajectory.run(qg, X + x, 12, 12)
        evolved = perturbed.states[-1] - control.states[-1]
        slope = 2 * Linearization(perturbed).adjoint(W @ evolved)[0]
        return -qg.inner(evolved, evolved), -scale * (slope - (slope @ x) * (W @ x)) / size

    found = nonlinear_singular_vectors(control, 1, starts=2, tolerance=0.01)
    (linear,) = leading_singular_vectors(Linearization(control), 1, tolerance=0.01).initial
    starts = np.array([linear, -linear, found.initial[0]]) / scale
    least = min(minimize(descent, v, jac=True, method="L-BFGS-B", tol=1e-5).fun for v in starts)
    assert found.values[0] == pytest.approx(np.sqrt(-least), rel=0.01)
    np.testing.assert_allclose(growth(control, found.initial, 1), found.values)


@settings(max_examples=10)
@given(st.floats(0.01, 0.3))
def test_a_map_of_the_plane_reaches_the_maximum_round_the_circle(norm):
    control, angle = Trajectory.run(Henon(), [0.3, 0.1], 3), np.linspace(0, 2 * np.pi, 5000)
    truth = growth(control, np.c_[np.cos(angle), np.sin(angle)], norm).max()
    assert nonlinear_singular_vectors(control, norm).values[0] == pytest.approx(truth, rel=1e-4)


def test_a_linear_model_gives_its_singular_value_in_its_own_norm(rng):
    A, w = rng.standard_normal((3, 3)), np.array([1.0, 9.0, 0.01])
    found = nonlinear_singular_vectors(Trajectory.run(Linear(A, w=w), np.ones(3), 50), 7)
    truth = np.linalg.norm(np.sqrt(w)[:, None] * expm(A / 2) / np.sqrt(w), 2)
    np.testing.assert_allclose(found.values[:2], truth, rtol=1e-6)
    np.testing.assert_allclose(found.initial[0], -found.initial[1], atol=0.1)


def test_one_value_has_two_directions_of_which_the_better_comes_first():
    found = nonlinear_singular_vectors(Trajectory.run(Logistic(), [0.5], 100), 0.25)
    low, middle, high = Logistic.solution(np.array([0.25, 0.5, 0.75]), 1)
    np.testing.assert_allclose(found.initial, [[-0.25], [0.25]])
    np.testing.assert_allclose(found.values, [4 * (middle - low), 4 * (high - middle)])


@pytest.mark.parametrize(("norm", "iterations"), [(5, 2), (1e-13, 200)])
def test_it_warns_when_it_falls_short(rng, norm, iterations):
    control = spun_up(Lorenz96(), rng, 40)
    with pytest.warns(ConvergenceWarning, match="have not converged.*Allow more iterations"):
        found = nonlinear_singular_vectors(control, norm, starts=1, iterations=iterations)
    assert not found.converged.any()
    np.testing.assert_allclose(control.model.norm(found.initial), norm)


@pytest.mark.parametrize(
    ("model", "points"),
    [(Lorenz96(size=10), 1), (TrilinearLorenz96(size=10), 2)],
    ids=["bilinear", "cubic"],
)
def test_linear_runs_alone_reach_scipys_maximum(model, points, rng):
    control = spun_up(model, rng, 10)
    found = nonlinear_singular_vectors(
        control, 3, starts=1, tolerance=0.005, linear_runs=True, points=points
    )
    assert found.values[0] == pytest.approx(scipys_maximum(control, 3, found.initial), rel=1e-3)
    np.testing.assert_allclose(growth(control, found.initial, 3), found.values)


def test_linear_runs_alone_never_run_a_perturbed_state(rng):
    class Watched(Lorenz96):
        def tendency(self, X):
            seen.add(X.tobytes())
            return super().tendency(X)

    seen = set()
    control = Trajectory.run(Watched(size=5), 3 * rng.standard_normal(5), 4)
    before = seen.copy()
    with pytest.warns(ConvergenceWarning):
        found = nonlinear_singular_vectors(control, 9, starts=1, iterations=3, linear_runs=True)
    assert seen == before
    assert found.runs == 2 * (3 * 2 + 4)  # each sign's iterations, and its stepwise run
    # Even where it has not converged, the growth that it gives is the true one.
    np.testing.assert_allclose(growth(control, found.initial, 9), found.values)


def test_bad_input_is_named(rng):
    control = spun_up(Lorenz96(), rng, 40)
    members = Trajectory.run(control.model, control.states, 1)
    for run, norm, options, message in [
        (control, 0, {}, "norm is 0"),
        (control, np.nan, {}, "norm is nan"),
        (control, 1e-30, {}, "leaves no trace"),
        (control, 1, {"starts": 1.5}, "starts is 1.5"),
        (members, 1, {}, "several members"),
        (Linearization(control), 1, {}, "Give the control's Trajectory"),
    ]:
        with pytest.raises(InputError, match=message):
            nonlinear_singular_vectors(run, norm, **options)
    with pytest.raises(BlowUpError, match="perturbation of norm 10000, Lorenz96 blew up"):
        nonlinear_singular_vectors(control, 1e4)
    with pytest.raises(BlowUpError, match="norm 10000, the increment overflows"):
        nonlinear_singular_vectors(control, 1e4, linear_runs=True)
