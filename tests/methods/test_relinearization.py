import numpy as np
import pytest

from tests.support.toys import Counting, Henon, Linear, Logistic
from tlpipe.errors import InputError
from tlpipe.methods import Linearization, Trajectory, nonnegative, relinearize


def runs(model, X, x, steps):
    control = Trajectory.run(model, X, steps)
    return control, Trajectory.run(model, X + x, steps).states - control.states


def test_from_zero_the_first_iterate_is_the_standard_model(lorenz):
    control, _ = runs(Counting(), *lorenz[1:], 40)
    x, M = lorenz[2], Linearization(control)
    np.testing.assert_array_equal(relinearize(control, x, 2).increments[0], M.tangent(x))
    backward = relinearize(control, x, 2, inverse=True)
    np.testing.assert_array_equal(backward.increments[0], M.inverse(x))


def test_each_iterate_gains_one_order_in_time_and_the_constant_guess_one_more(lorenz):
    model, X, x = lorenz
    control, truth = runs(type(model)(dt=1e-4), X, x, 40)
    for guess, orders in (0.0, [1, 2, 3]), (x, [2, 3, 4]):
        errors = model.norm(relinearize(control, x, 3, first_guess=guess).increments - truth)
        measured = np.log2(errors[:, 40] / errors[:, 20]).mean(-1)
        np.testing.assert_allclose(measured, orders, atol=0.05)


@pytest.mark.parametrize("options", [{}, {"relaxation": 8}, {"quasi_inverse": 2}])
@pytest.mark.parametrize(("inverse", "tolerance"), [(False, 1e-12), (True, 1e-3)])
def test_the_fixed_point_is_the_true_increment(lorenz, options, inverse, tolerance):
    control, truth = runs(*lorenz, 40)
    x = truth[-1 if inverse else 0]
    result = relinearize(control, x, 40, first_guess=x, inverse=inverse, **options)
    assert np.abs(result.increments[0] - truth).max() > 1
    assert np.abs(result.increments[-1] - truth).max() < tolerance * np.abs(truth).max()
    assert np.isnan(result.diverged_at).all()


def test_convergence_in_qg(qg, rng):
    X = qg.initial_state(rng)
    control, truth = runs(qg, X, qg.run(X, 36) - X, 18)
    last = relinearize(control, truth[0], 12).increments[-1]
    assert (qg.norm(last - truth) / qg.norm(truth)).max() < 1e-10


def test_a_quadratic_step_gains_one_exact_step_with_each_iteration():
    control, truth = runs(Henon(), np.zeros(2), np.array([0.3, 0.1]), 5)
    exact = np.abs(relinearize(control, truth[0], 6).increments - truth).max(-1) < 1e-14
    np.testing.assert_array_equal(exact, np.tri(6, dtype=bool))


@pytest.mark.parametrize("inverse", [False, True])
def test_relaxation_damps_the_first_iterate_exponentially(lorenz, inverse):
    """Equation (40)."""
    control, _ = runs(*lorenz, 40)
    plain, damped = (
        relinearize(control, lorenz[2], 1, inverse=inverse, relaxation=alpha).increments[0]
        for alpha in (0, 8)
    )
    elapsed = control.times[::-1] if inverse else control.times
    np.testing.assert_allclose(damped, plain * np.exp(-8 * elapsed)[:, None, None], atol=1e-3)


def test_the_quasi_inverse_reverses_the_dissipation():
    control = Trajectory.run(Linear([[-3.0]]), np.ones(1), 100)
    first = relinearize(control, np.ones(1), 1, inverse=True, quasi_inverse=2).increments[0]
    np.testing.assert_allclose(first[::-1, 0], np.exp(-3 * control.times), rtol=1e-6)


def test_the_projection_keeps_the_trajectory_positive_and_the_fixed_point_in_place():
    seen = []

    class Watched(Logistic):
        def tangent(self, X, x):
            seen.append(X.min())
            return super().tangent(X, x)

    control, x = Trajectory.run(Watched(), np.array([5.0]), 200), np.array([-4.9])
    relinearize(control, x, 25, first_guess=x)
    assert min(seen) < -1
    seen.clear()
    last = relinearize(control, x, 25, first_guess=x, project=nonnegative()).increments[-1, :, 0]
    assert min(seen) == 0
    truth = Logistic.solution(0.1, control.times) - Logistic.solution(5, control.times)
    np.testing.assert_allclose(last, truth, atol=1e-6)


def test_the_projection_can_spare_signed_variables():
    np.testing.assert_array_equal(nonnegative([True, False])(np.array([[-1, -2.0]])), [[0, -2]])


@pytest.mark.parametrize("inverse", [False, True])
def test_divergence_is_recorded_by_member_and_time(lorenz, inverse):
    model, X, x = lorenz
    control = Trajectory.run(model, X, 200, every=5)
    result = relinearize(control, x * [[1], [1e-9], [1]], 5, inverse=inverse)
    assert np.isnan(result.diverged_at[0]).all()
    np.testing.assert_array_equal(np.isnan(result.diverged_at[-1]), [False, True, False])
    times, onset = control.times[:, None], result.diverged_at[:, None]
    lost = times <= onset if inverse else times >= onset
    np.testing.assert_array_equal(np.isnan(result.increments).all(-1), lost)
    assert np.isfinite(model.norm(result.increments)[~lost]).all()


def test_bad_arguments():
    control = Trajectory.run(Henon(), np.zeros(2), 2)
    with pytest.raises(InputError, match="iterations is 0"):
        relinearize(control, np.ones(2), 0)
    with pytest.raises(InputError, match="TendencyModel"):
        relinearize(control, np.ones(2), 1, relaxation=1)
