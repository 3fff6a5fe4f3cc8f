"""One model's runs with another's tangent."""

import numpy as np
import pytest

from tlpipe.errors import InputError
from tlpipe.methods import Linearization, Trajectory, gauss, relinearize
from tlpipe.models import Lorenz63, Lorenz96, load_model
from tlpipe.models.linear_model import with_linear_model

TWO = "dt = {dt}\ndef initial_state(rng): return {state}\n"


def test_a_model_as_its_own_linear_model_changes_nothing(lorenz):
    model, X, x = lorenz

    def runs(model):
        control, perturbed = (Trajectory.run(model, Z, 12, 4) for Z in (X, X + x))
        about = Linearization(control, perturbed, **gauss(2))
        iterates = relinearize(control, x, 2, relaxation=1, quasi_inverse=1).increments
        return [about.tangent(x), about.adjoint(x), about.inverse(x), *iterates]

    np.testing.assert_allclose(runs(with_linear_model(model, model)), runs(model), atol=1e-12)


def test_each_long_step_is_the_derivative_about_the_true_run(lorenz):
    model, X, x = lorenz
    other = Lorenz96(forcing=3, dt=0.05)
    linear = Linearization(Trajectory.run(with_linear_model(model, other), X, 4, 2))
    expected, h = x, 1e-6
    for step in range(4):
        state = model.run(X, 5 * step)
        expected = (other.step(state + h * expected) - other.step(state - h * expected)) / (2 * h)
    np.testing.assert_allclose(linear.tangent(x)[-1], expected, atol=1e-6)
    assert np.vdot(linear.tangent(x)[-1], X) == pytest.approx(np.vdot(x, linear.adjoint(X)[0]))


def test_variables_are_matched_by_name_and_each_clock_counts_its_own_steps(model_file):
    model = TWO.format(dt=0.5, state="{'u': 1.0, 'v': 2.0, 'n': 0}")
    model += "def step(S, t): return {'u': S['u'] + t, 'v': S['v'], 'n': S['n'] + 1}"
    other = TWO.format(dt=1.0, state="{'v': 1.0, 'u': 1.0}")
    other += "def step(S, t): return {'v': (2 + t) * S['v'], 'u': S['u'] ** 2}\n"
    other += "def tangent(S, x, t): return {'v': (2 + t) * x['v'], 'u': 2 * S['u'] * x['u']}"
    model = load_model(model_file(model))
    both = with_linear_model(model, load_model(model_file(other, "other")))
    run = Trajectory.run(both, np.array([1.0, 2, 0, 0]), 2)
    # At t = 0 and 1 the true u is 1 and 1.5.
    np.testing.assert_allclose(Linearization(run).tangent([1, 1, 0, 0])[-1], [2 * 3, 2 * 3, 0, 0])


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (Lorenz96(dt=0.015), "0.015, is not a multiple"),
        (Lorenz96(dt=0.001), "0.001, is not a multiple"),
        (Lorenz63(), "40 in state. The linear model's has 3 in state"),
    ],
)
def test_a_linear_model_that_does_not_fit_is_refused(other, message):
    with pytest.raises(InputError, match=message):
        with_linear_model(Lorenz96(), other)
