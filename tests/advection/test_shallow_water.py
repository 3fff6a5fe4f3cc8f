"""Cases 2 and 6 of Williamson et al. (1992)."""

import numpy as np
import pytest

from tlpipe.advection.grid import RADIUS, Grid
from tlpipe.advection.shallow_water import GRAVITY, OMEGA, ShallowWater
from tlpipe.errors import BlowUpError

DAY = 86400
RATE = 7.848e-6  # both ω and K in case 6


def angles(lat, lon):
    return np.meshgrid(np.radians(lon), np.radians(lat))


@pytest.mark.parametrize("tilt", [0, 0.05, np.pi / 2 - 0.05])
def test_case_2_is_steady(tilt):
    model, u0 = ShallowWater(21, dt=1200, tilt=tilt), 2 * np.pi * RADIUS / (12 * DAY)
    lam, phi = angles(model.sphere.lat, model.sphere.lon)
    sine = np.sin(phi) * np.cos(tilt) - np.cos(lam) * np.cos(phi) * np.sin(tilt)
    h = (2.94e4 - (RADIUS * OMEGA * u0 + u0**2 / 2) * sine**2) / GRAVITY
    X = model.sphere.to_spectrum(np.stack([2 * u0 / RADIUS * sine, 0 * h, h]))
    final = model.run(X, 5 * DAY // 1200)
    np.testing.assert_allclose(model.sphere.to_grid(final[2]), h, rtol=1e-11)

    grid = Grid(6)  # with the poles
    lam, phi = angles(grid.lat, grid.lon)
    u = u0 * (np.cos(phi) * np.cos(tilt) + np.cos(lam) * np.sin(phi) * np.sin(tilt))
    v = -u0 * np.sin(lam) * np.sin(tilt)
    np.testing.assert_allclose(model.wind(final, grid.lat, grid.lon), [u, v], atol=1e-4)


@pytest.fixture(scope="module")
def case_6():
    model = ShallowWater()
    X = model.rossby_haurwitz(RATE, RATE)
    return model, X, model.run(X, 2 * DAY // 600)


def test_case_6_starts_with_the_published_wind_and_in_balance(case_6):
    model, X, _ = case_6
    grid = Grid(18)
    lam, phi = angles(grid.lat, grid.lon)
    c, s = np.cos(phi), np.sin(phi)
    u = c + c**3 * (4 * s**2 - c**2) * np.cos(4 * lam)
    v = -4 * c**3 * s * np.sin(4 * lam)
    wind = model.wind(X, grid.lat, grid.lon)
    np.testing.assert_allclose(wind, RADIUS * RATE * np.array([u, v]), atol=1e-6)
    vorticity, divergence, _ = np.abs(model.tendency(X)).max(axis=1)
    assert divergence < 1e-7 * vorticity


def test_case_6_conserves_mass_energy_and_potential_enstrophy(case_6):
    model, X, final = case_6
    sphere = model.sphere

    def invariants(X):
        (vorticity, _, h), (u, v) = sphere.to_grid(X), model.wind(X, sphere.lat, sphere.lon)
        eta = vorticity + 2 * OMEGA * np.sin(np.radians(sphere.lat))[:, None]
        # The energy of the mean depth is constant, and would hide an error in the rest.
        energy = h * (u**2 + v**2) + GRAVITY * (h - X[2, 0]) ** 2
        return np.mean([h, energy, eta**2 / h], axis=-1) @ sphere.weights

    drift = np.abs(invariants(final) / invariants(X) - 1)
    assert (drift < [1e-13, 1e-6, 1e-5]).all(), drift


def test_case_6_moves_a_little_slower_than_the_nondivergent_wave(case_6):
    model, X, final = case_6
    wave = (model.sphere.m == 4) & (model.sphere.n == 5)
    start, end = (complex(*state[0, wave]) for state in (X, final))
    haurwitz = (4 * 7 * RATE - 2 * OMEGA) / (5 * 6)
    assert 0.85 < np.angle(end / start) / 4 / (haurwitz * 2 * DAY) < 1


def test_a_blow_up_is_explained(case_6):
    with pytest.raises(BlowUpError, match="7200 s is too long"):
        ShallowWater(dt=7200).run(case_6[1], 30)
