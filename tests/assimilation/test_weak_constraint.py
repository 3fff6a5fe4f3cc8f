import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import least_squares

from tests.assimilation.test_assimilation import correlated
from tests.support.toys import Henon
from tlpipe.assimilation import (
    ExactGradient,
    FixedPoint,
    FourDVar,
    Incremental,
    Merged,
    Observations,
    SquareRoot,
    analysis_covariance,
    observation_impact,
    solve,
)
from tlpipe.errors import InputError
from tlpipe.models import Lorenz96, StepModel
from tlpipe.numerics.rk4 import rk4

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def forced_run(model, X, eta, steps):
    states = [X]
    for _ in range(steps):
        if isinstance(model, StepModel):
            states.append(model.step(states[-1]) + eta * model.dt)
        else:
            states.append(rk4(lambda _, X: model.tendency(X) + eta, states[-1], model.dt))
    return np.array(states)


class Biased:
    """The truth has a forcing that the model lacks, and is observed at three times."""

    def __init__(self, model, spread, times):
        rng, n = np.random.default_rng(0), model.size
        self.model, self.times, self.spread = model, times, spread
        self.B, self.Q = correlated(n, spread**2), correlated(n, (4 * spread) ** 2)
        truth = model.run(model.initial_state(rng), 300)
        self.background = rng.multivariate_normal(truth, self.B)
        self.y = rng.normal(forced_run(model, truth, 3 * spread, times[-1])[times], spread / 5)

    def problem(self, B, Q):
        pairs = zip(self.times, self.y, strict=True)
        seen = [Observations(n * self.model.dt, y, (self.spread / 5) ** 2) for n, y in pairs]
        return FourDVar(self.model, self.background, B, seen, self.times[-1], Q=Q)

    def minimum(self, B):
        """By SciPy, from the definition of the cost."""

        def misfit(both):
            X, eta = np.split(both, 2)
            departure = self.y - forced_run(self.model, X, eta, self.times[-1])[self.times]
            prior = [] if B is None else np.linalg.solve(np.linalg.cholesky(B), X - self.background)
            error = np.linalg.solve(np.linalg.cholesky(self.Q), eta)
            return np.r_[prior, error, departure.ravel() * 5 / self.spread]

        start = np.r_[self.background, 0 * self.background]
        return least_squares(misfit, start, "3-point", xtol=1e-15, ftol=1e-15, gtol=1e-15)


@pytest.mark.parametrize("with_b", [True, False])
@pytest.mark.parametrize(
    "case", [(Lorenz96(size=5), 0.5, [0, 4, 8]), (Henon(), 0.01, [0, 1, 2])], ids=["rk4", "step"]
)
def test_all_solvers_reach_the_minimum_that_scipy_finds(case, with_b):
    twin = Biased(*case)
    B, n = twin.B if with_b else None, twin.model.size
    best, problem = twin.minimum(B), twin.problem(B, twin.Q)
    assert best.x[n:].mean() > twin.spread
    safeguarded = [Incremental(line_search=True), FixedPoint(newton=True, trust_radius=twin.spread)]
    for solver in Incremental(), FixedPoint(), Merged(), ExactGradient(), *safeguarded:
        analysis = solve(problem, solver, tolerance=1e-9)
        found = np.r_[analysis.state, analysis.model_error]
        np.testing.assert_allclose(found, best.x, atol=1e-5 * twin.spread, err_msg=str(solver))
        assert analysis.history.cost[-1] == pytest.approx(best.cost)
    assert problem.cost(analysis.state, analysis.model_error) == pytest.approx(best.cost)
    run = forced_run(twin.model, analysis.state, analysis.model_error, problem.steps)
    np.testing.assert_allclose(analysis.trajectory, run)
    gauss_newton = np.linalg.inv(best.jac.T @ best.jac)[:n, :n]
    np.testing.assert_allclose(
        analysis_covariance(analysis), gauss_newton, atol=0.02 * gauss_newton.max()
    )


def test_q_takes_the_forms_of_b_and_a_small_one_is_the_strong_constraint():
    twin = Biased(Lorenz96(size=5), 0.5, [0, 4, 8])
    forms = twin.Q, sparse.csr_array(twin.Q), SquareRoot(np.linalg.cholesky(twin.Q)), 1e-12, None
    dense, itself, root, small, none = (solve(twin.problem(twin.B, Q), Merged()) for Q in forms)
    for other in itself, root:
        np.testing.assert_allclose(other.model_error, dense.model_error, atol=1e-6)
    np.testing.assert_allclose(small.state, none.state, atol=1e-6)
    assert not none.model_error.any()
    with pytest.raises(InputError, match="Give it a Q"):
        none.problem.cost(none.state, dense.model_error)
    with pytest.raises(InputError, match=r"Q has shape \(2,\)"):
        twin.problem(twin.B, [1, 1])


def test_impacts_sum_to_the_change_in_a_forecast_that_keeps_the_model_error():
    twin = Biased(Lorenz96(size=5), 0.5, [0, 4, 8])
    analysis, truth = solve(twin.problem(twin.B, twin.Q), FixedPoint()), twin.y[-1]
    impact = observation_impact(analysis, truth, 20)
    after = forced_run(twin.model, analysis.state, analysis.model_error, 20)[-1] - truth
    before = twin.model.run(twin.background, 20) - truth
    assert impact.exact[-1].sum() == pytest.approx(after @ after - before @ before, rel=1e-9)
