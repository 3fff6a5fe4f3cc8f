"""The primitive-equation model, against closed forms, the core's own integrator and the weather."""

import subprocess
import sys
from dataclasses import replace
from functools import partial

import jax
import numpy as np
import pytest
from dinosaur import time_integration
from dinosaur.primitive_equations import PrimitiveEquationsSigma
from dinosaur.spherical_harmonic import FastSphericalHarmonics

from tests.atmospheres import model_state
from tlpipe.data.analyses.reading import analysis
from tlpipe.errors import InputError
from tlpipe.methods import verify
from tlpipe.models.primitive import core, scheme, start
from tlpipe.models.primitive.model import PrimitiveEquations
from tlpipe.models.primitive.space import RADIUS, Fields, Space
from tlpipe.numerics import regrid

SPACE, HOUR = Space(10, 6), 3600.0
LAT, LON = np.meshgrid(np.radians(SPACE.sphere.lat), np.radians(SPACE.sphere.lon), indexing="ij")
HILL = 300 * np.cos(LAT) ** 2 * (1 + np.sin(2 * LON + 1))


def small(hours, orography=HILL, single=False):
    return PrimitiveEquations(orography, 10, 6, hours * HOUR, single)


def layered(u=0, v=0, T=0, q=0, log_ps=0):
    flat = np.zeros((1, *LAT.shape))
    return Fields(*(f + np.repeat(flat, 6, axis=0) for f in (u, v, T, q)), log_ps + flat)


def test_fields_survive_the_state_and_its_length_is_their_energy():
    # Rotation about an axis in the equator, plus a flow that diverges from the south pole.
    u, v = 10 * np.sin(LAT) * np.cos(LON), -10 * np.sin(LON) + 3 * np.cos(LAT)
    fields = layered(u, v, T=2 * np.sin(LAT), q=1e-3, log_ps=0.01)
    X = SPACE.from_fields(fields)
    for ours, given in zip(SPACE.to_fields(X), fields, strict=True):
        np.testing.assert_allclose(ours, given, atol=1e-11)
    kinetic, thermal = (100 + 9) * 2 / 3, 1004 / 300 * 4 / 3
    latent, elastic = 2501**2 / (1004 * 300), 1004 * 2 / 7 * 300 * 1e-4
    assert pytest.approx((kinetic + thermal + latent + elastic) / 2) == X @ X


def test_the_tangent_and_the_adjoint_pass_the_suite():
    assert verify(small(2), model_state(SPACE), steps=2).failures == []


def test_single_precision_gives_the_same_tangent(rng):
    X, x = model_state(SPACE), rng.standard_normal(SPACE.size)
    single, double = (small(2, single=single).tangent(X, x) for single in (True, False))
    assert 1e-9 < np.linalg.norm(single - double) / np.linalg.norm(double) < 1e-4


def test_air_at_rest_over_a_mountain_stays_at_rest(monkeypatch):
    monkeypatch.setattr(scheme, "DIFFUSIVITY", 0)
    X = SPACE.from_fields(layered(T=260, log_ps=-9.80665 * HILL / (1004 * 2 / 7 * 260)))
    assert abs(SPACE.to_fields(small(6).step(X)).u).max() < 1e-8
    assert abs(SPACE.to_fields(small(6, np.roll(HILL, 3, axis=1)).step(X)).u).max() > 1


def test_a_balanced_rotation_carries_humidity_east_at_its_speed(monkeypatch):
    monkeypatch.setattr(scheme, "DIFFUSIVITY", 0)
    monkeypatch.setattr(scheme, "DRAG", 0)
    speed, turn = 40, 40 * 12 * HOUR / RADIUS
    log_ps = -(RADIUS * 7.292e-5 * speed + speed**2 / 2) * np.sin(LAT) ** 2 / (1004 * 2 / 7 * 280)
    fields = layered(speed * np.cos(LAT), 0, 280, 1e-3 * np.cos(LAT) * np.sin(LON), log_ps)
    later = SPACE.to_fields(small(12, 0 * HILL).step(SPACE.from_fields(fields)))
    np.testing.assert_allclose(later.q[2], 1e-3 * np.cos(LAT) * np.sin(LON - turn), atol=2e-6)
    np.testing.assert_allclose(later.u, fields.u, atol=0.05)


@jax.enable_x64(False)  # loading a user's model, as other tests do, turns it on
def test_without_diffusion_it_follows_the_cores_own_integrator(monkeypatch):
    for name, value in {"DIFFUSIVITY": 0, "DRAG": 0, "HYPERDIFFUSION_TIME": np.inf}.items():
        monkeypatch.setattr(scheme, name, value)
    X, dinosaur = model_state(SPACE), core.core(10, 6, True)
    equations = dinosaur.equations(dinosaur.orography(SPACE.sphere.to_spectrum(HILL)))
    step = jax.jit(time_integration.imex_rk_sil3(equations, 300 / core.TIME))
    s = dinosaur.core_state(dinosaur.to_modal(SPACE.spectra(X)))
    for _ in range(12):
        s = step(s)
    modal = s.vorticity, s.divergence, s.temperature_variation, s.tracers["q"]
    theirs = SPACE.state(dinosaur.from_modal((*modal, s.log_surface_pressure)))
    theirs += SPACE.from_fields(layered(T=300))
    ours = small(1 / 12).run(X, 12)
    assert np.linalg.norm(ours - theirs) < 0.01 * np.linalg.norm(theirs - X)


def test_the_tuned_operators_give_the_tendency_of_the_cores_own():
    tuned = core.core(10, 6, False)
    with jax.enable_x64(True):
        ours = tuned.equations(tuned.orography(SPACE.sphere.to_spectrum(HILL)))
        plain = partial(FastSphericalHarmonics, stacked_fourier_transforms=False)
        grid = replace(ours.coords.horizontal, spherical_harmonics_impl=plain)
        coords = replace(ours.coords, horizontal=grid)
        theirs = PrimitiveEquationsSigma(
            ours.reference_temperature, ours.orography, coords, ours.physics_specs
        )
        X = model_state(SPACE) + 0.1 * np.random.default_rng(0).standard_normal(SPACE.size)
        state = tuned.core_state(tuned.to_modal(SPACE.spectra(X)))
        rates = (jax.tree.leaves(jax.jit(e.explicit_terms)(state)) for e in (ours, theirs))
        for a, b in zip(*rates, strict=True):
            assert abs(a - b).max() < 1e-11 * abs(b).max()


def test_vertical_diffusion_mixes_without_making_anything_and_drag_slows():
    space = Space(1, 16)
    momentum, _, heat, humidity = scheme.vertical_diffusion(space)
    np.testing.assert_allclose(space.thickness @ humidity, 0, atol=1e-18)
    np.testing.assert_allclose(heat @ space.sigma ** (2 / 7), 0, atol=1e-17)
    assert np.linalg.eigvals(momentum).real.max() <= 0
    assert space.thickness @ momentum.sum(axis=1) < 0


def test_the_filter_removes_gravity_waves_and_keeps_the_mean():
    # A short wave in surface pressure alone oscillates with a period of about 3 hours.
    rest, model = SPACE.from_fields(layered(T=280)), small(1, 0 * HILL)
    wave = SPACE.from_fields(layered(log_ps=1e-3 * np.cos(LAT) ** 10 * np.cos(10 * LON)))
    raw, filtered = (
        abs(SPACE.to_fields(model.step(X) - X).log_ps).max()
        for X in (rest + wave, model.balanced(rest + wave))
    )
    assert filtered < raw / 3
    assert SPACE.to_fields(model.balanced(rest + wave)).T.mean() == pytest.approx(280, abs=0.01)


def test_its_forecast_beats_persistence(reference):
    space, names = Space(42, 16), ("gfs_analysis_2015091218.nc", "gfs_forecast_2015091300.nc")
    files, sphere = [reference(f"analyses/{name}") for name in names], space.sphere
    now, later = (analysis([f.encoding["source"]], str(f.time.values[0])[:19], 42) for f in files)
    by_lat = regrid.weights(files[0].lat.values, sphere.lat, periodic=False)
    by_lon = regrid.weights(files[0].lon.values, sphere.lon, periodic=True)
    heights = sphere.to_grid(sphere.to_spectrum(by_lat @ files[0].orog.values[0] @ by_lon.T))
    model = PrimitiveEquations(heights, 42, 16, 6 * HOUR, single=True)
    X = start.from_analysis(space, now, heights)
    forecast = space.to_fields(model.step(model.balanced(X)))
    log_p = np.log(space.sigma)[:, None, None] + forecast.log_ps
    ours = regrid.along_levels(np.log([[[0.5]]]), log_p, forecast.T)[0]

    def error(T):  # at the scales that the model has
        return np.linalg.norm(sphere.to_spectrum(T - later.t.sel(level=500).values))

    assert error(ours) < 0.6 * error(now.t.sel(level=500).values)
    surface = 1e5 * np.exp(space.to_fields(X).log_ps[0]) - by_lat @ files[0].sp.values[0] @ by_lon.T
    assert np.linalg.norm(sphere.to_spectrum(surface)) < 250  # Pa, or 20 m of height


def test_orography_on_another_grid_is_refused():
    with pytest.raises(InputError, match=r"\(lat, lon\) = \(16, 32\). Regrid it"):
        small(1, HILL.T)


def test_only_the_model_needs_jax_and_it_says_how_to_get_it():
    code = (
        "import sys; sys.modules['jax'] = None\n"
        "import tlpipe.methods, tlpipe.models, tlpipe.models.primitive.box, tlpipe.data.era5\n"
        "import tlpipe.models.primitive.model"
    )
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert printed.endswith("needs jax. Install tlpipe with its `cape` extra.\n")
