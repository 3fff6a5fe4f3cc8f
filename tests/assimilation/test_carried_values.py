"""A clock, a counter and land stay as they are, whatever sizes B, Q and H are given in."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from tests.assimilation.test_assimilation import correlated, solvers
from tests.support.toys import Linear
from tlpipe.assimilation import (
    FixedPoint,
    FourDVar,
    Incremental,
    Matrix,
    ObservationOperator,
    Observations,
    Points,
    SquareRoot,
    analysis_covariance,
    observation_impact,
    solve,
)
from tlpipe.errors import InputError
from tlpipe.models import load_model

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

MODEL = """
import numpy as np
dt = 1.0
def initial_state(rng): return {"count": 7, "u": rng.normal(size=2)}
def step(X, t): return {"count": X["count"] + 1, "u": X["u"] + np.sin(t)}
def tangent(X, x): return x
def adjoint(X, y): return y
"""
START = np.array([0.0, 0.0, 7.0, 5.0])  # two physical values, the counter and the clock
WHOLE_B = 4 * 0.8 ** np.abs(np.subtract.outer(np.arange(4), np.arange(4)))
B = WHOLE_B[:2, :2]
INNOVATION = 3 - np.sin(5)
KALMAN = np.r_[B[1] / 5 * INNOVATION, 7, 5]
FORMS = {
    "dense": np.array,
    "sparse": sparse.csr_array,
    "operator": lambda C: LinearOperator(C.shape, C.dot, dtype=float),
    "root": lambda C: SquareRoot(np.linalg.cholesky(C)),
    "sparse root": lambda C: SquareRoot(sparse.csr_array(np.linalg.cholesky(C))),
}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    (path := tmp_path_factory.mktemp("model") / "clock.py").write_text(MODEL)
    return load_model(path)


def pose(model, B=B, H=None, values=(3.0,), **options):
    return FourDVar(
        model, START, B, [Observations(1.0, values, 1.0, H or Points([1]))], 1, **options
    )


@pytest.mark.parametrize("solver", solvers(1), ids=str)
@pytest.mark.parametrize("Q", [None, WHOLE_B / 4], ids=["strong", "weak"])
def test_no_solver_moves_the_clock(model, solver, Q):
    analysis = solve(pose(model, WHOLE_B, Q=Q), solver)
    variance = 4 if Q is None else 5
    end = np.sin(5) + variance / (variance + 1) * INNOVATION
    assert analysis.trajectory[-1, 1] == pytest.approx(end)
    assert analysis.trajectory[:, 2:].tolist() == [[7, 5], [8, 6]]
    assert not analysis.history.increment[:, 2:].any()
    assert not analysis.model_error[2:].any()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("given", [B, WHOLE_B], ids=["physical", "whole"])
def test_each_form_and_size_of_b_and_q_gives_the_kalman_analysis(model, form, given):
    analysis = solve(pose(model, FORMS[form](given)), FixedPoint())
    np.testing.assert_allclose(analysis.state, KALMAN)
    assert analysis.problem.cost(analysis.state) == pytest.approx(INNOVATION**2 / 10)
    expected = np.pad(B - np.outer(B[1], B[1]) / 5, (0, 2))
    np.testing.assert_allclose(analysis_covariance(analysis), expected)

    weak = solve(pose(model, Q=FORMS[form](given)), Incremental())
    np.testing.assert_allclose(weak.model_error, np.r_[B[1] / 9 * INNOVATION, 0, 0])
    for eta in weak.model_error, weak.model_error[:2]:
        assert weak.problem.cost(weak.state, eta) == pytest.approx(INNOVATION**2 / 18)


@pytest.mark.parametrize("given", [None, 4.0, [4, 4], [4, 4, 0, 0]], ids=str)
def test_variances_and_no_b_at_all(model, given):
    analysis = solve(pose(model, given, Points(), [1.0, 3.0]), Incremental())
    gain = 1 if given is None else 0.8
    np.testing.assert_allclose(analysis.state, [*gain * ([1, 3] - np.sin(5)), 7, 5])
    np.testing.assert_allclose(analysis_covariance(analysis), np.diag([gain, gain, 0, 0]))


class Last(ObservationOperator):
    """The last value of a state of any size."""

    def __call__(self, X):
        return X[..., -1:]

    def tangent(self, X, x):
        return x[..., -1:]

    def adjoint(self, X, y):
        return y * np.eye(X.shape[-1])[-1]


@pytest.mark.parametrize(
    ("given", "H", "values"),
    [
        (B, Matrix([0, 1, 0, 0]), [3]),
        (WHOLE_B, Matrix([0, 1]), [3]),
        (WHOLE_B, Matrix(sparse.csr_array([[0.0, 1]])), [3]),
        (WHOLE_B, Points(), [np.nan, 3]),
        (B, Points(), [np.nan, 3, 0, 99]),
        (WHOLE_B, Points([-3]), [3]),
        (WHOLE_B, Points([-1]), [3]),
        (B, Last(), [3]),
    ],
)
def test_an_operator_may_be_written_for_either_size(model, given, H, values):
    np.testing.assert_allclose(solve(pose(model, given, H, values), Incremental()).state, KALMAN)


def test_an_operator_that_may_have_taken_the_clock_for_a_variable_is_named(model):
    with pytest.warns(UserWarning, match=r"observations\[0\].operator .* give B as 2 variances"):
        pose(model, 4.0, Last())


def test_neither_size(model):
    for given, H, message in [
        (np.eye(3), None, "B has shape .* describes 2 values"),
        (B, Matrix(np.ones(3)), "each of the state's 2 values"),
        (B, Points([4]), "from 0 to 1"),
    ]:
        with pytest.raises(InputError, match=message):
            pose(model, given, H)


@pytest.mark.parametrize("truth", [[1, 2], [1, 2, 4e9, 0]], ids=len)
@pytest.mark.parametrize("weighting", [None, np.ones(2), np.eye(4)], ids=np.shape)
def test_the_impact_is_on_the_physical_state(model, truth, weighting):
    analysis = solve(pose(model, WHOLE_B), FixedPoint())
    impact = observation_impact(analysis, truth, 2, weighting=weighting)
    error = np.sin(5) + np.sin(6) - np.array([1, 2])
    change = np.sum((error + KALMAN[:2]) ** 2 - error**2)
    np.testing.assert_allclose([impact.change[-1], impact.exact[-1, 0]], change)


class Coast(Linear):
    def __tlpipe_space__(self):
        space = super().__tlpipe_space__()
        space.is_free = np.array([True, False, True])
        return space


@pytest.mark.parametrize("form", FORMS)
def test_land_stays_as_it_is(form):
    C, seen = correlated(3, 4.0), Observations(0, [5.0], 1.0, Points([0]))
    problem = FourDVar(Coast(np.zeros((3, 3))), np.zeros(3), FORMS[form](C), [seen], 1)
    analysis = solve(problem, Incremental())
    np.testing.assert_allclose(analysis.state, [4, 0, 1])
    assert problem.cost(analysis.state) == pytest.approx(2.5)
    assert not analysis_covariance(analysis)[1].any()
