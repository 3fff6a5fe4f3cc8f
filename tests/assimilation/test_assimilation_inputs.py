"""Covariances and operators in all their forms, gaps in the observations, and wrong derivatives."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import least_squares
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from tests.assimilation.test_assimilation import CUBIC, Twin, correlated
from tests.support.toys import Linear
from tlpipe.assimilation import (
    ExactGradient,
    FixedPoint,
    FourDVar,
    Incremental,
    Matrix,
    Merged,
    ObservationOperator,
    Observations,
    Points,
    SquareRoot,
    analysis_covariance,
    observation_impact,
    solve,
)
from tlpipe.errors import DerivativeWarning, InputError
from tlpipe.models import Lorenz63, Lorenz96

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SOLVERS = [Incremental(), FixedPoint(points=2), Merged(points=2), ExactGradient()]


def operator(A, transpose=None):
    """As users write one: for flat vectors alone."""
    transpose = A.T if transpose is None else transpose
    return LinearOperator(A.shape, lambda x: np.einsum("ij,j", A, x), transpose.dot, dtype=float)


FORMS = {
    "sparse": sparse.csr_array,
    "operator": lambda B: LinearOperator(B.shape, B.dot, dtype=float),
    "dense root": lambda B: SquareRoot(np.linalg.cholesky(B)),
    "sparse root": lambda B: SquareRoot(sparse.csc_matrix(np.linalg.cholesky(B))),
    "wide root": lambda B: SquareRoot(operator(np.tile(np.linalg.cholesky(B / 2), 2))),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_b_gives_what_the_dense_matrix_gives(form):
    twin = Twin(Lorenz96(size=6), members=(2,))
    problem = FourDVar(twin.model, twin.background, FORMS[form](twin.B), twin.observations, 10)
    for solver in SOLVERS[::-1]:
        found, dense = solve(problem, solver), solve(twin.problem, solver)
        np.testing.assert_allclose(found.history.cost[:4], dense.history.cost[:4])
        np.testing.assert_allclose(found.state, dense.state, atol=1e-7)
    np.testing.assert_allclose(problem.cost(twin.truth), twin.problem.cost(twin.truth))
    np.testing.assert_allclose(analysis_covariance(found), analysis_covariance(dense), atol=1e-8)
    impacts = [observation_impact(a, twin.truth, 20, points=2).exact for a in (found, dense)]
    np.testing.assert_allclose(*impacts, atol=1e-6)


@pytest.mark.parametrize("root", [True, False])
def test_a_b_of_low_rank_gives_the_kalman_analysis(rng, root):
    twin, L = Twin(Linear(rng.standard_normal((6, 6)) / 3), cubic=False), rng.normal(size=(6, 2))
    B, G = L @ L.T, twin.predict(np.eye(6)).T
    K = B @ G.T @ np.linalg.inv(G @ B @ G.T + twin.R)
    form = SquareRoot(L) if root else operator(B)
    problem = FourDVar(twin.model, twin.background, form, twin.observations, 10)
    for solver in SOLVERS:
        analysis = solve(problem, solver, tolerance=1e-7)
        expected = twin.background + K @ (twin.y - G @ twin.background)
        np.testing.assert_allclose(analysis.state, expected, atol=1e-6)
    np.testing.assert_allclose(analysis_covariance(analysis), B - K @ G @ B, atol=1e-10)


def test_a_large_problem_forms_no_dense_matrix(rng):
    """With observations of everything at the start, each Fourier mode has a gain of its own."""
    n = 20_000
    power = 1 / (1 + (20 * np.fft.rfftfreq(n)) ** 2)
    B = LinearOperator((n, n), lambda x: np.fft.irfft(power * np.fft.rfft(x)), dtype=float)
    seen = Observations(0, rng.standard_normal(n), 1.0, Matrix(sparse.eye_array(n)))
    tracemalloc.start()
    analysis = solve(FourDVar(Lorenz96(n), np.zeros(n), B, [seen], 1), Incremental())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    expected = np.fft.irfft(power / (power + 1) * np.fft.rfft(seen.values))
    np.testing.assert_allclose(analysis.state, expected, atol=1e-10)
    assert peak < 500 * 8 * n


@pytest.mark.parametrize("form", [sparse.coo_matrix, sparse.csr_array, operator])
def test_a_sparse_observation_matrix(rng, form):
    H, X, y = rng.normal(size=(2, 5)), rng.normal(size=(3, 4, 5)), rng.normal(size=(3, 4, 2))
    np.testing.assert_allclose(Matrix(form(H))(X), X @ H.T)
    np.testing.assert_allclose(Matrix(form(H)).adjoint(X, y), y @ H)


@pytest.mark.parametrize(
    ("B", "message"),
    [
        (sparse.eye_array(4), r"B has shape \(4, 4\)"),
        (sparse.diags_array([1.0, np.nan, 1.0]), "B times a vector has . NaN"),
        (sparse.csr_array((3, 3)), "B is zero"),
        (sparse.csr_array([[1.0, 2, 0], [2, 1, 0], [0, 0, 1]]), "not positive definite"),
        (aslinearoperator(1j * np.eye(3)), "complex values"),
        (SquareRoot(np.ones((2, 3))), "one row for each"),
        (SquareRoot(np.ones(3)), "Give a matrix"),
        (SquareRoot(LinearOperator((3, 3), np.cumsum, dtype=float)), "Give it an rmatvec"),
    ],
)
def test_a_b_that_cannot_be_used(B, message):
    with pytest.raises(InputError, match=message):
        FourDVar(Lorenz63(), np.ones(3), B, [Observations(0, np.ones(3), 1.0)], 1)


class Squares(ObservationOperator):
    """With a factor for each variable by which its tangent, or its adjoint, is off."""

    def __init__(self, tangent=1.0, adjoint=1.0):
        self.off = tangent, adjoint

    def __call__(self, X):
        return X**2

    def tangent(self, X, x):
        return 2 * X * x * self.off[0]

    def adjoint(self, X, y):
        return 2 * X * y * self.off[1]


def pose(B=1.0, H=None, model=None, size=40):
    X, H = np.linspace(1, 2, size), H or Points()
    seen = [Observations(0, X, 1.0), Observations(0.01, H(X), 1.0, H)]
    return FourDVar(model or Lorenz96(size), X, B, seen, 1)


@given(size=st.sampled_from([4, 40, 1000]), share=st.floats(0, 0.99), off=st.floats(1e-3, 0.5))
def test_an_adjoint_that_is_wrong_in_one_variable_is_named(size, share, off):
    where = int(share * size)
    H = Squares(adjoint=np.where(np.arange(size) == where, off, 1))
    message = rf"observations\[1\].operator \(Squares\): adjoint is not .* value {where} "
    with pytest.warns(DerivativeWarning, match=message):
        pose(H=H, size=size)


def test_a_fault_in_a_variable_of_small_units_is_found():
    variances, off = np.repeat([1, 1e-16], 20), np.where(np.arange(40) == 30, 1e-3, 1)
    for B in variances, sparse.diags_array(variances):
        with pytest.warns(DerivativeWarning, match="adjoint is not .* value 30 "):
            pose(B, Squares(adjoint=off))


def test_other_faults_are_named():
    off, B = np.where(np.arange(40) == 7, 1.1, 1), correlated(40, 1.0)
    lopsided, L = B + np.diag(off - 1)[::-1], np.linalg.cholesky(B)

    class Careless(Lorenz96):
        def adjoint(self, X, y):
            return off * super().adjoint(X, y)

    for fault, message in [
        ({"H": Squares(off, off)}, "tangent is not its derivative. For value 7 "),
        ({"H": Points(function=np.sin, derivative=np.sin)}, r"\(Points\): tangent is not"),
        ({"H": Squares(adjoint=np.nan)}, "adjoint is not the transpose"),
        ({"H": Squares(tangent=np.nan)}, "tangent gives NaN"),
        ({"H": Matrix(operator(L, L))}, r"\(Matrix\): adjoint is not"),
        ({"B": operator(lopsided)}, "B is not symmetric"),
        ({"B": sparse.csr_array(L)}, r"B is not symmetric.* SquareRoot\(B\)"),
        ({"B": SquareRoot(operator(L, L))}, "square root of B: rmatvec is not"),
        ({"model": Careless()}, "Careless: adjoint is not"),
    ]:
        with pytest.warns(DerivativeWarning, match=message):
            pose(**fault)


@pytest.mark.parametrize(
    "H",
    [
        Squares(),
        Points(function=lambda v: np.maximum(v, 1), derivative=lambda v: 1.0 * (v > 1)),
        Points(function=lambda v: np.sin(v).astype(np.float32), derivative=np.cos),
        Points(function=lambda v: 1e9 + v, derivative=np.ones_like),
        Points(function=lambda v: (v - 1) ** 3, derivative=lambda v: 3 * (v - 1) ** 2),
        Points(function=np.zeros_like, derivative=np.zeros_like),
    ],
    ids=["smooth", "on a kink", "single precision", "large offset", "flat", "constant"],
)
@pytest.mark.parametrize("B", [None, 1e-12, 1e4])
def test_right_derivatives_pass(H, B, recwarn):
    X = np.linspace(1, 2, 2000)
    FourDVar(Lorenz96(2000), X, B, [Observations(0, H(X), 1.0, H)], 1)
    assert not recwarn.list


def test_observations_between_steps_see_the_interpolated_state(rng):
    model, X, times = Lorenz63(), np.array([1.0, 2.0, 5.0]), [0.003, 0.0475, 0.048, 0.099]

    def predict(X):
        run = np.array([model.run(X, n) for n in range(11)])
        return CUBIC(np.array([np.interp(times, 0.01 * np.arange(11), row) for row in run.T]).T)

    y = predict(X + 0.5) + rng.normal(0, 0.1, (4, 3))
    seen = [Observations(time, row, 0.01, CUBIC) for time, row in zip(times, y, strict=True)]
    best = least_squares(
        lambda Y: np.r_[Y - X, 10 * (y - predict(Y)).ravel()], X, "3-point", ftol=1e-15, xtol=1e-15
    )
    for solver in [*SOLVERS[:2], FixedPoint(points=2, newton=True)]:
        analysis = solve(FourDVar(model, X, 1.0, seen, 10), solver, tolerance=1e-10)
        np.testing.assert_allclose(analysis.state, best.x, atol=1e-6)


@pytest.mark.parametrize("R", [0.3, np.linspace(0.1, 0.5, 6), correlated(6, 0.3)], ids=np.ndim)
def test_nan_is_as_if_the_observation_were_left_out(rng, R):
    twin = Twin(Lorenz96(size=6), members=(3,))
    model, X, y = twin.model, twin.background, twin.model.run(twin.truth, 10)
    seen = np.array([[1, 0, 1, 1, 0, 1], [0, 1, 1, 1, 1, 1], [0, 0, 0, 0, 0, 0]], bool)
    gaps = Observations(0.1, np.where(seen, y, np.nan), R)
    analysis = solve(FourDVar(model, X, twin.B, [gaps], 10), Incremental())
    impact = observation_impact(analysis, y, 10).exact[0]
    assert not impact[~seen].any()
    np.testing.assert_array_equal(analysis.state[2], X[2])
    full = R if np.ndim(R) == 2 else R * np.eye(6)
    for case, kept in enumerate(map(np.flatnonzero, seen[:2])):
        rest = Observations(0.1, y[case, kept], full[np.ix_(kept, kept)], Points(kept))
        alone = solve(FourDVar(model, X[case], twin.B, [rest], 10), Incremental())
        np.testing.assert_allclose(analysis.state[case], alone.state, atol=1e-10)
        np.testing.assert_allclose(analysis.history.cost[-1, case], alone.history.cost[-1])
        expected = observation_impact(alone, y[case], 10).exact[0]
        np.testing.assert_allclose(impact[case, kept], expected, atol=1e-9)


def test_a_masked_value_is_not_observed_and_needs_no_variance():
    gaps = Observations(0, np.ma.masked_equal([2, -999, 2], -999), [1, np.nan, 3])
    analysis = solve(FourDVar(Lorenz63(), np.ones(3), 1.0, [gaps], 1), Incremental())
    np.testing.assert_allclose(analysis.state, [1.5, 1, 1.25])
    with pytest.raises(InputError, match="covariance must be dense"):
        FourDVar(Lorenz63(), np.ones(3), 1.0, [replace(gaps, covariance=sparse.eye_array(3))], 1)


NOTHING = [
    Observations(0.05, [], 1.0),
    Observations(0.05, [], [], Points([])),
    Observations(0.1, np.zeros((2, 0)), np.zeros((0, 0)), Matrix(np.zeros((0, 6)))),
    Observations(0, [], 1.0, Matrix(sparse.csr_array((0, 6)))),
]


def test_a_time_with_no_points_changes_nothing():
    twin = Twin(Lorenz96(size=6), members=(2,))
    problem = FourDVar(twin.model, twin.background, twin.B, NOTHING + twin.observations, 10)
    analyses = [solve(posed, Incremental()) for posed in (problem, twin.problem)]
    np.testing.assert_allclose(*(analysis.state for analysis in analyses), rtol=1e-12)
    impacts = [observation_impact(a, twin.truth, 20, points=2).exact for a in analyses]
    np.testing.assert_allclose(*impacts, atol=1e-10)


@pytest.mark.parametrize("observations", [[], NOTHING], ids=len)
@pytest.mark.parametrize("Q", [None, 1.0])
def test_a_window_with_no_observations_keeps_the_background(observations, Q):
    X, B = np.arange(12.0).reshape(2, 6), correlated(6, 2.0)
    problem = FourDVar(Lorenz96(size=6), X, B, observations, 10, Q=Q)
    for solver in [*SOLVERS, FixedPoint(newton=True)]:
        analysis = solve(problem, solver)
        assert analysis.converged.all()
        np.testing.assert_array_equal(analysis.state, X)
    np.testing.assert_allclose(analysis_covariance(analysis), [B, B])
    impact = observation_impact(analysis, X, 20)
    assert (impact.exact.shape, impact.change.tolist()) == ((1, 2, 0), [[0, 0]])
