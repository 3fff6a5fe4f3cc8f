"""The primitive-equation model, against closed forms and the weather."""

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq

from tests.support.atmospheres import LEVELS, model_state, weather
from tlpipe.config.cape import Cape
from tlpipe.datasets.forecasts import Forecasts
from tlpipe.errors import BlowUpError, InputError
from tlpipe.inputs.analyses.reading import analysis
from tlpipe.methods import verify
from tlpipe.models.primitive import condensation, scheme, start
from tlpipe.models.primitive.model import PrimitiveEquations
from tlpipe.models.primitive.space import RADIUS, Fields, Space
from tlpipe.numerics import regrid

SPACE, HOUR = Space(10, 6), 3600.0
LAT, LON = np.meshgrid(np.radians(SPACE.sphere.lat), np.radians(SPACE.sphere.lon), indexing="ij")
HILL = 300 * np.cos(LAT) ** 2 * (1 + np.sin(2 * LON + 1))


def small(hours, orography=HILL, single=False, **options):
    return PrimitiveEquations(orography, 10, 6, hours * HOUR, single, **options)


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
    assert verify(small(2), model_state(SPACE), steps=2).shown_right


@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize("dry", [False, True])
@pytest.mark.parametrize(("truncation", "levels"), [(1, 2), (2, 2), (2, 17), (25, 3)])
def test_the_adjoint_is_exact_at_any_size_and_for_a_dry_norm(rng, single, dry, truncation, levels):
    sphere = Space(truncation, levels).sphere
    flat = np.zeros((len(sphere.lat), len(sphere.lon)))
    model = PrimitiveEquations(flat, truncation, levels, HOUR, single)
    X, (x, y) = model_state(model.space), rng.standard_normal((2, model.size))
    x *= model.space.unit.ravel() > 0
    y = (y + (Mx := model.tangent(X, x))) * (model.space.is_dry if dry else 1)
    assert model.adjoint(X, y) @ x == pytest.approx(y @ Mx, rel=1e-5 if single else 1e-13)


def test_single_precision_gives_the_same_tangent(rng):
    X, x = model_state(SPACE), rng.standard_normal(SPACE.size)
    single, double = (small(2, single=single).tangent(X, x) for single in (True, False))
    assert 1e-9 < np.linalg.norm(single - double) / np.linalg.norm(double) < 1e-4


def test_a_blow_up_leaves_nothing_behind_in_the_model(rng):
    model, X, x = small(1), model_state(SPACE), rng.standard_normal(SPACE.size)
    assert np.isnan([model.tangent(1e200 * X, x), model.adjoint(1e200 * X, x)]).any(axis=1).all()
    np.testing.assert_array_equal(model.adjoint(X, x), small(1).adjoint(X, x))
    np.testing.assert_array_equal(model.tangent(X, x), small(1).tangent(X, x))


def test_air_at_rest_over_a_mountain_stays_at_rest():
    X = SPACE.from_fields(layered(T=260, log_ps=-9.80665 * HILL / (1004 * 2 / 7 * 260)))
    assert abs(SPACE.to_fields(small(6, diffusivity=0).step(X)).u).max() < 1e-8
    misplaced = small(6, np.roll(HILL, 3, axis=1), diffusivity=0)
    assert abs(SPACE.to_fields(misplaced.step(X)).u).max() > 1


def test_a_balanced_rotation_carries_humidity_east_at_its_speed(monkeypatch):
    monkeypatch.setattr(scheme, "DRAG", 0)
    speed, turn = 40, 40 * 12 * HOUR / RADIUS
    log_ps = -(RADIUS * 7.292e-5 * speed + speed**2 / 2) * np.sin(LAT) ** 2 / (1004 * 2 / 7 * 280)
    fields = layered(speed * np.cos(LAT), 0, 280, 1e-3 * np.cos(LAT) * np.sin(LON), log_ps)
    later = SPACE.to_fields(small(12, 0 * HILL, diffusivity=0).step(SPACE.from_fields(fields)))
    np.testing.assert_allclose(later.q[2], 1e-3 * np.cos(LAT) * np.sin(LON - turn), atol=2e-6)
    np.testing.assert_allclose(later.u, fields.u, atol=0.05)


def test_the_diffusivity_sets_how_fast_humidity_mixes():
    assert Cape().diffusivity == scheme.DIFFUSIVITY
    space = Space(3, 16)
    one = np.ones((16, len(space.sphere.lat), len(space.sphere.lon)))
    q = 0.01 * space.sigma[:, None, None] ** 4 * one
    rest = space.from_fields(Fields(0 * one, 0 * one, 300 * one, q, 0 * one[:1]))
    changes = [
        space.to_fields(PrimitiveEquations(0 * one[0], 3, 16, 1, diffusivity=K).step(rest)).q - q
        for K in (0, 1, 3)
    ]
    assert abs(changes[0]).max() < 1e-15
    assert changes[1][-1].max() < -1e-9  # the moistest layer loses some
    np.testing.assert_allclose(changes[2], 3 * changes[1], rtol=0.01, atol=1e-13)
    with pytest.raises(InputError, match="diffusivity is -1"):
        PrimitiveEquations(0 * one[0], 3, 16, 1, diffusivity=-1)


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


def test_an_analysis_that_blows_up_in_the_filter_is_said_to():
    axes = xr.Dataset(coords={"level": LEVELS, "lat": SPACE.sphere.lat, "lon": SPACE.sphere.lon})
    fields = weather(axes.level, axes.lat, axes.lon)
    data = xr.Dataset(fields | {"z": fields["z"] / 9.80665}).transpose("level", "lat", "lon")
    forecasts = Forecasts(SPACE, xr.Dataset({"orography": 0 * data.t[0]}))
    assert np.isfinite(forecasts.after(data, 1)).all()
    with pytest.raises(BlowUpError, match="blew up in its filter"):
        forecasts.after(data.assign(u=1e7 * data.u), 0)


def test_orography_on_another_grid_is_refused():
    with pytest.raises(InputError, match=r"\(lat, lon\) = \(16, 32\). Regrid it"):
        small(1, HILL.T)


# Condensation

CP, L = 1004, 2.501e6
SIGMA = SPACE.sigma[:, None, None]


def moist(hours, orography=HILL, time=4 * HOUR, **options):
    return PrimitiveEquations(orography, 10, 6, hours * HOUR, condensation_time=time, **options)


def saturation(T, p):
    vapour = 611.2 * np.exp(17.67 * (T - 273.15) / (T - 29.65))
    return 0.622 * vapour / (p - 0.378 * vapour)


def humid(relative):
    fields = SPACE.to_fields(model_state(SPACE))
    q = relative * saturation(fields.T, 1e5 * SIGMA * np.exp(fields.log_ps))
    return SPACE.from_fields(fields._replace(q=q))


def total(field, log_ps):
    """The global mean of the column's integral, in the field's units times kg m-2."""
    mass = 1e5 * np.exp(log_ps) * SPACE.thickness[:, None, None] / 9.80665
    return (field * mass).sum(axis=0).mean(axis=-1) @ SPACE.sphere.weights


STORMY = humid(0.85 + 0.2 * np.cos(LAT) * np.sin(LON))


def test_the_water_that_leaves_is_the_rain_and_its_heat_stays():
    hours, start = 0.01, SPACE.to_fields(STORMY)
    wet, dry = (SPACE.to_fields(model(hours).step(STORMY)) for model in (moist, small))
    p = 1e5 * SIGMA * np.exp(start.log_ps)
    fallen = condensation.excess(start.T, start.q, p) * (1 - np.exp(-hours / 4))
    rain = total(fallen, start.log_ps)
    assert fallen.min() >= 0
    assert rain > 1e-4
    assert total(dry.q, dry.log_ps) - total(wet.q, wet.log_ps) == pytest.approx(rain, rel=2e-3)
    moist_energy, dry_energy = (
        total(CP * f.T + L * f.q + (f.u**2 + f.v**2) / 2, f.log_ps) for f in (wet, dry)
    )
    assert moist_energy - dry_energy == pytest.approx(0, abs=2e-3 * L * rain)


def test_still_air_relaxes_to_the_threshold_at_constant_enthalpy():
    T, p = 220 + 70 * SIGMA, 1e5 * SIGMA
    q = np.where(SIGMA > 0.5, 1.05, 0.3) * saturation(T, p)
    X = SPACE.from_fields(layered(T=T, q=q))
    T0, q0, p0 = T[-1].item(), q[-1].item(), p[-1].item()
    excess = brentq(lambda c: q0 - c - 0.9 * saturation(T0 + L / CP * c, p0), 0, q0)
    # Many short forecasts take forward steps, and one long one takes the filtered leapfrog.
    short, long = (moist(hours, 0 * HILL, diffusivity=0) for hours in (0.1, 4))
    for state in short.run(X, 40), long.step(X):
        later = SPACE.to_fields(state)
        np.testing.assert_allclose(CP * later.T + L * later.q - CP * T - L * q, 0, atol=1e-6)
        np.testing.assert_allclose(later.q[0], q[0].item(), rtol=1e-9)
        # The scheme takes qₛ as linear in T, which overstates the excess a little.
        np.testing.assert_allclose(q0 - later.q[-1], (1 - np.exp(-1)) * excess, rtol=0.02)


def test_the_moist_tangent_and_adjoint_pass_the_suite():
    assert verify(moist(2), STORMY, steps=2).shown_right


def test_dry_derivatives_follow_the_moist_run_and_lack_only_condensation(rng):
    x, simplified = rng.standard_normal(SPACE.size), moist(2, dry_derivatives=True)
    np.testing.assert_array_equal(simplified.step(STORMY), moist(2).step(STORMY))
    (failure,) = verify(simplified, STORMY, steps=1).failures
    assert "not the model's derivative" in failure
    # Humidity alone is then passive, as it is wherever the air is far from saturation.
    x[SPACE.is_dry] = 0
    assert not simplified.tangent(STORMY, x)[SPACE.is_dry].any()
    assert abs(moist(2).tangent(STORMY, x)[SPACE.is_dry]).max() > 0.01


def test_unsaturated_air_does_not_feel_condensation():
    X = SPACE.from_fields(SPACE.to_fields(STORMY)._replace(q=layered().q))
    np.testing.assert_allclose(moist(2).step(X), small(2).step(X), atol=1e-12)


def test_a_condensation_time_of_zero_is_refused():
    with pytest.raises(InputError, match="condensation_time is 0"):
        moist(1, time=0)
