"""The suite that every model passes, and proof that it can fail."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.toys import Henon, Linear, synthetic_planet
from tlpipe import models
from tlpipe.errors import BlowUpError, InputError
from tlpipe.methods import Linearization, Trajectory, gauss, verify
from tlpipe.methods.stage_trajectory import StageModel, run_stages
from tlpipe.models import QG, Lorenz63, Lorenz96, TransformedLorenz96, TrilinearLorenz96, WholeStep

CASES = {  # the model, and the steps in a window
    "Lorenz96": (Lorenz96, 100),
    "TrilinearLorenz96": (lambda: TrilinearLorenz96(alpha=0.7), 100),
    "Lorenz63": (Lorenz63, 100),
    "TransformedLorenz96": (TransformedLorenz96, 100),
    "WholeStep": (lambda: WholeStep(Lorenz96()), 100),
    "QG": (lambda: QG.from_dataset(synthetic_planet(21)), 72),
    "QG at T42": (lambda: QG.from_dataset(synthetic_planet(42)), 36),
    "QG at T7": (lambda: QG.from_dataset(synthetic_planet(7)), 36),
    "a step model": (Henon, 8),
}


@pytest.fixture(params=CASES)
def case(request, rng):
    build, steps = CASES[request.param]
    model = build()
    return model, model.run(model.initial_state(rng), steps), steps


def test_every_model_has_a_case():
    classes = {name for name in models.__all__ if name[0].isupper()}
    assert classes - {"Model", "StepModel", "TendencyModel"} <= set(CASES)


@pytest.mark.parametrize("seed", range(2))
def test_linearity_taylor_slope_and_adjoint(case, seed):
    result = verify(*case, seed=seed)
    assert result.linearity < 1e-12
    assert result.taylor_slope == pytest.approx(2, abs=0.05)
    assert result.adjoint < 1e-12
    assert result.shown_right


def test_members_do_not_affect_each_other(case, rng):
    model, X, _ = case
    X, x = X * rng.uniform(0.9, 1.1, (2, 2, 3, model.size))
    for f in model.tangent, model.adjoint, model.inner, lambda X, _: model.run(X, 2):
        np.testing.assert_array_equal(f(X, x)[1, 2], f(X[1, 2], x[1, 2]))
        np.testing.assert_array_equal(f(np.asfortranarray(X), x), f(X, x))
    np.testing.assert_array_equal(model.tangent(X[0, 0], x)[1, 2], model.tangent(X[0, 0], x[1, 2]))


class WrongAdjoint(Lorenz96):
    def adjoint(self, X, y):
        return super().adjoint(X, y) + 1e-9 * y


class WrongPair(Lorenz96):
    """The two agree with each other, but not with the model."""

    def tangent(self, X, x):
        return super().tangent(X, x) + 1e-4 * x

    def adjoint(self, X, y):
        return super().adjoint(X, y) + 1e-4 * y


class NonlinearTangent(Lorenz96):
    def tangent(self, X, x):
        return super().tangent(X, x) + 1e-9 * x**2


class NotANumber(Lorenz96):
    def tangent(self, X, x):
        return super().tangent(X, x) * np.nan


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (WrongAdjoint(), ["transpose"]),
        (WrongPair(), ["derivative"]),
        (NonlinearTangent(), ["not linear", "transpose"]),
        (NotANumber(), ["not linear", "derivative", "transpose"]),
    ],
)
def test_the_suite_catches_a_planted_error(model, expected, lorenz):
    failures = verify(model, lorenz[1][0], 100).failures
    assert len(failures) == len(expected)
    assert all(word in failure for word, failure in zip(expected, failures, strict=True))


def test_a_linear_model_has_no_linearization_error():
    result = verify(Linear([[0, 1], [-2, 0.1]]), np.ones(2), 100)
    assert result.taylor_slope == np.inf
    assert result.shown_right


@given(size=st.integers(1, 50), forcing=st.floats(-10, 10), seed=st.integers(0, 99))
def test_lorenz96_of_any_size(size, forcing, seed):
    X, x, y = np.random.default_rng(seed).normal(0, 4, (3, size))
    model = Lorenz96(size, forcing)
    expected = np.roll(X, 1) * (np.roll(X, -1) - np.roll(X, 2)) - X + forcing
    np.testing.assert_allclose(model.tendency(X), expected, atol=1e-12)
    # A centred difference of any width is exact for a quadratic.
    difference = (model.tendency(X + x) - model.tendency(X - x)) / 2
    np.testing.assert_allclose(model.tangent(X, x), difference, atol=1e-12)
    assert model.tangent(X, x) @ y == pytest.approx(x @ model.adjoint(X, y), abs=1e-10)


@given(alpha=st.floats(0, 3), seed=st.integers(0, 99))
def test_the_energy_budget_of_the_trilinear_model(alpha, seed):
    model, F = TrilinearLorenz96(alpha=alpha), np.full(40, 8.0)
    X = np.random.default_rng(seed).normal(2, 4, 40)
    expected = -X @ X + X @ F + alpha * (1 - X @ X / (F @ F)) * X @ X
    assert X @ model.tendency(X) == pytest.approx(expected, abs=1e-9)
    np.testing.assert_allclose(model.tendency(F), 0, atol=1e-13)


def test_the_transformed_model_is_lorenz96_in_other_variables(lorenz):
    def to_z(X):
        return X / (8 * 40**0.5 - np.linalg.norm(X, axis=-1, keepdims=True))

    X = lorenz[1]
    expected = to_z(Lorenz96(dt=1e-3).run(X, 300))
    np.testing.assert_allclose(TransformedLorenz96(dt=1e-3).run(to_z(X), 300), expected, atol=1e-8)


def test_lorenz63_has_its_fixed_points_and_its_divergence(rng):
    model, c = Lorenz63(), 72**0.5
    np.testing.assert_allclose(model.tendency([[c, c, 27], [-c, -c, 27]]), 0, atol=1e-13)
    assert np.trace(model.tangent(rng.standard_normal(3), np.eye(3))) == pytest.approx(-41 / 3)


def test_the_time_scheme_is_of_fourth_order():
    def error(steps):
        X = Linear([[0, 1], [-1, 0]], dt=1 / steps).run(np.array([0.0, 1.0]), steps)
        return np.linalg.norm(X - [np.sin(1), np.cos(1)])

    assert np.log2(error(10) / error(20)) == pytest.approx(4, abs=0.05)


def test_a_blow_up_names_the_time_and_the_cause(lorenz):
    model, X = Lorenz96(dt=0.5), lorenz[1]
    steps = 0
    with np.errstate(all="ignore"):
        while np.isfinite(X).all():
            X, steps = model.step(X), steps + 1
    with pytest.raises(BlowUpError, match=rf"t = {steps / 2:g} time units.*dt = 0.5.*Shorten"):
        model.run(lorenz[1], 100)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Lorenz96(size=0), "size is 0"),
        (lambda: Lorenz96(dt=-1), "dt is -1"),
        (lambda: Lorenz96(forcing=np.nan), "forcing is nan"),
        (lambda: TrilinearLorenz96(alpha=-1), "alpha is -1"),
        (lambda: Lorenz96().tendency(np.ones((40, 3))), "last axis"),
        (lambda: Lorenz96().tangent(np.ones((2, 40)), np.ones((3, 40))), "different members"),
        (lambda: Lorenz96().run(np.full(40, np.nan), 1), "initial state holds NaN"),
        (lambda: Lorenz96().run(np.ones(40), -1), "-1 steps"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()


class GeneralLorenz96(Lorenz96):
    """A subclass takes none of the compiled steps."""


@given(st.integers(1, 300), st.integers(1, 30))
def test_lorenz96_steps_a_member_alike_in_any_batch_and_as_the_general_code(size, members):
    X, x = np.random.default_rng(size).standard_normal((2, members, size))

    def runs(model, X, x):
        run = Trajectory.run(model, X, 4, every=2)
        M = Linearization(run)
        return np.array(
            [run.states, M.tangent(x), M.adjoint(x), Linearization(run, run).tangent(x)]
        )

    together = runs(Lorenz96(size), X, x)
    np.testing.assert_array_equal(together[:, :, -1], runs(Lorenz96(size), X[-1], x[-1]))
    np.testing.assert_allclose(together, runs(GeneralLorenz96(size), X, x), rtol=0, atol=1e-13)


@pytest.mark.parametrize("points", [0, 1, 2])
@pytest.mark.parametrize("size", [1, 2, 3, 40, 700])
@pytest.mark.parametrize("members, vectors", [((), (3,)), ((11,), (2, 11)), ((1,), (3,))])
def test_lorenz96_sweeps_a_path_as_it_steps_and_as_the_general_code(
    size, members, vectors, points, rng
):
    X, Y = rng.standard_normal((2, *members, size))
    x, *ys = rng.standard_normal((4, *vectors, size))
    forcing = dict(zip([0, 2, 5], ys, strict=True))

    def about(model):
        paths = run_stages(model, X, 6), run_stages(model, Y, 6)
        return Linearization(*paths, **gauss(points)) if points else Linearization(paths[0])

    M, general = (StageModel(about(model(size))) for model in (Lorenz96, GeneralLorenz96))
    np.testing.assert_array_equal(M.states(x), about(Lorenz96(size)).tangent(x))
    np.testing.assert_array_equal(M.states(x), M.tangent(x).states)
    np.testing.assert_allclose(M.tangent(x).stages, general.tangent(x).stages, rtol=0, atol=1e-13)
    np.testing.assert_allclose(M.adjoint(forcing), general.adjoint(forcing), rtol=0, atol=1e-13)
    forward = sum(np.vecdot(M.states(x)[step], y) for step, y in forcing.items())
    np.testing.assert_allclose(forward, np.vecdot(x, M.adjoint(forcing)), rtol=0, atol=1e-12)


@pytest.mark.parametrize("size", [1, 2, 3, 40, 700])
def test_lorenz96_gets_the_same_bits_from_whole_intervals_as_from_single_steps(size, rng):
    X, x = rng.standard_normal((11, size)), rng.standard_normal((2, 11, size))
    whole = Linearization(Trajectory.run(Lorenz96(size), X, 6, every=3))
    single = Linearization(run_stages(Lorenz96(size), X, 6))
    np.testing.assert_array_equal(whole.control.states, single.control.states[::3])
    np.testing.assert_array_equal(whole.tangent(x), single.tangent(x)[::3])
    np.testing.assert_array_equal(whole.adjoint(x), single.adjoint(x)[::3])
