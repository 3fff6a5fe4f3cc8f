import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from tests.support.toys import Counting, Henon, Linear
from tlpipe.errors import InputError
from tlpipe.methods import Linearization, Trajectory
from tlpipe.models import Lorenz96, TrilinearLorenz96


def pair(model, X, x, steps, every=1):
    return [Trajectory.run(model, start, steps, every) for start in (X, X + x)]


def error_about_the_midpoint(model, X, x, steps, **quadrature):
    control, perturbed = pair(model, X, x, steps, every=steps // 2)
    truth = perturbed.states - control.states
    estimate = Linearization(control, perturbed, **quadrature).tangent(x)
    return (model.norm(estimate - truth) / model.norm(truth)).max()


@given(size=st.integers(4, 60), norm=st.floats(0.5, 30), seed=st.integers(0, 99))
def test_the_midpoint_is_exact_for_lorenz96(size, norm, seed):
    model, rng = Lorenz96(size), np.random.default_rng(seed)
    X, x = model.initial_state(rng), model.random_perturbation(rng, norm)
    assert error_about_the_midpoint(model, X, x, 100) < 1e-12


def test_the_midpoint_is_exact_for_qg(qg, rng):
    X = qg.initial_state(rng)
    assert error_about_the_midpoint(qg, X, qg.run(X, 72) - X, 72) < 1e-13


def test_the_midpoint_is_exact_for_a_quadratic_step():
    assert error_about_the_midpoint(Henon(), np.zeros(2), np.array([0.3, 0.1]), 10) < 1e-13


def test_a_cubic_term_needs_two_trajectories(lorenz):
    _, X, x = lorenz
    gauss = {"nodes": 0.5 + np.array([-1, 1]) / 12**0.5, "weights": [0.5, 0.5]}
    assert error_about_the_midpoint(TrilinearLorenz96(), X, x, 100) > 1e-2
    assert error_about_the_midpoint(TrilinearLorenz96(), X, x, 100, **gauss) < 1e-13


def test_all_three_runs_against_the_matrix_exponential(rng):
    A, x = rng.standard_normal((3, 3)), rng.standard_normal(3)
    M = Linearization(Trajectory.run(Linear(A), np.ones(3), 100, every=25))
    for i, t in enumerate(M.control.times):
        np.testing.assert_allclose(M.tangent(x)[i], expm(A * t) @ x, atol=1e-8)
        np.testing.assert_allclose(M.inverse(x)[i], expm(A * (t - 1)) @ x, atol=1e-8)
        np.testing.assert_allclose(M.adjoint(x)[i], expm(A.T * (1 - t)) @ x, atol=1e-8)


def test_the_adjoint_about_a_weighted_set(lorenz, rng):
    model, X, x = lorenz
    M = Linearization(*pair(model, X, x, 60, 20), nodes=[0.1, 0.8], weights=[0.3, 0.7])
    y = rng.standard_normal(x.shape)
    products = (M.tangent(x) * M.adjoint(y)).sum(-1)
    np.testing.assert_allclose(products, np.tile(products[0], (4, 1)), rtol=1e-12)


def test_the_inverse_undoes_the_tangent_to_the_order_of_the_scheme(lorenz):
    _, X, x = lorenz

    def defect(steps):
        M = Linearization(Trajectory.run(Lorenz96(dt=0.4 / steps), X, steps, every=10))
        return np.linalg.norm(M.inverse(M.tangent(x)[-1])[0] - x) / np.linalg.norm(x)

    assert defect(40) < 1e-4
    assert np.log2(defect(80) / defect(160)) == pytest.approx(4, abs=0.1)


@pytest.mark.parametrize("method", ["tangent", "inverse", "adjoint"])
def test_the_output_interval_does_not_change_the_numbers(lorenz, method):
    model, X, x = lorenz
    dense, sparse = (getattr(Linearization(*pair(model, X, x, 30, n)), method)(x) for n in (1, 10))
    np.testing.assert_array_equal(dense[::10], sparse)


@given(size=st.integers(1, 20), members=st.integers(1, 3), seed=st.integers(0, 99))
def test_compiled_lorenz96_steps_match_the_general_code(size, members, seed):
    X, x = np.random.default_rng(seed).normal(0, 3, (2, members, size))
    results = []
    for model in Lorenz96(size), Counting(size):
        M = Linearization(*pair(model, X, x, 6, 3), nodes=[0.1, 0.8], weights=[0.3, 0.7])
        results.append([M.control.states, M.tangent(x), M.inverse(x), M.adjoint(x)])
    assert model.calls
    np.testing.assert_allclose(*results, atol=1e-13)


def test_a_run_from_another_processor_stays_valid(lorenz, rng):
    """Replayed from its start alone, this run would leave the stored one long before its end."""
    model, X, _ = lorenz
    states = [X]
    for _ in range(30):
        states.append(model.run(states[-1], 100) * (1 + 1e-16 * rng.standard_normal(X.shape)))
    assert np.abs(model.run(X, 3000) - states[-1]).max() > 1
    *_, last = Trajectory(model, np.array(states), 100)._stages()
    np.testing.assert_allclose(model.step(last[0]), states[-1], atol=1e-12)


def test_bad_arguments(lorenz):
    model, X, x = lorenz
    control = Trajectory.run(model, X, 10)
    with pytest.raises(InputError, match="divides"):
        Trajectory.run(model, X, 10, every=3)
    with pytest.raises(InputError, match="differ in members, length"):
        Linearization(control, Trajectory.run(model, X, 20, every=2))
    with pytest.raises(InputError, match="one weight for each node"):
        Linearization(control, control, nodes=[0, 1])
    with pytest.raises(InputError, match="one perturbation for each member"):
        Linearization(control).tangent(x[:2])
    with pytest.raises(InputError, match="cannot be run backward"):
        Linearization(Trajectory.run(Henon(), np.zeros(2), 2)).inverse(np.ones(2))
