from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag
from scipy.optimize import least_squares

from tests.support.toys import Counting, Henon, Linear
from tlpipe.assimilation import (
    ExactGradient,
    FixedPoint,
    FourDVar,
    Incremental,
    Matrix,
    Merged,
    Observations,
    Points,
    analysis_covariance,
    observation_impact,
    solve,
)
from tlpipe.errors import BlowUpError, ConvergenceWarning, InputError
from tlpipe.methods import Linearization, Trajectory
from tlpipe.models import Lorenz63, Lorenz96, TransformedLorenz96, TrilinearLorenz96
from tlpipe.models.schemes import RungeKutta
from tlpipe.numerics.krylov import solve_linear

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CUBIC = Points([0, 1, 1], lambda v: v**3 / 30, lambda v: v**2 / 10)


def solvers(J):
    merged = [{}, {"refresh_every": 3}, {"updated_adjoint": True}]
    others = [Incremental(), ExactGradient(), FixedPoint(points=J)]
    safeguarded = [
        Incremental(line_search=True),
        FixedPoint(points=J, trust_radius=0.5),
        FixedPoint(points=J, newton=True),
    ]
    return others + [Merged(points=J, **options) for options in merged] + safeguarded


def correlated(size, variance):
    return variance * 0.5 ** np.abs(np.subtract.outer(np.arange(size), np.arange(size)))


class Twin:
    """A truth and noisy observations of it: linear, cubic and with correlated errors."""

    def __init__(self, model, spread=0.5, steps=10, members=(), seed=0, cubic=True):
        rng, n = np.random.default_rng(seed), model.size
        self.model, self.steps, self.B = model, steps, correlated(n, spread**2)
        self.truth = model.run(np.broadcast_to(model.initial_state(rng), (*members, n)), 300)
        self.background = self.truth + rng.multivariate_normal(np.zeros(n), self.B, members)
        network = [
            (0, Points([1]), np.array([[spread**2]])),
            (steps // 2, Matrix(rng.standard_normal((2, n)) / n**0.5), correlated(2, spread**2)),
            (steps, Points(slice(0, None, 2)), np.eye((n + 1) // 2) * spread**2 / 4),
            (steps, CUBIC if cubic else Points([0, 1, 1]), np.eye(3) * spread**2),
        ]
        self.observations = [
            Observations(
                step * model.dt,
                H(model.run(self.truth, step)) + rng.multivariate_normal(0 * R[0], R, members),
                R,
                H,
            )
            for step, H, R in network
        ]
        self.R = block_diag(*(R for *_, R in network))
        self.y = np.concatenate([o.values for o in self.observations], axis=-1)
        self.problem = FourDVar(model, self.background, self.B, self.observations, steps)

    def predict(self, X):
        parts = [
            o.operator(self.model.run(X, round(o.time / self.model.dt))) for o in self.observations
        ]
        return np.concatenate(parts, axis=-1)

    def jacobian(self, X):
        h = 1e-5 * np.eye(self.model.size)
        return (self.predict(X + h) - self.predict(X - h)).T / 2e-5

    def minimum(self):
        """By SciPy, from the definition of the cost."""
        root = np.linalg.cholesky(block_diag(self.B, self.R))

        def misfit(X):
            return np.linalg.solve(root, np.r_[X - self.background, self.y - self.predict(X)])

        return least_squares(misfit, self.background, "3-point", xtol=1e-15, ftol=1e-15, gtol=1e-15)


@pytest.mark.parametrize(
    ("model", "spread", "J"),
    [
        (Lorenz96(size=10), 0.5, 2),
        (Lorenz63(), 0.3, 2),
        (TrilinearLorenz96(size=6), 0.3, 2),
        (TransformedLorenz96(size=6), 0.05, 4),
        (Henon(), 0.01, 2),
    ],
    ids=lambda value: type(value).__name__,
)
def test_all_solvers_reach_the_minimum_that_scipy_finds(model, spread, J):
    twin = Twin(model, spread, steps=2 if isinstance(model, Henon) else 10)
    best = twin.minimum()
    assert np.abs(best.x - twin.background).max() > spread / 10
    for solver in solvers(J):
        analysis = solve(twin.problem, solver, tolerance=1e-10)
        assert analysis.converged
        np.testing.assert_allclose(analysis.state, best.x, atol=1e-6 * spread, err_msg=str(solver))
        assert analysis.history.cost[-1] == pytest.approx(best.cost)
        assert twin.problem.cost(analysis.state) == pytest.approx(best.cost)


def test_a_cubic_observation_needs_two_points():
    cube = Points([0], lambda v: v**3, lambda v: 3 * v**2)
    problem = FourDVar(Lorenz63(), np.ones(3), 1.0, [Observations(0, [3.375], 1e-8, cube)], 1)
    one, two = (solve(problem, FixedPoint(points=J)).state[0] for J in (1, 2))
    assert two == pytest.approx(1.5, abs=1e-6)
    assert abs(one - 1.5) > 1e-3


def test_a_linear_problem_gives_the_kalman_analysis_and_covariance(rng):
    twin = Twin(Linear(rng.standard_normal((4, 4)) / 3), cubic=False)
    G = twin.predict(np.eye(4)).T
    K = twin.B @ G.T @ np.linalg.inv(G @ twin.B @ G.T + twin.R)
    expected = twin.background + K @ (twin.y - G @ twin.background)
    for solver in solvers(1):
        analysis = solve(twin.problem, solver, tolerance=1e-11)
        np.testing.assert_allclose(analysis.state, expected, atol=1e-9)
    assert len(solve(twin.problem, Incremental()).history.cost) == 2
    np.testing.assert_allclose(analysis_covariance(analysis), twin.B - K @ G @ twin.B, atol=1e-12)


def test_the_covariance_of_a_nonlinear_problem_by_equation_4_57():
    twin = Twin(Lorenz96(size=8), spread=1.0, steps=20, cubic=False)
    analysis = solve(twin.problem, Incremental())
    runs = [Trajectory.run(twin.model, X, 20) for X in (twin.background, analysis.state)]
    M = Linearization(*runs).tangent(np.eye(8))
    secant = np.hstack([o.operator(M[round(o.time / 0.01)]) for o in twin.observations]).T
    weighted = twin.jacobian(analysis.state).T @ np.linalg.inv(twin.R)
    K = np.linalg.solve(np.linalg.inv(twin.B) + weighted @ secant, weighted)
    rest = np.eye(8) - K @ secant
    expected = rest @ twin.B @ rest.T + K @ twin.R @ K.T
    np.testing.assert_allclose(analysis_covariance(analysis), expected, atol=1e-8)


@pytest.mark.parametrize(
    "solver",
    [FixedPoint(), FixedPoint(newton=True), Merged(), Merged(updated_adjoint=True)],
    ids=str,
)
def test_quadrature_never_runs_the_nonlinear_model_and_counts_its_runs(solver):
    twin = Twin(Counting(size=10), cubic=False)
    calls = twin.model.calls = []
    analysis = solve(twin.problem, solver)
    assert set(calls) == {"tangent", "adjoint"}
    assert analysis.history.runs[-1] == 1 + len(calls) / 40


@pytest.mark.parametrize("solver", solvers(1)[:4] + solvers(1)[-3:], ids=str)
def test_cases_in_a_batch_are_solved_as_if_alone(solver):
    twin = Twin(Lorenz96(size=8), members=(2, 2), cubic=False)
    together = solve(twin.problem, solver)
    own = [replace(o, values=o.values[1, 0]) for o in twin.observations]
    alone = solve(FourDVar(twin.model, twin.background[1, 0], twin.B, own, 10), solver)
    np.testing.assert_allclose(together.state[1, 0], alone.state, atol=1e-12)
    assert together.history.runs[-1, 1, 0] == alone.history.runs[-1]
    np.testing.assert_allclose(analysis_covariance(together)[1, 0], analysis_covariance(alone))


class CountingMembers(Lorenz96):
    evaluations = 0  # steps of one member, in the nonlinear, TL or adjoint model

    def __tlpipe_scheme__(self):
        return CountingScheme(self)


class CountingScheme(RungeKutta):
    def advance(self, f, x, backward=False):
        CountingMembers.evaluations += x.size // self.model.size
        return super().advance(f, x, backward)


@pytest.mark.parametrize("solver", solvers(1)[:4] + solvers(1)[-3:-1], ids=str)
def test_a_case_that_has_ended_takes_no_more_runs_and_keeps_its_numbers(solver, rng):
    model, R = CountingMembers(size=6), correlated(6, 0.2)
    X = 3 * rng.standard_normal((4, 6))
    y = model.run(X + rng.standard_normal((4, 6)) * np.c_[[0, 0.01, 1, 3]], 4)
    y[1, 1:] = y[2, 0] = np.nan

    def solved(cases):
        problem = FourDVar(model, X[cases], 2.0, [Observations(0.04, y[cases], R)], 4)
        CountingMembers.evaluations = 0
        return solve(problem, solver).history, CountingMembers.evaluations

    together, work = solved(slice(None))
    alone = [solved(case) for case in range(4)]
    assert len({len(history.cost) for history, _ in alone}) > 2
    assert work == sum(own for _, own in alone)
    for case, (history, _) in enumerate(alone):
        np.testing.assert_array_equal(together.increment[-1, case], history.increment[-1])
        np.testing.assert_array_equal(together.runs[: len(history.runs), case], history.runs)


def sensitivity_problem(model, X, x, steps):
    return FourDVar(
        model, X, None, [Observations(steps * model.dt, model.run(X + x, steps), 1.0)], steps
    )


def test_merged_loops_do_not_stall(lorenz):
    """On this window a Wolfe line search gives up within a few iterations."""
    model, _, x = lorenz
    errors = {}
    for name, solver in {"merged": Merged(), "fixed": Merged(relinearize=False)}.items():
        with pytest.warns(ConvergenceWarning, match="not converged in 3 of 3 cases after 51"):
            history = solve(sensitivity_problem(*lorenz, 40), solver, iterations=51).history
        errors[name] = model.norm(history.increment - x) / 10
    assert (errors["merged"][51] < 0.9 * errors["merged"][25]).all()
    assert (errors["merged"][51] < 0.5 * errors["fixed"][51]).all()


@pytest.mark.parametrize(
    "solver", [Incremental(inner_iterations=40), FixedPoint(inner_iterations=40)], ids=str
)
def test_a_case_that_overflows_is_reported_and_spares_the_others(lorenz, solver):
    model, X, x = lorenz
    problem = sensitivity_problem(model, X[:2], x[:2] * [[3], [1e-4]], 60)
    with pytest.warns(ConvergenceWarning, match="1 of 2 cases .* 1 overflowed"):
        analysis = solve(problem, solver, iterations=30)
    assert (analysis.converged.tolist(), analysis.diverged.tolist()) == (
        [False, True],
        [True, False],
    )
    assert np.isfinite(analysis.state).all()


@pytest.mark.parametrize("solver", solvers(1), ids=str)
def test_a_perfect_background_is_the_analysis(lorenz, solver):
    model, X, x = lorenz
    analysis = solve(sensitivity_problem(model, X, x * [[0], [0.01], [0]], 5), solver)
    np.testing.assert_array_equal(analysis.state[::2], X[::2])


def test_the_budget_of_runs():
    with pytest.warns(ConvergenceWarning):
        runs = solve(Twin(Lorenz96(size=8)).problem, Merged(), max_runs=12).history.runs
    assert runs.tolist() == [3, 6, 9, 12]


def test_qg(qg, rng):
    X = qg.initial_state(rng)
    truth = X + qg.random_perturbation(rng, 1.0)
    variance = np.mean((truth - X) ** 2)
    H = Points(np.arange(0, qg.size, 40))
    observations = [Observations(6 * qg.dt, H(qg.run(truth, 6)), variance / 4, H)]
    problem = FourDVar(qg, X, variance, observations, 6)
    analyses = [solve(problem, solver) for solver in solvers(1)[:4]]
    for analysis in analyses[1:]:
        assert qg.norm(analysis.state - analyses[0].state) < 1e-6 * qg.norm(analyses[0].state - X)
    impact = observation_impact(analyses[2], qg.run(truth, 36), 36)
    np.testing.assert_allclose(impact.exact.sum(-1), impact.change, rtol=1e-9)


@pytest.mark.parametrize(("model", "J"), [(Lorenz96(size=10), 1), (TrilinearLorenz96(size=10), 2)])
def test_impacts_sum_to_the_true_change_in_every_outer_loop(model, J):
    twin = Twin(model, members=(3,))
    truth, analysis = model.run(twin.truth, 150), solve(twin.problem, FixedPoint(points=2))
    impact = observation_impact(analysis, truth, 150, points=J)
    errors = model.norm(model.run(twin.background + analysis.history.increment, 150) - truth) ** 2
    assert impact.exact.shape == (len(errors) - 1, 3, 11)
    np.testing.assert_allclose(impact.change, errors[1:] - errors[0], rtol=1e-12)
    np.testing.assert_allclose(impact.exact.sum(-1), impact.change, rtol=1e-9)
    assert np.abs(impact.midpoint.sum(-1) / impact.change - 1).max() > 1e-2


def test_each_observations_impact_in_a_linear_problem(rng):
    twin = Twin(Linear(rng.standard_normal((4, 4)) / 3), cubic=False)
    G, M, C = twin.predict(np.eye(4)).T, twin.model.run(np.eye(4), 50).T, correlated(4, 2.0)
    K = twin.B @ G.T @ np.linalg.inv(G @ twin.B @ G.T + twin.R)
    d, error = twin.y - G @ twin.background, M @ (twin.background - twin.truth)
    analysis = solve(twin.problem, Incremental())
    impact = observation_impact(analysis, M @ twin.truth, 50, weighting=C)
    np.testing.assert_allclose(impact.first_order[0], d * (2 * error @ C @ M @ K))
    for terms in impact.exact, impact.midpoint:
        np.testing.assert_allclose(terms[0], d * ((2 * error + M @ K @ d) @ C @ M @ K))


def test_an_impact_that_does_not_add_up_says_so():
    twin = Twin(TrilinearLorenz96(size=10))
    with pytest.warns(ConvergenceWarning, match="do not sum"):
        observation_impact(solve(twin.problem, FixedPoint()), twin.truth, 100)


@given(size=st.integers(1, 20), seed=st.integers(0, 99))
def test_the_linear_solver_takes_unsymmetric_matrices(size, seed):
    rng = np.random.default_rng(seed)
    A, b = np.eye(size) + rng.standard_normal((size, size)) / size, rng.standard_normal((3, size))
    b[1] = 0
    x, used = solve_linear(lambda p: p @ A.T, b, np.full((3, 1), 1e-12), 100)
    np.testing.assert_allclose(x @ A.T, b, atol=1e-10)
    assert used[1] == 0 < used.max() <= size + 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"time": 0.2}, "outside the window from 0 to 0.1"),
        ({"time": -0.01}, "outside the window"),
        ({"time": np.nan}, "outside the window"),
        ({"values": [1, 2]}, r"values has shape \(2,\), but its operator gives \(3,\)"),
        ({"values": [1, np.inf, 3]}, "values holds infinity"),
        ({"covariance": [1, np.nan, 3]}, "covariance has 1 NaN"),
        ({"values": "abc"}, "not an array of numbers"),
        ({"covariance": [1, 1]}, r"covariance has shape \(2,\)"),
        ({"covariance": [1, 0, 1]}, "covariance is not positive definite"),
        ({"operator": Points([0, 1, 3])}, "not in the state"),
        ({"operator": Matrix(np.eye(4))}, "one column for each"),
        (
            {"operator": Points(function=lambda v: v * np.nan, derivative=abs)},
            "H of the background",
        ),
        ({"operator": np.eye(3)}, "not an ObservationOperator"),
        ({"B": np.eye(2)}, r"B has shape \(2, 2\)"),
        ({"B": [[1, 2, 0], [2, 1, 0], [0, 0, 1]]}, "B is not positive definite: .* is -1"),
        ({"B": np.tri(3)}, "B is not symmetric"),
        ({"B": np.inf}, "B has 1 NaN or infinite"),
        ({"background": [1, 2]}, "state has 3 values"),
        ({"background": [1, 2, np.nan]}, "background has 1 NaN"),
        ({"observations": None}, "Give a list of Observations"),
        ({"values": [], "operator": Points([0])}, r"shape \(0,\), but its operator gives"),
        ({"steps": 0}, "0 steps"),
    ],
)
def test_what_does_not_fit_the_model(change, message):
    seen = {"time": 0.1, "values": [1, 2, 3], "covariance": 1.0, "operator": Points()}
    observations = [Observations(**{key: change.get(key, value) for key, value in seen.items()})]
    given = {"background": np.ones(3), "B": 1.0, "observations": observations, "steps": 10}
    with pytest.raises(InputError, match=message):
        FourDVar(Lorenz63(), **{key: change.get(key, value) for key, value in given.items()})


def test_a_background_that_blows_up():
    with pytest.raises(BlowUpError):
        FourDVar(Lorenz63(dt=1), np.ones(3), 1.0, [Observations(0, np.ones(3), 1.0)], 20)
