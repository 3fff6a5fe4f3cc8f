"""Sensitivity, singular vectors, spectra, directions and parameters, as a config asks for them."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from adjoint_figure import adjoint_figure
from tests.methods.test_sensitivity import NO_ADJOINT, forecast, jacobian
from tests.support.experiments import Made
from tests.support.plans import given, plan
from tlpipe import netcdf
from tlpipe.assessment import assess
from tlpipe.errors import InputError
from tlpipe.job.script import arguments
from tlpipe.models import load_model
from tlpipe.storage.files import read_csv

L96 = "model: {name: lorenz96, spin_up: 2}, members: 2, length: 0.4, interval: 0.2, norm: 1"
BOX = "region: {component: [10, 19]}"
# Two values circle round each other and grow, and the others decay.
LINEAR = """
dt, growth = 0.5, 1.1
c, s = np.cos(1), np.sin(1)
A = np.diag([0, 0, 0.8, 0.5])
A[:2, :2] = growth * np.array([[c, -s], [s, c]])
last = np.arange(4) == 3
def initial_state(rng): return rng.normal(size=4)
def step(X): return A @ X
def tangent(X, x): return A @ x
def cubes(X): return (X**3).sum()
"""


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(name):
    return read_csv(Path(f"results/tables/experiment_a_{name}.csv"))


def column(rows, name, **where):
    return np.array([float(r[name]) for r in rows if all(r[k] == v for k, v in where.items())])


def mine(file, more=""):
    return f"models: {{m: {{file: {file}, spin_up_steps: 40, timing_limit: 0{more}}}}}"


@pytest.mark.parametrize("jobs", ["", pytest.param("jobs: {members: 1}", marks=pytest.mark.slow)])
def test_all_three_sections_with_a_vector_followed_beyond_its_time(jobs):
    mask = np.abs(np.arange(40) - 14.5) < 5
    xr.Dataset({"box": ("x", mask * 1)}).to_netcdf("box.nc")
    xr.Dataset({"state": ("component", np.full(40, 2.0))}).to_netcdf("truth.nc")
    made = Made(
        f"{L96.replace('0.4', '0.6')}, perturbation: singular_vector, runs: standard,"
        f"sensitivity: {{aspect: error, verifying: truth.nc, {BOX}}}, lyapunov: {{length: 0.5}},"
        "singular_vectors: {count: 2, length: 0.4, region: box.nc}",
        jobs,
    )
    X, Y = (made.states(made.rows[0], run) for run in ("control", "perturbed"))
    _, values, vectors = np.linalg.svd([jacobian(forecast, start)[mask] for start in X[0]])
    np.testing.assert_allclose(column(table("singular_values"), "value"), values[:, :2].ravel())
    np.testing.assert_allclose(abs(np.vecdot(Y[0] - X[0], vectors[:, 0])), 1)

    change = ((Y[-1] - 2) ** 2 - (X[-1] - 2) ** 2)[:, mask].sum(axis=1)
    for name in "true_change", "estimate":
        np.testing.assert_allclose(column(table("sensitivity"), name, run="optimal"), change)
    assert column(table("lyapunov"), "exponent").sum() == pytest.approx(-40, abs=1e-3)


def test_a_users_swept_parameter_own_aspect_and_mask_without_an_adjoint(model_file):
    made = Made(
        "model: {name: m, growth: [1.1, 1]}, members: 1, length: 1, norm: [1, 2], runs: standard,"
        "sensitivity: {aspect: cubes}, singular_vectors: {count: 2, region: last},"
        "lyapunov: {count: 3, length: 200}",
        mine(model_file(LINEAR)),
    )
    assert len(table("lyapunov")) == 6  # the norm does not bear on it
    for growth in 1.1, 1:
        exponents = column(table("lyapunov"), "exponent", growth=str(growth))
        np.testing.assert_allclose(exponents, 2 * np.log([growth, growth, 0.8]), atol=1e-6)
    np.testing.assert_allclose(column(table("singular_values"), "value"), [0.25, 0, 0.25, 0])
    assert column(table("sensitivity"), "relative_error", run="optimal").max() < 1e-5
    X, Y = (made.states(made.rows[0], run)[-1] for run in ("control", "perturbed"))
    assert column(table("sensitivity"), "true_change")[0] == pytest.approx((Y**3 - X**3).sum())


@pytest.mark.slow
def test_the_adjoint_is_the_linear_models_and_the_figures_are_drawn(model_file):
    made = Made(
        "model: m, linear_model: {name: m, growth: [1.1, 2]}, members: 2, length: 1, norm: 1, "
        "runs: standard, sensitivity: {aspect: mean, region: {component: 0}}, "
        "singular_vectors: {}, lyapunov: {}",
        mine(model_file(LINEAR)),
    )
    rows = table("sensitivity")
    true, own, other = (
        column(rows, name, run="standard", linear_model_growth=growth)
        for name, growth in [("true_change", "2"), ("estimate", "1.1"), ("estimate", "2")]
    )
    np.testing.assert_allclose([own, other], [true, true * (2 / 1.1) ** 2])
    for section in "sensitivity", "singular_vectors", "lyapunov":
        job = given(made.plan, f"results/figures/experiment_a_{section}.png")
        assert adjoint_figure(**arguments(job)).axes


def test_bred_and_climatological_directions(model_file):
    text = LINEAR.replace("1.1", "1")
    made = Made(
        "model: m, members: 3, length: 1, norm: 2, perturbation: [random, bred, climatology],"
        "breeding: {interval: 1}, runs: standard",
        mine(model_file(text)),
    )
    (X, x), (bred_X, bred), (_, climatology) = (
        (made.states(row)[0], (made.states(row, "perturbed") - made.states(row))[0])
        for row in made.rows
    )
    np.testing.assert_array_equal(bred_X, X)
    # Both lie in the plane of the motion, in which white noise does not.
    for direction in bred, climatology:
        np.testing.assert_allclose(np.linalg.norm(direction[:, :2], axis=1), 2)
    assert abs(x[:, 2:]).min() > 1e-3 > abs(bred[:, 2:]).max() > 0


@pytest.mark.parametrize("kind", ["singular_vector", "climatology", "bred"])
def test_an_assessment_takes_each_direction(model_file, kind):
    """Along all three, and not along white noise, the growth is that of the leading pair."""
    settings = {"steps": 10, "spin_up_steps": 240, "members": 2, "sizes": [1], "points": 1}
    file = model_file(LINEAR)
    found = assess(file, quiet=True, perturbation=kind, parameters={"growth": 1}, **settings)
    norms = found["true_norm"].sel(run="standard", iteration=1).values
    np.testing.assert_allclose(norms, norms.flat[0], rtol=1e-6)


def test_parameters_reach_what_the_file_derives_and_its_child_process(model_file):
    text = f"{LINEAR}\nisolated = True"
    model = load_model(model_file(text), {"growth": 3, "dt": 2})
    assert np.linalg.norm(model.step(np.eye(4)[0])) == pytest.approx(3)
    assert model.dt == 2


@pytest.mark.parametrize(
    ("text", "parameters", "message"),
    [
        ("", {"grwth": 1}, "Did you mean growth"),
        ("", {"growth": "fast"}, "Give a value of that kind"),
        ("", {"last": 1}, "is a ndarray"),
        ("", {"A": 1}, "is a ndarray"),
        ("growth *= 2", {"growth": 1}, "more than one place"),
        ("idle = 1", {"idle": 2}, "never uses it"),
    ],
)
def test_a_parameter_that_would_not_take_effect_is_refused(model_file, text, parameters, message):
    with pytest.raises(InputError, match=message):
        load_model(model_file(LINEAR + text + "\nused = last"), parameters)


@pytest.mark.slow
def test_a_swept_time_step_keeps_the_clock(model_file):
    text = "dt = 0.1\ndef initial_state(rng): return np.zeros(2)\n"
    text += "def tendency(X, t): return np.full(2, t)"
    made = Made(
        "model: {name: m, dt: [0.1, 0.05]}, members: 1, length: 1, norm: 1, runs: standard",
        mine(model_file(text)),
    )
    for row in made.rows:
        np.testing.assert_allclose(made.states(row)[-1, 0, :2], 5**2 / 2)
    assert netcdf.read("results/experiments/experiment_a/diagnostics/sweep.nc").sizes["dt"] == 2


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (
            "sensitivity: {aspect: mean, region: {component: [50, 60]}}",
            "sensitivity: The region has no",
        ),
        ("singular_vectors: {region: {lat: [0, 9]}}", "vectors: The region has lat, which is no"),
        ("singular_vectors: {region: {component: [1, 2, 3]}}", "one value or a range"),
        ("singular_vectors: {count: 41}", "count is 41, but the state has only 40"),
        ("singular_vectors: {length: 0.015}", "singular_vectors.length is 0.015"),
        ("singular_vectors: {initial_norm: [u]}", "initial_norm has 'u'"),
        ("singular_vectors: {cont: 3}", "Did you mean experiments.a.singular_vectors.count"),
        ("sensitivity: {aspect: energy}", "Make it mean, mean_square or error"),
        ("sensitivity: {aspect: error}", "as `verifying`"),
        ("sensitivity: {aspect: mean}, runs: {standard: {inverse: true}}", "no adjoint run for"),
        ("lyapunov: {transient: 0.4}", "leaves nothing"),
        ("lyapunov: {length: 9e6}, model: {name: lorenz96, size: 900}", "years of CPU time"),
        ("perturbation: bred, breeding: {interval: 1}", "take 20 of a spin-up of 2"),
        ("breeding: {cycles: 3}", "no use without"),
        ("lyapunov: {}}, a_lyapunov: {model: lorenz63, length: 1, norm: 1", "Rename one"),
        ("model: m, sensitivity: {aspect: mean}", "needs an adjoint.*2001 values"),
        ("model: m, perturbation: singular_vector", "needs an adjoint"),
    ],
)
def test_refusals_come_before_any_job(model_file, entry, message):
    large = mine(model_file(NO_ADJOINT.replace("40", "2001")))
    base = L96.partition("}, ")[2] if "model" in entry.partition("a_lya")[0] else L96
    with pytest.raises(InputError, match=message):
        plan(f"experiments: {{a: {{{base}, {entry}}}}}\n{large}")
