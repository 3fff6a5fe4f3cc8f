import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.methods.test_linearization import error_about_the_midpoint as error
from tests.methods.test_linearization import pair
from tlpipe.errors import InputError
from tlpipe.methods import Linearization, gauss, relinearize
from tlpipe.methods.quadrature import table
from tlpipe.models import Lorenz96, StepModel, TendencyModel, TransformedLorenz96, WholeStep


class Power:
    size, dt = 1, 0.05

    def __init__(self, degree):
        self.n = degree

    def tangent(self, X, x):
        return -self.n * X ** (self.n - 1) * x

    adjoint = tangent


class PowerTendency(Power, TendencyModel):
    def tendency(self, X):
        return -(X**self.n)


class PowerStep(Power, StepModel):
    def step(self, X):
        return 0.5 - X**self.n


@pytest.mark.parametrize("kind", [PowerTendency, PowerStep])
@pytest.mark.parametrize("J", range(1, 7))
def test_J_points_are_exact_up_to_degree_2J_and_no_further(kind, J):
    X, x = np.array([-0.5]), np.array([1.4])
    assert error(kind(2 * J), X, x, 2, **gauss(J)) < 1e-12
    assert error(kind(2 * J + 1), X, x, 2, **gauss(J)) > 1e-8


def test_a_whole_step_of_lorenz96_takes_eight_points(lorenz):
    _, X, x = lorenz
    model = WholeStep(Lorenz96(dt=0.1))
    errors = [error(model, X, 4 * x, 2, **gauss(J)) for J in (1, 4, 8)]
    assert errors[0] > 1e-2
    assert errors[1] > 1e-9
    assert errors[2] < 1e-13


@given(J=st.integers(1, 12), per_step=st.booleans(), seed=st.integers(0, 99))
def test_the_adjoint_of_the_quadrature_model(J, per_step, seed):
    rng, model = np.random.default_rng(seed), TransformedLorenz96(size=8)
    X, (x, y) = model.initial_state(rng), rng.standard_normal((2, 8))
    M = Linearization(*pair(WholeStep(model) if per_step else model, X, x, 6), **gauss(J))
    assert M.tangent(x)[-1] @ y == pytest.approx(x @ M.adjoint(y)[0], abs=1e-12)


def test_relinearization_with_enough_points_finds_the_true_increment():
    control, perturbed = pair(PowerTendency(4), np.array([0.2]), np.array([1.0]), 10)
    truth = perturbed.states - control.states
    one, two = (relinearize(control, truth[0], 30, points=J).increments[-1] for J in (1, 2))
    assert np.abs(one - truth).max() > 1e-2
    assert np.abs(two - truth).max() < 1e-13


def test_table_4_1_against_its_closed_forms():
    root = np.sqrt
    closed = {  # the distance of a node from the middle, doubled, and its weight
        1: [(0, 1)],
        2: [(root(1 / 3), 1 / 2)],
        3: [(0, 8 / 18), (root(3 / 5), 5 / 18)],
        4: [(root((15 - s * 2 * root(30)) / 35), (18 + s * root(30)) / 72) for s in (1, -1)],
        5: [(0, 64 / 225)]
        + [(root((35 - s * 2 * root(70)) / 63), (322 + s * 13 * root(70)) / 1800) for s in (1, -1)],
    }
    expected = sorted(
        {(J, (1 + s * x) / 2, w) for J in closed for x, w in closed[J] for s in (1, -1)}
    )
    found = [(row["J"], row["beta"], row["alpha"]) for row in table(5)]
    np.testing.assert_allclose(found, expected, atol=1e-15)


@pytest.mark.parametrize("points", [0, 1.5])
def test_bad_points(points):
    with pytest.raises(InputError, match="points is"):
        gauss(points)
