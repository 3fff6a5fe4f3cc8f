import copy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.toys import synthetic_planet
from tlpipe.errors import InputError
from tlpipe.methods import Linearization, Trajectory, gauss
from tlpipe.models import QG
from tlpipe.numerics.spectral.sphere import Sphere

A, DAY = 6.371e6, 86400


def assert_close(actual, expected, tolerance):
    assert np.abs(actual - np.asarray(expected)).max() < tolerance * np.abs(expected).max()


def test_against_the_fortran_model(reference):
    model, truth = QG.from_dataset(reference("qg_t21.nc")), reference("qg_reference.nc")
    X = model.from_streamfunction(truth.psi.values)

    def on_grid(q):
        return Sphere(21).to_grid(np.insert(q.reshape(3, -1), 0, 0, axis=1))

    assert X.shape == (1449,)
    assert model.norm(X) == pytest.approx(13.532, abs=5e-4)
    assert_close(on_grid(X), truth.pv_anomaly, 1e-10)
    assert_close(on_grid(model.tendency(X)), truth.pv_tendency, 1e-10)
    assert_close(model.to_streamfunction(model.tendency(X)), truth.psi_tendency, 1e-10)
    assert_close(model.to_streamfunction(model.run(X, 36)), truth.psi_1day, 1e-10)


@pytest.mark.parametrize("truncation", [10, 21, 31, 42])
def test_a_rossby_haurwitz_wave_drifts_at_its_known_speed(truncation):
    planet = synthetic_planet(truncation, rough=0)
    model = QG.from_dataset(planet)
    lat, lon = np.meshgrid(np.radians(planet.lat), np.radians(planet.lon), indexing="ij")
    m, n, omega, K = 4, 5, 7e-6, 5e-6

    def barotropic(psi):
        return model.from_streamfunction(np.stack([A**2 * psi] * 3))

    shape = K * np.cos(lat) ** m * np.sin(lat)
    X = barotropic(-omega * np.sin(lat) + shape * np.cos(m * lon))
    speed = omega - 2 * (omega + 2 * np.pi / DAY) / (n * (n + 1))
    expected = barotropic(m * speed * shape * np.sin(m * lon))
    assert_close(model.tendency(X) - model.dissipation(X), expected, 1e-10)


@pytest.mark.parametrize("truncation", [21, 42])
def test_advection_conserves_energy(truncation, rng):
    planet = synthetic_planet(truncation)
    model = QG.from_dataset(planet.assign(pv_forcing=0 * planet.pv_forcing))
    X = model.initial_state(rng)
    psi = Sphere(truncation).to_spectrum(model.to_streamfunction(X))[:, 1:].ravel()
    loss = psi @ model.dissipation(X)
    assert loss > 0  # the energy is -ψ q′ / 2
    assert psi @ model.tendency(X) == pytest.approx(loss, rel=1e-10)


def test_each_damping_has_its_own_time_scale():
    """-D(ψ) of Marshall and Molteni for one harmonic, with a different amplitude on each level."""
    planet = synthetic_planet(21, rough=0)
    model, n = QG.from_dataset(planet), 5
    lat, lon = np.meshgrid(np.radians(planet.lat), np.radians(planet.lon), indexing="ij")
    psi = np.multiply.outer([3e6, -1e6, 2e6], np.cos(lat) ** 4 * np.sin(lat) * np.cos(4 * lon))
    upper, lower = (psi[0] - psi[1]) / 700e3**2, (psi[1] - psi[2]) / 450e3**2
    stretching, vorticity = np.array([-upper, upper - lower, lower]), -n * (n + 1) / A**2 * psi
    relaxation = stretching / (25 * DAY)
    ekman_drag = np.array([0, 0, 1])[:, None, None] * vorticity / (3 * DAY)
    diffusion = (n * (n + 1) / (21 * 22)) ** 4 * (vorticity + stretching) / (8 * DAY)
    expected = Sphere(21).to_spectrum(-relaxation - ekman_drag - diffusion)[:, 1:].ravel()
    assert_close(model.dissipation(model.from_streamfunction(psi)), expected, 1e-10)


def test_the_norm_of_solid_body_rotation(qg):
    psi = -30 * A * np.sin(np.radians(Sphere(21).lat))[:, None] * np.ones((3, 1, 64))
    X = qg.from_streamfunction(psi)
    assert qg.inner(X, X) == pytest.approx(30**2 * 2 / 3 / 2, rel=1e-12)
    assert_close(qg.to_streamfunction(X), psi, 1e-12)


@given(truncation=st.integers(1, 42), seed=st.integers(0, 99))
def test_harmonics_are_orthonormal_on_their_grid(truncation, seed):
    sphere = Sphere(truncation)
    spectrum = np.random.default_rng(seed).standard_normal((2, (truncation + 1) ** 2))
    grid = sphere.to_grid(spectrum)
    assert_close(sphere.to_spectrum(grid), spectrum, 1e-11)
    assert_close((grid**2).mean(-1) @ sphere.weights, (spectrum**2).sum(-1), 1e-11)


def test_the_stored_order_and_sign_of_the_harmonics():
    lat, lon = np.array([20.0]), np.array([70.0])
    sin, cos, phase = np.sin(np.radians(20)), np.cos(np.radians(20)), np.radians(70)
    expected = [1, 3**0.5 * sin, 3**0.5 * cos * np.cos(phase), 3**0.5 * cos * np.sin(phase)]
    assert_close(Sphere(1).to_grid(np.eye(4), lat, lon).ravel(), expected, 1e-14)


def test_a_dataset_may_run_any_way(qg, rng):
    planet = synthetic_planet(21)
    other = planet.assign_coords(lon=(planet.lon + 180) % 360 - 180).sortby("lon")
    other = other.sortby(["lat", "level"], ascending=False).transpose("lon", "level", "lat")
    X = qg.initial_state(rng)
    np.testing.assert_array_equal(QG.from_dataset(other).tendency(X), qg.tendency(X))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda ds: ds.drop_vars("orography"), "needs a variable 'orography'"),
        (lambda ds: ds.assign_coords(lat=np.linspace(-88, 88, 32)), "'lat' is not .* Gaussian"),
        (lambda ds: ds.rename(lat="latitude"), "'lat' is not .* Gaussian"),
        (lambda ds: ds.isel(lon=slice(32)), "'lon' is not .* Gaussian"),
        (lambda ds: ds.where(ds.lat > -80), "missing values"),
        (lambda ds: ds.isel(level=slice(2)), r"\(level, lat, lon\)"),
    ],
)
def test_a_bad_dataset(spoil, message):
    with pytest.raises(InputError, match=message):
        QG.from_dataset(spoil(synthetic_planet(21)))


def test_compiled_steps_have_the_bits_of_the_general_code(qg, rng):
    X, x = np.array([[qg.initial_state(rng) for _ in range(2)] for _ in range(2)])
    general = copy.copy(qg)
    general.__class__ = type("General", (QG,), {})

    def runs(model):
        control, perturbed = (Trajectory.run(model, start, 4, every=2) for start in (X, x))
        M = Linearization(control, perturbed, **gauss(2))
        standard = Linearization(control)
        linear = M.tangent(x), M.adjoint(x), standard.inverse(x[0]), standard.tangent(x)
        return [control.states, *linear]

    np.testing.assert_array_equal(runs(qg), runs(general))
