import numpy as np
import pytest
import xarray as xr

from lagged_distance import lagged_distance
from linear_integration import linear
from observations import observations
from pairs import pairs
from reforecast import reforecast
from relinearization import relinearized
from streamfunction import streamfunction
from tests.support.toys import synthetic_planet
from tlpipe.datasets.indices import indices
from tlpipe.datasets.nonlinear import trajectory
from tlpipe.datasets.perturbations import lagged, perturbed_by_norm, truth
from tlpipe.datasets.twin import problem
from tlpipe.methods import Trajectory, relinearize
from tlpipe.models import Lorenz96


def control(members=3, seed=0, experiment="test", steps=20):
    return trajectory({"name": "Lorenz96"}, None, seed, experiment, members, 100, steps, 5)


def test_a_member_depends_on_seed_experiment_and_index_alone():
    def states(members, seed=0, experiment="test"):
        run = control(members, seed, experiment)
        return perturbed_by_norm(run, seed, experiment, 10).state.values

    np.testing.assert_array_equal(states(5)[:, :2], states(2))
    for other in states(2, seed=1)[:, 0], states(2, experiment="other")[:, 0], states(2)[:, 1]:
        assert np.abs(other - states(2)[:, 0]).max() > 1


def test_the_lagged_run_is_the_control_later_on():
    run = control()
    for lag in 3, 10, 20, 33:
        expected = Lorenz96().run(run.state.values, lag)
        np.testing.assert_array_equal(lagged(run, lag).state, expected)


def test_the_reforecast_of_a_converged_inverse_is_the_perturbed_run():
    run = control()
    perturbed = perturbed_by_norm(run, 0, "test", 10)
    estimate = relinearized(run, perturbed, 12, "constant", inverse=True)
    found = indices(run, perturbed, reforecast(run, estimate))
    np.testing.assert_allclose(found.true_norm[0], 10)
    assert found.relative_error.sel(iteration=1).min() > 1e-2
    assert found.relative_error.sel(iteration=12).max() < 1e-4


def test_relaxation_is_a_rate_per_day_in_qg(qg):
    spec, data = {"name": "QG"}, synthetic_planet(21)
    run = trajectory(spec, data, 0, "test", 1, 0, 2, 2)
    perturbed = perturbed_by_norm(run, 0, "test", 1)
    X, x = Trajectory(qg, run.state.values, 2), (perturbed.state - run.state).values[0]
    expected = relinearize(X, x, 1, relaxation=3 / 86400).increments
    found = relinearized(run, perturbed, 1, "zero", relaxation=3).increment
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_divergence_reaches_the_indices():
    run = control(steps=200)
    perturbed = perturbed_by_norm(run, 0, "test", 10)
    found = indices(run, perturbed, relinearized(run, perturbed, 5, "zero"))
    assert found.diverged_at.sel(iteration=5).notnull().all()
    assert (found.similarity.isnull() == (found.lead_time >= found.diverged_at)).all()
    exact = indices(run, perturbed, linear(run, perturbed, "midpoint"))
    assert exact.diverged_at.isnull().all()
    assert exact.relative_error.max() < 1e-13


def test_a_twin_has_the_errors_that_its_4d_var_assumes():
    run, B = control(members=400), {"error": 2.0, "correlation_length": 1.5}
    real = truth(run, 0, "test", B)
    errors = (real.state - run.state).values[0]
    covariance = [np.mean(errors * np.roll(errors, lag, axis=1)) for lag in range(3)]
    np.testing.assert_allclose(covariance, 4 * np.exp(-np.arange(3) / 1.5), atol=0.15)

    seen = observations(real, 0, "test", steps=[5, 10], spacing=4, error=0.5)
    posed = problem(run, seen, B)
    # At the truth, twice the cost is chi-squared with 40 + 20 degrees of freedom.
    assert 2 * posed.cost(real.state.values[0]).mean() == pytest.approx(60, abs=2)


def test_lagged_distances_under_constant_acceleration():
    run = control(members=1)
    run["state"].values[:] = np.arange(5.0)[:, None, None] ** 2 / 40**0.5
    distance = lagged_distance(run, max_lag_steps=10)
    np.testing.assert_allclose(distance.lag, [0.05, 0.1])
    np.testing.assert_allclose(
        distance[["least", "mean", "greatest"]].to_array(), [[3, 4], [5, 8], [7, 12]]
    )


def test_many_pairs_agree_with_the_chain_on_one_of_them():
    planet = synthetic_planet(7)
    long = trajectory({"name": "QG"}, planet, 0, "test", 1, 0, 48, 2)
    found = pairs(long, lag_steps=4, steps=6, every=3, iterations=2).isel(member=21)
    start = long.isel(lead_time=21, member=0)
    one = trajectory({"name": "QG"}, planet, 0, "test", 1, 0, 6, 3, start)
    other = lagged(one, 4)
    for k, run in (0, linear(one, other, "control")), (2, relinearized(one, other, 2)):
        expected = indices(one, other, run).similarity[-1, :, 0]
        np.testing.assert_allclose(found.similarity[k], expected, rtol=1e-12)
    last = {"level": 500, "iteration": 2}
    maps = streamfunction(one, other, run, run).sel(last)
    area = np.cos(np.radians(maps.lat))
    cosine = xr.corr(maps.truth, maps.iterated, weights=area)
    assert 1 - found.map_similarity[2].item() == pytest.approx(1 - cosine.item(), rel=0.02)
