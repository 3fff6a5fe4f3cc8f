"""Matrix-free singular vectors against a dense SVD."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import aslinearoperator

from tests.support.toys import Henon, synthetic_planet
from tlpipe.errors import InputError
from tlpipe.methods import Linearization, Trajectory, singular_values
from tlpipe.methods.singular_vectors import leading_singular_vectors
from tlpipe.models import QG, Lorenz96


def about(model, steps, spin_up=500):
    X = model.run(model.initial_state(np.random.default_rng(0)), spin_up)
    return Linearization(Trajectory.run(model, X, steps, every=max(steps, 1)))


@pytest.fixture(scope="module")
def linear():
    return about(Lorenz96(), 20)


def dense(linear):
    return linear.tangent(np.eye(40))[-1].T


def test_lorenz_96_matches_a_dense_svd(linear):
    found = leading_singular_vectors(linear, 5, tolerance=1e-10)
    U, values, Vt = np.linalg.svd(dense(linear))
    np.testing.assert_allclose(found.values, values[:5], rtol=1e-12)
    np.testing.assert_allclose(abs(found.initial @ Vt[:5].T), np.eye(5), atol=1e-7)
    np.testing.assert_allclose(abs(found.evolved @ U[:, :5]), np.diag(values[:5]), atol=1e-7)


@given(st.integers(1, 40), st.integers(1, 50), st.integers(1, 40), st.integers(1, 12))
def test_any_norms_and_projection_give_as_many_vectors_as_the_rank(
    linear, controls, rows, targeted, count
):
    rng = np.random.default_rng([controls, rows, targeted])
    S, C = rng.standard_normal((40, controls)), rng.standard_normal((rows, 40))
    P, M = np.diag(1.0 * (rng.permutation(40) < targeted)), dense(linear)
    found = leading_singular_vectors(
        linear, count, initial=S, final=aslinearoperator(C), projection=P
    )
    count = min(count, controls, rows, targeted)
    values = np.linalg.svd(C @ P @ M @ S, compute_uv=False)[:count]
    np.testing.assert_allclose(found.values, values, rtol=1e-6)
    np.testing.assert_allclose(found.evolved, found.initial @ M.T, atol=1e-9)
    v = found.initial @ np.linalg.pinv(S).T
    np.testing.assert_allclose(v @ v.T, np.eye(count), atol=1e-9)
    np.testing.assert_allclose(np.linalg.norm(found.evolved @ P @ C.T, axis=1), values, rtol=1e-6)


@pytest.mark.parametrize(
    "build", [lambda: QG.from_dataset(synthetic_planet(7)), Henon], ids=["QG", "a step model"]
)
def test_the_default_norm_is_the_models_own(build):
    model = build()
    linear = about(model, 8, spin_up=8)
    found = leading_singular_vectors(linear, 2)
    np.testing.assert_allclose(found.values, singular_values(linear)[-1, :2], rtol=1e-6)
    np.testing.assert_allclose(model.norm(found.initial), 1)


def test_a_repeated_value_is_found_each_time():
    found = leading_singular_vectors(about(Lorenz96(), 0), 4, final=np.diag([3, 3, 3] + [1] * 37))
    np.testing.assert_allclose(found.values, [3, 3, 3, 1])


@pytest.mark.parametrize("rows", [0, 3])
def test_a_semi_norm_that_sees_nothing_has_no_vectors(linear, rows):
    found = leading_singular_vectors(linear, 2, final=np.zeros((rows, 40)))
    assert (found.values.shape, found.initial.shape, found.evolved.shape) == ((0,), *[(0, 40)] * 2)


def test_a_final_norm_of_rank_one_gives_the_adjoint_sensitivity(linear):
    """(2.13)."""
    gradient = linear.adjoint(np.ones(40))[0]
    found = leading_singular_vectors(linear, 1, final=np.ones((1, 40)))
    np.testing.assert_allclose(abs(found.initial[0] * found.values[0]), abs(gradient))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"count": 0}, "count of 1 or more"),
        ({"count": 1, "tolerance": 0}, "tolerance between 0 and 1"),
        ({"count": 1, "initial": np.ones(40)}, "`initial` has shape .* 40 rows"),
        ({"count": 1, "final": np.ones((40, 3))}, "`final` has shape .* 40 columns"),
        ({"count": 1, "projection": np.ones((3, 40))}, "40 rows and columns"),
        ({"count": 1, "final": np.full((1, 40), np.nan)}, "not finite"),
    ],
)
def test_bad_arguments_are_named(linear, arguments, message):
    with pytest.raises(InputError, match=message):
        leading_singular_vectors(linear, **arguments)


def test_a_trajectory_in_place_of_its_linear_model_is_named(linear):
    with pytest.raises(InputError, match=r"this is a Trajectory. Give Linearization\(run\)"):
        leading_singular_vectors(linear.control, 1)
