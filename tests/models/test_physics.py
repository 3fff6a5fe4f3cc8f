"""The physics of the primitive-equation model: its budgets, its sun, and its place in the model."""

from datetime import datetime, timedelta
from functools import partial

import numpy as np
import pytest

from tests.support.atmospheres import model_state, monthly_climate, weather
from tlpipe.models.primitive.condensation import saturation
from tlpipe.models.primitive.model import PrimitiveEquations
from tlpipe.models.primitive.physics import mixed_layer, radiation, rain, sun, surface
from tlpipe.models.primitive.physics.climate import Climate
from tlpipe.models.primitive.physics.columns import Columns
from tlpipe.models.primitive.physics.forcing import Physics
from tlpipe.models.primitive.space import Space
from tlpipe.numerics.air import CP, GRAVITY, LATENT_HEAT

HOUR, NOON = 3600.0, datetime(2007, 8, 21, 12)
SPACE = Space(10, 8)
FLAT = np.zeros((16, 32))


@pytest.fixture(params=[4, 16, 40])
def columns(request, rng):
    """From pole to equator, with noise that makes some layers unstable and some supersaturated."""
    space = Space(1, request.param)
    ps = rng.uniform(7e4, 1.04e5, 400)
    fields = weather(space.sigma[:, None] * ps / 100, rng.uniform(0, 70, 400), 0)
    T = fields["t"] + rng.normal(0, 2, fields["t"].shape)
    T[-1] += rng.uniform(0, 12, 400)
    wetness = rng.uniform(0.3, 2.5, 400) * rng.uniform(0.7, 1.3, T.shape)
    return Columns(space, T, fields["q"] * wetness, ps)


def gains(before, after):
    """Each column's enthalpy in J m-2, and its water in kg m-2."""
    mass = before.thickness * before.ps / GRAVITY
    return CP * (mass * (after.T - before.T)).sum(0), (mass * (after.q - before.q)).sum(0)


def test_mixing_conserves_enthalpy_and_water(columns):
    after = mixed_layer.mixed(columns, columns.ps > 9e4, HOUR)
    heat, water = gains(columns, after)
    assert abs(after.T - columns.T).max() > 0.1
    assert abs(heat).max() < 1e-5 and abs(water).max() < 1e-12


def test_the_mixed_layer_ends_under_the_first_warmer_layer():
    space = Space(1, 6)
    theta = np.c_[[340.0, 299, 310, 300.2, 299.9, 300.1]]
    before = Columns(space, theta * space.sigma[:, None] ** (2 / 7), theta / 1e5, np.array([1e5]))
    for is_heated, layers in (False, 2), (True, 3):
        after = mixed_layer.mixed(before, np.array([is_heated]), 100 * HOUR)
        assert (after.T != before.T).ravel().tolist() == [False] * (6 - layers) + [True] * layers
        assert np.ptp((after.T / after.exner)[-layers:]) < 1e-10


@pytest.mark.parametrize("process", [rain.convected, rain.condensed])
def test_rain_conserves_moist_enthalpy_and_makes_no_water(columns, process):
    after = process(columns, HOUR)
    heat, water = gains(columns, after)
    assert water.min() < -0.01 and water.max() < 1e-12
    assert abs(heat + LATENT_HEAT * water).max() < 1e-5
    assert after.q.min() >= 0


def test_convection_without_rain_moves_water_up():
    space = Space(1, 16)
    fields = weather(1000 * space.sigma[:, None], np.zeros(1), 0)
    before = Columns(space, fields["t"], fields["q"], np.array([1e5]))
    before = before.changed(q=np.where(before.near_ground, 0.1, -0.8) * before.q)
    after = rain.convected(before, HOUR)
    assert after.q[-1] < before.q[-1] and after.q[10] > before.q[10]
    assert np.ravel(gains(before, after)) == pytest.approx([0, 0], abs=1e-6)


def test_stable_dry_air_is_left_alone():
    space = Space(1, 16)
    still = Columns(space, np.full((16, 1), 270.0), np.full((16, 1), 1e-4), np.array([1e5]))
    for after in rain.convected(still, HOUR), mixed_layer.mixed(still, np.array([True]), HOUR):
        np.testing.assert_allclose([after.T, after.q], [still.T, still.q], rtol=1e-14)


def test_the_air_gains_what_the_surface_gives(columns, rng):
    ground = surface.Surface(*rng.uniform(0, 1, (6, 400)))
    ground = ground._replace(land_temperature=columns.T[-1], sea_temperature=columns.T[-1] + 1)
    flux = surface.fluxes(columns, ground, rng.uniform(0, 1, 400))
    gained = gains(columns, surface.supplied(columns, flux, HOUR))
    np.testing.assert_allclose(gained, HOUR * np.array(flux), rtol=1e-7)


def test_land_passes_on_its_net_radiation_and_a_sea_in_balance_gives_nothing():
    space, one = Space(1, 16), np.ones(1)
    T, qs = 290 * space.sigma[:, None] ** (2 / 7), saturation(290 * one, 1e5 * one)[0]
    land = surface.Surface(*np.c_[[1, 290, 0.5, 0.2, 290, 0]])
    flux = surface.fluxes(Columns(space, T, 0 * T, 1e5 * one), land, one)
    net = 0.55 * 1361 * 0.8 - 45
    assert np.ravel(flux) == pytest.approx([0.625 * net, 0.375 * net / LATENT_HEAT])
    humid = Columns(space, T, 0 * T + 0.98 * qs, 1e5 * one)
    flux = surface.fluxes(humid, land._replace(land_fraction=0 * one), one)
    assert np.ravel(flux) == pytest.approx([0, 0], abs=1e-10)


def test_radiation_cools_the_climates_troposphere_by_a_degree_a_day_and_follows_the_season():
    space, lat = Space(1, 16), np.radians([80.0, -80.0])
    T = 290 * space.sigma[:, None] ** (0.006 * CP * 2 / 7 / GRAVITY) * np.ones(2)
    before = Columns(space, T, 0 * T, np.full(2, 1e5))
    june, december = (
        radiation.radiated(before, np.full(2, 290.0), lat, overhead, 15, 86400).T - T
        for overhead in (0.4, -0.4)
    )
    np.testing.assert_allclose(june[-3:], -1)
    np.testing.assert_allclose(june, december[:, ::-1])
    assert june[0, 0] > june[0, 1]  # the summer pole has the warm stratosphere


@pytest.mark.parametrize(
    ("date", "degrees"),
    [("2007-06-21", 23.4), ("1959-12-22", -23.4), ("2007-08-21", 12.2), ("2024-03-20", 0)],
)
def test_the_sun_follows_the_almanac(date, degrees):
    time = datetime.fromisoformat(date) + timedelta(hours=6)
    assert np.degrees(sun.declination(time)) == pytest.approx(degrees, abs=1)
    lat, lon = np.meshgrid(np.radians(np.arange(-89.5, 90)), np.radians(np.arange(360)))
    light = sun.sunshine(time, lat, lon)
    assert np.degrees(lon.flat[light.argmax()]) == pytest.approx(90)  # where it is noon at 06 UTC
    assert np.average(light, weights=np.cos(lat)) == pytest.approx(1 / 4, rel=1e-3)


@pytest.mark.parametrize("truncation", [10, 13, 21])
@pytest.mark.parametrize(("date", "month"), [("2007-07-17", 7), ("2008-01-01", 6.5)])
def test_each_column_gets_its_own_surface_on_its_own_ground(truncation, date, month):
    space = Space(truncation, 4)
    sphere = space.sphere
    physics = Physics(space, np.zeros((len(sphere.lat), len(sphere.lon))), monthly_climate(), True)
    lat, lon = physics.lat, physics.lon
    climate = Climate(monthly_climate(), sphere, np.degrees(lat), np.degrees(lon), 1100 + 0 * lat)
    found = climate.surface(datetime.fromisoformat(date)).land_temperature
    expected = 280 + month + 9 * np.sin(lat) + 5 * np.cos(lat) * np.sin(lon) - 6.5
    on_the_grid = abs(lat) > 0.01  # the transforms fill up their last band with the equator
    np.testing.assert_allclose(found[on_the_grid], expected[on_the_grid], atol=0.1)


@pytest.fixture(scope="module")
def forced():
    model = PrimitiveEquations(FLAT, 10, 8, 3 * HOUR)
    return model, model.forced(
        partial(Physics(SPACE, FLAT, monthly_climate(), False).tendency, NOON)
    )


def test_the_ground_warms_the_models_day_side_and_cools_its_night_side(forced):
    dry, model = forced
    X = model_state(SPACE)
    warming = SPACE.to_fields(model.step(X) - dry.step(X)).T[-1, 6:10]
    assert warming[:, 29:].mean() > 1 > -0.1 > warming[:, 13:17].mean()


@pytest.mark.parametrize(("truncation", "hours"), [(10, 2), (42, 1.5), (31, 2)])
def test_a_forcing_is_asked_for_every_second_once(truncation, hours):
    sphere, asked = Space(truncation, 2).sphere, []
    flat = np.zeros((len(sphere.lat), len(sphere.lon)))
    model = PrimitiveEquations(flat, truncation, 2, hours * HOUR)
    model.forced(lambda X, *span: asked.append(span) or 0 * X).step(model_state(model.space))
    elapsed, seconds = np.transpose(asked)
    assert [0, *(elapsed + seconds)] == pytest.approx([*elapsed, hours * HOUR])


def test_the_linear_model_is_that_of_the_run_with_its_physics_frozen(forced, rng):
    _, model = forced
    X, x = model_state(SPACE), 1e-6 * rng.standard_normal(SPACE.size) * SPACE.is_dry
    frozen, linear = model.replaying(X), model.tangent(X, x)
    assert np.array_equal(frozen.step(X), model.step(X))
    errors = [
        np.linalg.norm((run.step(X + x) - run.step(X - x)) / 2 - linear) / np.linalg.norm(linear)
        for run in (frozen, model)
    ]
    assert errors[0] < 1e-6 and errors[1] > 1e-3


def test_a_batch_of_linear_runs_gives_what_each_gives_alone(forced, rng):
    X, vectors = model_state(SPACE), rng.standard_normal((3, SPACE.size))
    for linear in forced[1].tangent, forced[1].adjoint:
        assert np.array_equal(linear(X, vectors), [linear(X, x) for x in vectors])
        assert linear(X, vectors[:0]).shape == (0, SPACE.size)
