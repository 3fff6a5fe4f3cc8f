"""Which solver converges when: thesis remark 5, and its opposite."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

from remark5 import remark5
from solver_curves import median_runs
from tests.assimilation.test_assimilation import Twin, sensitivity_problem
from thesis_scores import share_found
from tlpipe.assimilation import (
    FixedPoint,
    FourDVar,
    Incremental,
    Observations,
    observation_impact,
    solve,
)
from tlpipe.assimilation.linear import newton_run
from tlpipe.assimilation.stability import spectral_radii
from tlpipe.claims.values import UntestedError
from tlpipe.datasets import nonlinear, runs
from tlpipe.errors import InputError
from tlpipe.methods.stage_trajectory import run_stages
from tlpipe.models import Lorenz96, TrilinearLorenz96

pytestmark = pytest.mark.filterwarnings("ignore::tlpipe.errors.ConvergenceWarning")


def cases(rng, count, norm):
    model = Lorenz96()
    X = model.run(np.array([model.initial_state(rng) for _ in range(count)]), 500)
    return model, X, np.array([model.random_perturbation(rng, norm) for _ in range(count)])


def found(model, X, x, steps, solver):
    analysis = solve(sensitivity_problem(model, X, x, steps), solver, max_runs=1200)
    return (model.norm(analysis.state - X - x) < 0.01 * model.norm(x)).sum()


def test_remark_5_and_the_trust_radius(rng):
    six = cases(rng, 6, 10)
    assert (found(*six, 40, FixedPoint()), found(*six, 40, Incremental())) == (6, 0)
    assert found(*six, 60, FixedPoint()) < found(*six, 60, FixedPoint(trust_radius=10)) == 6


def test_the_study_credits_a_solver_only_with_what_its_budget_pays_for(rng):
    control = nonlinear.trajectory({"name": "Lorenz96"}, None, 0, "test", 1, 500, 40, 40)
    run = runs.from_dataset(control)
    x = run.model.random_perturbation(rng, 1)
    truth = nonlinear.rerun(control, run, run.states[0] + x)
    solvers = {"ours": {"name": "FixedPoint"}}
    data = remark5(control, truth, [40], solvers, max_runs=300)
    problem = sensitivity_problem(run.model, run.states[0], x, 40)
    history = solve(problem, FixedPoint(), max_runs=300).history
    assert history.runs[-1] > 300
    for budget in 60, 100, 300:
        expected = run.model.norm(history.increment[history.runs <= budget][-1] - x)
        assert data["error"].isel(solver=0).sel(runs=budget).item() == pytest.approx(expected)
    assert share_found(data, "ours") == 1
    assert share_found(data.sel(runs=[0, 60]), "ours") == 0
    with pytest.raises(UntestedError, match="holds no window"):
        share_found(data.assign_coords(window=[0.2]), "ours")


def test_a_few_successes_give_no_median_cost():
    runs = np.array([[[10, 20, np.nan], [5, np.nan, np.nan]]])
    window = xr.Variable("window", [0.1, 0.2], {"units": "1"})
    coords = {"window": window, "name": ("solver", ["Incremental"])}
    ax = Figure().subplots()
    median_runs(ax, xr.DataArray(runs, coords, ["solver", "window", "member"]))
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), [20, np.nan])


def test_the_trust_radius_bounds_the_move_at_each_time(qg, rng):
    X = qg.initial_state(rng)
    problem = FourDVar(qg, X, 1.0, [Observations(0, X, 1.0)], 2)
    increment = problem._path.plus(problem._path, -1)
    sizes = np.arange(9.0)
    increment.stages[:] = [qg.random_perturbation(rng, size) for size in sizes]
    moved = FixedPoint(trust_radius=3)._move(problem, problem._path, increment)
    np.testing.assert_allclose(qg.norm(moved.stages - problem._path.stages), sizes.clip(max=3))
    for radius in 0, -1, np.nan:
        with pytest.raises(InputError, match="trust_radius"):
            FixedPoint(trust_radius=radius)


def test_impacts_follow_a_trajectory_that_was_held_back():
    twin = Twin(Lorenz96(size=8), cubic=False)
    impact = observation_impact(solve(twin.problem, FixedPoint(trust_radius=0.2)), twin.truth, 20)
    np.testing.assert_allclose(impact.exact.sum(-1), impact.change, rtol=1e-9)


def test_with_a_line_search_the_cost_never_rises(lorenz):
    problem = sensitivity_problem(*lorenz, 40)
    plain, safe = (
        solve(problem, Incremental(line_search=search), iterations=5).history.cost
        for search in (False, True)
    )
    assert (np.diff(plain, axis=0) > 0).any()
    assert (np.diff(safe, axis=0) < 0).all()


@pytest.mark.parametrize(("model", "J"), [(Lorenz96(), 1), (TrilinearLorenz96(), 2)])
def test_newtons_update_squares_the_error_of_the_trajectory(model, J, rng):
    X, x = model.run(model.initial_state(rng), 300), model.random_perturbation(rng, 3)
    control = run_stages(model, X, 20)
    true = run_stages(model, X + x, 20).plus(control, -1)
    errors = [
        np.abs(newton_run(control, true.plus(true, off), x, J).stages - true.stages).max()
        for off in (1e-2, 1e-3)
    ]
    assert errors[0] / errors[1] == pytest.approx(100, rel=0.05)


def rates(analysis, count):
    """The factor by which each case's residual fell in each of its last iterations."""
    residual = analysis.history.residual
    last, case = residual.argmin(axis=0), np.arange(residual.shape[1])
    return (residual[last, case] / residual[last - count, case]) ** (1 / count)


def test_with_noise_the_minimum_can_repel_the_fixed_point_but_not_newtons_update(rng):
    model, X, x = cases(rng, 8, 10)
    seen = Observations(0.5, rng.normal(model.run(X + x, 50), 0.5), 0.25)
    problem = FourDVar(model, X, 2.5, [seen], 50)
    best = solve(problem, Incremental(line_search=True, inner_tolerance=1e-4), tolerance=1e-7)
    radii = spectral_radii(best)
    assert best.converged.all()

    plain = solve(problem, FixedPoint(inner_tolerance=1e-5), tolerance=1e-7, iterations=30)
    attracts = radii["fixed_point"] < 1
    assert 0 < attracts.sum() < 8
    assert (plain.history.residual[-1, ~attracts] > 1e-2).all()
    np.testing.assert_allclose(
        rates(plain, 10)[attracts], radii["fixed_point"][attracts], atol=0.05
    )
    assert np.median(abs(rates(best, 4) - radii["gauss_newton"])) < 0.03

    newton = solve(problem, FixedPoint(newton=True, inner_tolerance=0.1), tolerance=1e-6)
    assert newton.converged.all()
