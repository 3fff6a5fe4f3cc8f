"""The scripts of the open questions at tiny sizes, with their figures, and the study's plan."""

import numpy as np
import pytest
import xarray as xr

from coarse_linear_model import coarse_linear_model
from ensemble_twin import Filter, ensemble_twin
from further_research_ensembles import ensembles
from further_research_moist import moist
from further_research_nonlinear import nonlinear
from further_research_remarks import remarks_7_to_9
from further_research_resolution import resolution
from further_research_weak import weak
from growth_patterns import growth_patterns
from largest_growth import largest_growth
from moist_vectors import moist_vectors
from observations import observations
from remarks import remarks
from tests.support.atmospheres import LEVELS, weather
from tests.support.plans import plan
from tests.support.toys import synthetic_planet
from tlpipe import netcdf
from tlpipe.datasets.nonlinear import trajectory
from tlpipe.datasets.perturbations import lagged, truth
from tlpipe.numerics.spectral.sphere import Sphere
from weak_twin import _runs_to_reach, weak_twin


def lorenz(steps, every, members=2):
    return trajectory({"name": "Lorenz96"}, None, 0, "test", members, 500, steps, every)


def planet(steps):
    model = {"name": "QG", "hyperdiffusion_days": 2.0}
    return trajectory(model, synthetic_planet(21), 0, "test", 1, 0, steps, steps)


@pytest.fixture
def stored(tmp_path):
    def through_a_file(data):
        netcdf.write(data, tmp_path / "result.nc", {})
        return netcdf.read(tmp_path / "result.nc")

    return through_a_file


def words(figure):
    return " ".join(
        [*(ax.get_title() for ax in figure.axes), figure.get_supxlabel().replace("\n", " ")]
    )


def test_the_study_is_outside_all_and_refuses_no_config_for_it():
    planned = plan("{lorenz96: {size: 1000, dt: 0.02}, qg: {truncation: 42, dt: 900}}")
    ours = [target for target in planned.descriptions if target.startswith("further_research")]
    assert len(ours) == 6
    assert not planned.files("further_research")
    modified = [target for target in ours if planned.descriptions[target].basis != "our own"]
    assert modified == ["further_research_remarks"]  # which shares its settings with `all`
    changed = plan("lorenz96: {forcing: 9}").descriptions
    assert changed["further_research_weak"].basis == "our own, modified"


def test_small_moist_twins_follow_the_moist_linear_model_and_not_the_dry(stored):
    sphere = Sphere(10)
    axes = xr.Dataset(coords={"level": LEVELS, "lat": sphere.lat, "lon": sphere.lon})
    fields = weather(axes.level, axes.lat, axes.lon)
    fields |= {"z": fields["z"] / 9.80665, "q": 1.2 * fields["q"]}
    analysis = xr.Dataset(fields).transpose("level", "lat", "lon")
    surface = xr.Dataset({"orography": 0 * analysis.t[0]})
    model, box = {"truncation": 10, "levels": 6}, {"south": 0, "north": 30, "west": 0, "east": 60}
    found = stored(moist_vectors(analysis, surface, 0, model, box, 1, 1, [0.2, 1], 0, 10))
    assert found.rain[1] > found.rain[0] > 0
    dry, wet = abs(found.twins_by_size[1, :, 0] / found.linear[1, :, 0] - 1)
    assert wet < 0.01 < dry
    assert found.twins_by_size[1, 1, 0] > found.twins_by_size[1, 0, 0]
    missed = 100 * (1 - found.twins[1, 0, 0] / found.twins[1, 1, 0])
    assert f"and {missed:.1f}% of the moist" in words(moist(found))
    assert found.cape[1] > found.real_cape
    growth = found.twins / found.twins_at_start
    assert (abs(np.log(growth)) > 0.01).all()
    assert [text.get_text() for text in moist(found).axes[1].texts] == [
        f"{value:.1f}" for value in growth[1, :, 0].values
    ]


def test_the_nonlinear_vector_starts_from_the_linear_one_and_then_beats_it(stored):
    found = stored(largest_growth(lorenz(40, 40), [1e-4, 5], starts=2))
    np.testing.assert_allclose(found.growth[:, 0] / found.singular_value, 1, rtol=1e-3)
    assert (found.growth[:, 1, 1] > 1.1 * found.growth[:, 1, 0]).all()
    np.testing.assert_allclose(found.iterated_growth, found.growth[..., 1], rtol=0.03)

    control = planet(3)
    qg = stored(largest_growth(control, [0.01], starts=1))
    patterns = stored(growth_patterns(control, qg, 0.01))
    assert abs(patterns.similarity) == pytest.approx(1, abs=0.01)
    assert "5 of 5 searches" in words(nonlinear(found, qg, patterns, synthetic_planet(21)))


def test_the_floor_is_that_of_the_resolution(stored):
    control = planet(8)
    same, lower = (
        stored(coarse_linear_model(control, lagged(control, 8), synthetic_planet(n), 5))
        for n in (21, 15)
    )
    assert same.floor.max() < 1e-13
    assert same.smooth.max() < 1e-13
    np.testing.assert_allclose(same.coarse, same.fine, atol=1e-13)
    assert lower.floor.min() > 100 * lower.fine[:, -1].max()
    np.testing.assert_allclose(lower.coarse[:, -1], lower.floor, rtol=0.05)
    assert "that T15 has" in words(resolution(lower))


def test_the_weak_constraint_reaches_scipys_minimum_and_finds_the_bias(stored):
    control, B = lorenz(30, 10), {"error": 1.0, "correlation_length": 1.0}
    real, Q = truth(control, 0, "test", B), {"error": 2.0, "correlation_length": 10.0}
    seen = observations(real, 0, "test", [10, 20, 30], spacing=1, error=0.1)
    solvers = {
        name: {"name": name, "inner_tolerance": 0.1} for name in ("Incremental", "FixedPoint")
    }
    found = stored(weak_twin(control, real, seen, B, Q, 2.0, 20, solvers))
    assert found.distance.max() < 1e-4
    assert (found.runs_to_minimum < 0.7 * found.runs).all()
    np.testing.assert_allclose(found.model_error, 2, atol=0.6)
    assert (found.error < found.strong_error).all()
    assert list(weak([found], 600).axes[0].lines[1].get_ydata()) == [100]


def test_a_case_reaches_the_minimum_when_it_comes_to_stay():
    distance = np.array([[1, 1, 1], [1e-4, 1e-4, 1e-4], [1e-5, 0.1, 1e-5], [1e-6, 1e-4, np.nan]])
    runs = np.c_[[2, 10, 20, 30]] + np.arange(3)
    np.testing.assert_array_equal(_runs_to_reach(distance, runs), [10, 31, np.nan])


def test_both_covariances_fit_the_errors_on_a_short_window(stored):
    control, B = lorenz(5, 5, members=12), {"error": 1.0, "correlation_length": 1.0}
    real = truth(control, 0, "test", B)
    seen = observations(real, 0, "test", [5], spacing=1, error=0.5)
    found = stored(remarks(control, real, seen, B, {"Exact gradient": {"name": "ExactGradient"}}))
    assert found.scaled_error_standard.mean() == pytest.approx(1, abs=0.2)  # 3 standard errors
    np.testing.assert_allclose(
        found.scaled_error_quadrature, found.scaled_error_standard, rtol=0.05
    )
    assert "12 Lorenz 96 cases" in words(remarks_7_to_9(found, 600))


def test_the_filter_gives_kalmans_mean_and_covariance(rng):
    X, y = rng.standard_normal((1, 9, 6)), rng.standard_normal((1, 3))
    (after,) = X + Filter(slice(0, None, 2), 0.5, np.ones((6, 6))).terms(X, y).sum(axis=-1)
    P, H, mean = np.cov(X[0].T), np.eye(6)[::2], X[0].mean(axis=0)
    K = P @ H.T @ np.linalg.inv(H @ P @ H.T + 0.25 * np.eye(3))
    np.testing.assert_allclose(after.mean(axis=0), mean + K @ (y[0] - H @ mean))
    np.testing.assert_allclose(np.cov(after.T), P - K @ H @ P)


def test_the_usual_estimate_is_exact_only_at_first_and_quadrature_always(stored):
    control = lorenz(100, 5)
    found, part = (
        stored(ensemble_twin(run, 0, 20, 5, 10, [0, 50], 2, 1.0, 1.03, 6.0))
        for run in (control, control.isel(member=[1]))
    )
    assert found.forced_error.max() < 1e-12
    np.testing.assert_allclose(found.exact.sum("observation"), found.change)
    np.testing.assert_allclose(found.usual[0, 0], found.exact[0, 0], atol=1e-11)
    assert found.usual_error[:, 1].min() > 0.1
    np.testing.assert_allclose(part.exact, found.exact.isel(member=[1]), atol=1e-9)
    assert "20 members and 20 observations" in words(ensembles(found))
