"""Sensitivity, regional singular vectors and spectra, against complex-step Jacobians."""

import numpy as np
import pytest
import xarray as xr

from tlpipe.datasets.field_space import FieldSpace
from tlpipe.errors import InputError
from tlpipe.figures.adjoints import lyapunov_figure, sensitivity_figure, singular_vectors_figure
from tlpipe.methods import (
    Linearization,
    Trajectory,
    forecast_sensitivity,
    leading_singular_vectors,
    lyapunov_exponent,
    lyapunov_spectrum,
    relinearize,
    relinearize_stepwise,
)
from tlpipe.methods.lyapunov import kaplan_yorke
from tlpipe.methods.sensitivity import sensitivity_of
from tlpipe.methods.singular_vectors import singular_vectors_of
from tlpipe.models import Lorenz63, TrilinearLorenz96, load_model
from tlpipe.models.base import space_of
from tlpipe.operators.aspects import aspect_of
from tlpipe.operators.operator import Operator
from tlpipe.operators.regions import final_root, initial_root, inside

STEPS, BOX = 40, {"component": [10, 19]}
NO_ADJOINT = """
dt, batched = 0.01, True
def initial_state(rng): return rng.normal(size=40)
def tendency(X): return (np.roll(X, -1, -1) - np.roll(X, 2, -1)) * np.roll(X, 1, -1) - X + 8
"""


def forecast(X):
    def f(X):
        return (np.roll(X, -1, -1) - np.roll(X, 2, -1)) * np.roll(X, 1, -1) - X + 8

    for _ in range(STEPS):
        a = f(X)
        b = f(X + 0.005 * a)
        c = f(X + 0.005 * b)
        X = X + 0.01 / 6 * (a + 2 * b + 2 * c + f(X + 0.01 * c))
    return X


def jacobian(function, X):
    return function(X + 1e-30j * np.eye(len(X))).imag.T / 1e-30


def two_runs(model, X, x):
    return [Trajectory.run(model, start, STEPS, 10) for start in (X, X + x)]


@pytest.mark.parametrize(
    ("aspect", "J"),
    [
        ("mean", lambda F: F[..., 10:20].mean(-1)),
        ("mean_square", lambda F: (F[..., 10:20] ** 2).mean(-1)),
        ("error", lambda F: ((F[..., 10:20] - 2) ** 2).sum(-1)),
    ],
)
def test_the_gradients_and_the_estimates(lorenz, aspect, J):
    model, X, x = lorenz
    verifying = np.full(40, 2) if aspect == "error" else None
    found = forecast_sensitivity(
        *two_runs(model, X, x), aspect=aspect, region=BOX, verifying=verifying
    )
    at_X, at_Y = ([jacobian(lambda Z: J(forecast(Z)), Z) for Z in both] for both in (X, X + x))
    np.testing.assert_allclose(found.gradients["standard"], at_X, atol=1e-11)
    np.testing.assert_allclose(found.gradients["two_adjoints"], np.add(at_X, at_Y) / 2, atol=1e-11)
    np.testing.assert_allclose(found.true_change, J(forecast(X + x)) - J(forecast(X)))
    assert found.relative_errors["optimal"].max() < 1e-11 < found.relative_errors["standard"].min()


@pytest.mark.parametrize("first_guess", ["constant", "zero"])
def test_each_adjoint_is_that_of_its_own_linear_run(lorenz, first_guess):
    model, X, x = TrilinearLorenz96(), lorenz[1] / 3, lorenz[2] / 3
    control, perturbed = two_runs(model, X, x)
    runs = {
        "relinearized": {"iterations": 3, "first_guess": first_guess},
        "stepwise": {},
        "quadrature": {"points": 2},
    }
    found = forecast_sensitivity(control, perturbed, aspect="mean", region=BOX, runs=runs)
    guess = x * (first_guess == "constant")
    ends = {
        "relinearized": relinearize(control, x, 3, first_guess=guess).increments[-1, -1],
        "stepwise": relinearize_stepwise(control, x, 0).increments[-1],
        "quadrature": perturbed.states[-1] - control.states[-1],  # exact for a cubic model
    }
    for run, end in ends.items():
        np.testing.assert_allclose(found.estimates[run], end[:, 10:20].mean(-1), rtol=1e-9)


def test_members_and_a_mask_with_and_without_an_adjoint(lorenz, model_file):
    model, X, x = lorenz
    M = np.array([jacobian(forecast, start) for start in X])
    values = np.linalg.svd(M[:, 10:20], compute_uv=False)[:, :3]
    bare, flat = load_model(model_file(NO_ADJOINT)), abs(np.arange(40) - 14.5) < 5
    for one, mask in (model, BOX), (model, flat), (bare, BOX):
        found = leading_singular_vectors(Linearization(two_runs(one, X, x)[0]), 3, mask=mask)
        np.testing.assert_allclose(found.values, values, rtol=1e-7)
        np.testing.assert_allclose(found.evolved, found.initial @ M.mT, atol=1e-7)
        np.testing.assert_allclose(np.linalg.norm(found.evolved[..., flat], axis=-1), values)
    exact, slow = (forecast_sensitivity(*two_runs(m, X, x), aspect="mean") for m in (model, bare))
    for run, gradient in exact.gradients.items():
        np.testing.assert_allclose(slow.gradients[run], gradient, atol=1e-8)


def test_complex_values_and_a_gradient_that_the_file_gives(model_file):
    text = """
dt, turn = 1, np.array([1j, 2, 1 - 1j])
def initial_state(rng): return {"z": rng.normal(size=3) + 1j, "r": np.ones(2)}
def step(X): return {"z": turn * X["z"] + X["r"][0], "r": X["r"]}
def power(X): return (abs(X["z"][1:]) ** 2).mean()
def power_gradient(X): return {"z": X["z"] * [0, 1, 1], "r": np.zeros(2)}
def twice(X): return 2 * power(X)
twice_gradient = power_gradient
"""
    model = load_model(model_file(text))
    control = Trajectory.run(model, np.arange(8.0), 1)
    z = model.from_flat(control.states[-1])["z"] * [0, 1, 1]
    expected = model.to_flat({"z": np.conj([1j, 2, 1 - 1j]) * z, "r": [z.real.sum(), 0]})
    built_in = {"aspect": "mean_square", "variable": "z", "region": {"z_0": [1, 2]}}
    for options in built_in, {"aspect": "power"}:
        found = forecast_sensitivity(control, **options)
        np.testing.assert_allclose(found.gradients["standard"], expected, atol=1e-7)
    with pytest.raises(InputError, match=r"twice_gradient in mine\.py predicts"):
        forecast_sensitivity(control, aspect="twice")


def test_a_qg_gradient_and_regional_energy_on_the_grid(qg, rng):
    space, region = space_of(qg), {"lat": [30, 60], "lon": [300, 20], "level": 500}
    X, x = (qg.random_perturbation(rng, norm) for norm in (10, 1))
    control, perturbed = (Trajectory.run(qg, start, 3) for start in (X, X + x))
    data = forecast_sensitivity(control, perturbed, aspect="mean_square", region=region).to_xarray()
    psi = space.to_dataset(control.states[-1]).psi.sel(level=500, lat=slice(30, 60))
    psi = psi.sel(lon=(psi.lon >= 300) | (psi.lon <= 20))
    np.testing.assert_allclose(data.aspect, (psi**2).weighted(np.cos(np.radians(psi.lat))).mean())
    on_grid = (data.psi_gradient.sel(run="optimal") * space.to_dataset(x).psi).sum()
    assert on_grid.item() == pytest.approx(data.true_change.item(), rel=1e-9)

    halves = [final_root(space, region={"lat": ends}) for ends in ([-90, 0], [0, 90])]
    assert sum(np.sum((C @ x) ** 2) for C in halves) == pytest.approx(qg.inner(x, x))
    y = rng.standard_normal(halves[0].shape[0])
    assert y @ (halves[0] @ x) == pytest.approx(x @ halves[0].rmatvec(y))
    vectors = leading_singular_vectors(Linearization(control), 1, mask=region, tolerance=0.3)
    assert sensitivity_figure({"": data}, "experiments").axes
    assert singular_vectors_figure({"": vectors.to_xarray()}).axes


@pytest.fixture
def ocean():
    """Two variables on different grids, with land, and coordinates in single precision."""
    lat, lon = np.float32([0.1, 60.1]), np.float32([-20, -10, 0, 20.1, 30])
    temp = xr.DataArray(np.ones((2, 5)), {"latitude": lat, "longitude": lon})
    temp[0, 1] = np.nan
    fields = xr.Dataset({"temp": temp, "ice": ("cell", np.ones(3))})
    return FieldSpace(fields, {"temp": 4, "ice": 1}, {"north": temp.latitude[::-1] > 30})


def test_any_operator_between_named_fields(ocean, rng):
    A, X = rng.standard_normal((13, 13)) * np.outer(ocean.is_free, ocean.is_free), np.ones(13)
    operator = Operator(ocean, ocean, lambda X: X @ A.T, lambda _, x: x @ A.T, lambda _, y: y @ A)
    region = {"lat": [0.1, 60.1], "lon": [350, 20.1]}
    w = np.outer(np.cos(np.radians([0.1, 60.1])), [0, 1, 1, 1, 0]).ravel() * ocean.is_free[:10]
    found = sensitivity_of(operator, aspect_of(ocean, "mean", "temp", region), X)
    np.testing.assert_allclose(found.gradients["standard"], w @ A[:10] / w.sum(), rtol=1e-5)

    S, C = initial_root(ocean, {"ice": 9}), final_root(ocean, "temp", "north")
    expected = np.linalg.svd(2 * A[5:10, 10:] / 3, compute_uv=False)
    np.testing.assert_allclose(singular_vectors_of(operator, X, 3, S, C).values, expected)


@pytest.mark.parametrize(
    ("region", "names", "message"),
    [
        ({"lat": [10, 20]}, ["temp"], "no points.*latitude from 0.1 to 60.1"),
        ({"lat": 0.1, "lon": 350}, ["temp"], "no points"),  # land
        ({"lat": [60, 0]}, ["temp"], "Swap its ends"),
        ({"depth": [0, 1]}, ["temp"], "depth, which is no coordinate"),
        ({"lat": [0, 90]}, ["temp", "ice"], "where it lies in ice"),
        ("south", ["temp"], "no mask 'south'"),
    ],
)
def test_bad_regions_are_named(ocean, region, names, message):
    with pytest.raises(InputError, match=message):
        inside(ocean, region, names)


def test_the_spectrum_of_lorenz_63(rng):
    model = Lorenz63()
    control = Trajectory.run(model, model.run(rng.normal(size=(30, 3)), 1000), 2500, 2500)
    found = lyapunov_spectrum(control)
    assert found.exponents.sum() == pytest.approx(-10 - 1 - 8 / 3, abs=1e-3)  # the trace
    assert (abs(found.exponents - [0.9056, 0, -14.572]) < 4 * found.standard_errors).all()
    assert found.standard_errors.max() < 0.03
    assert found.dimension == pytest.approx(2.062, abs=0.005)
    assert lyapunov_figure({"": found.to_xarray()}).axes
    with pytest.warns(UserWarning, match="lyapunov_spectrum"):
        lyapunov_exponent(Linearization(Trajectory.run(model, np.ones(3), 2)), np.eye(3))


def test_a_stiff_map_has_its_eigenvalues_until_round_off(model_file):
    text = """
dt, R = 0.5, np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4))).Q
A = R * [1.01, 0.5, 1e-6, 1e-30] @ R.T
def initial_state(rng): return rng.normal(size=4)
def step(X): return A @ X
def tangent(X, x): return A @ x
"""
    found = lyapunov_spectrum(Trajectory.run(load_model(model_file(text)), np.ones(4), 150))
    np.testing.assert_allclose(found.exponents, 2 * np.log([1.01, 0.5, 1e-6, np.nan]), rtol=1e-6)
    assert "lost in round-off" in found.warnings[-1]


def test_the_dimension_at_its_ends():
    assert [kaplan_yorke(np.array(e), 2) for e in ([-1, -2], [1, -4], [2, 1])] == [0, 1.25, 2]
    assert np.isnan(kaplan_yorke(np.array([2, -1]), 3))
