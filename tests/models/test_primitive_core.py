"""The primitive-equation model beside dinosaur, a core written by others, in its own units."""

import numpy as np
import pytest

from tests.models.test_primitive import HILL, HOUR
from tests.support.atmospheres import model_state
from tlpipe.models.primitive import scheme
from tlpipe.models.primitive.dynamics import OMEGA, Dynamics, from_columns, to_columns
from tlpipe.models.primitive.model import PrimitiveEquations
from tlpipe.models.primitive.space import RADIUS, REFERENCE_TEMPERATURE, Space
from tlpipe.numerics import air
from tlpipe.numerics.spectral.columns import ColumnTransforms

pytest.importorskip("dinosaur")

import jax
from dinosaur import coordinate_systems, sigma_coordinates, time_integration, units
from dinosaur.primitive_equations import PrimitiveEquationsSigma, State
from dinosaur.spherical_harmonic import FastSphericalHarmonics, Grid

SPACE = Space(10, 9)  # more levels than the fast transforms take at a time
SPHERE, L, TIME = SPACE.sphere, SPACE.levels, 1 / (2 * OMEGA)
INDEX = ..., 2 * SPHERE.m + SPHERE.is_sine, SPHERE.n
# Its harmonics have an integral of 1, and the Condon–Shortley sign.
HARMONIC = np.sqrt(4 * np.pi) * (-1.0) ** SPHERE.m
FACTOR = np.where(np.arange(4 * L + 1) < 2 * L, TIME / RADIUS, 1)[:, None] * HARMONIC
REFERENCE = np.zeros(FACTOR.shape)
REFERENCE[2 * L : 3 * L, 0] = REFERENCE_TEMPERATURE


@pytest.fixture
def equations():
    with jax.enable_x64(True):
        grid = Grid.construct(10, 8, spherical_harmonics_impl=FastSphericalHarmonics)
        vertical = sigma_coordinates.SigmaCoordinates(SPACE.boundaries)
        coords, specs = (
            coordinate_systems.CoordinateSystem(grid, vertical),
            units.SimUnits.from_si(),
        )
        orography = np.zeros(grid.modal_shape)
        geopotential = air.GRAVITY * SPHERE.to_spectrum(HILL) * (TIME / RADIUS) ** 2
        orography[INDEX] = geopotential / specs.g * HARMONIC
        yield PrimitiveEquationsSigma(np.full(L, REFERENCE_TEMPERATURE), orography, coords, specs)


def to_state(spectra, equations):
    modal = np.zeros((len(spectra), *equations.orography.shape))
    modal[INDEX] = (spectra - REFERENCE) * FACTOR
    vorticity, divergence, T, q, log_ps = np.split(modal, L * np.arange(1, 5))
    return State(vorticity, divergence, T, log_ps, {"q": q})


def to_spectra(s):
    parts = s.vorticity, s.divergence, s.temperature_variation, s.tracers["q"]
    return np.concatenate([*parts, s.log_surface_pressure])[INDEX] / FACTOR


def assert_each_field_close(ours, theirs):
    for a, b in zip(*(np.split(x, L * np.arange(1, 5)) for x in (ours, theirs)), strict=True):
        assert abs(a - b).max() <= 1e-11 * abs(b).max()


def test_the_tendency_its_derivatives_and_its_gravity_waves_are_the_same(equations, rng):
    X = SPACE.spectra(model_state(SPACE) + 0.1 * rng.standard_normal(SPACE.size))
    x = SPACE.spectra(rng.standard_normal(SPACE.size))
    state, change = to_state(X, equations), to_state(x + REFERENCE, equations)

    @jax.jit
    def theirs(state, change):
        whole = jax.jvp(
            lambda s: equations.explicit_terms(s) + equations.implicit_terms(s), [state], [change]
        )
        return *whole, equations.implicit_terms(change)

    tendency, tangent, waves = (to_spectra(s) / TIME for s in theirs(state, change))
    transforms, about = ColumnTransforms(SPHERE, L, float), []
    dynamics = Dynamics(SPACE, transforms, SPHERE.to_spectrum(HILL))
    ours = dynamics.tendency(to_columns(X, transforms), about)
    assert_each_field_close(from_columns(ours, L), tendency)
    ours = dynamics.tangent(about, to_columns(x, transforms))
    assert_each_field_close(from_columns(ours, L), tangent)
    (force, response), (_, D, T, _, log_ps) = (
        scheme.gravity_waves(SPACE),
        np.split(x, L * np.r_[1:5]),
    )
    dD = SPHERE.n * (SPHERE.n + 1) * (force[0] @ T + force[1] @ log_ps.repeat(L, axis=0))
    dT, d_log_ps = -response @ D
    assert_each_field_close(np.vstack([0 * D, dD, dT, 0 * D, d_log_ps[0]]), waves)


def test_without_diffusion_it_follows_their_integrator(equations, monkeypatch):
    for name, value in {"DRAG": 0, "HYPERDIFFUSION_TIME": np.inf}.items():
        monkeypatch.setattr(scheme, name, value)
    X, step = model_state(SPACE), jax.jit(time_integration.imex_rk_sil3(equations, 300 / TIME))
    state = to_state(SPACE.spectra(X), equations)
    for _ in range(12):
        state = step(state)
    theirs = SPACE.state(to_spectra(state) + REFERENCE)
    ours = PrimitiveEquations(HILL, 10, L, HOUR / 12, diffusivity=0).run(X, 12)
    assert np.linalg.norm(ours - theirs) < 0.01 * np.linalg.norm(theirs - X)
