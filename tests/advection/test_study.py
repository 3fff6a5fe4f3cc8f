"""The settings, scripts, measures and maps, called as the rules call them."""

import json

import numpy as np
import pytest
import xarray as xr

import advected_linear_integration
import advected_perturbed_run
import advected_runs
import advected_trajectory
import hill_maps as maps
import tanguay1997_scores as measures
import waves
from kink_growth import largest_errors
from tests.support.plans import changed, plan
from tlpipe.advection import solid_body
from tlpipe.advection.grid import GRID, HOUR, RADIUS
from tlpipe.claims.values import UntestedError
from tlpipe.errors import InputError
from winds import winds

HILL = {"centre": [359.0, 20.0], "width_km": 2000.0, "steps": 2}
ZONAL = HILL | {"pole": [0.0, 90.0], "omega": 0.9}


def rotated(schemes, model=ZONAL, d_omega=0.2):
    control = advected_trajectory.in_rotation(model, schemes)
    pair = {"control": control, "perturbed": advected_perturbed_run.in_rotation(control, d_omega)}
    return pair | {"linear": advected_linear_integration.in_rotation(**pair)}


def carried(schemes, wind):
    control, perturbed = (advected_runs.carried(HILL, schemes, wind, run) for run in (0, 1))
    return {
        "control": control,
        "perturbed": perturbed,
        "linear": advected_linear_integration.in_winds(control, wind),
    }


@pytest.fixture(scope="module")
def runs():
    return rotated(["linear", "spline"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rotation1: {scheme: cubic}", "scheme is 'cubic'. Make it linear or lagrange or spline."),
        ("tracer: {d_courant: 0}", "tracer.d_courant is 0. Make it a number other than 0."),
        ("tracer: {centre: {lat: 91}}", "centre.lat is 91. Make it less than or equal to 90."),
        ("rotation2: {pole: [0, 0]}", "pole is [0, 0]. Make it a section with any of: lon, lat."),
        ("rotation3: {centre: {lon: 0}}", "tanguay1997.rotation3.centre lies on the axis"),
    ],
)
def test_a_mistake_in_the_config_gets_one_line(text, message):
    with pytest.raises(InputError) as caught:
        plan(f"tanguay1997: {{{text}}}")
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


def test_a_perturbation_leaves_the_control_run_alone():
    assert changed("tanguay1997: {rotation3: {d_courant: 0.2}}") == {
        "results/experiments/sl_rotation3/perturbed.nc",
        "results/experiments/sl_rotation3/linear/standard.nc",
        "results/experiments/sl_rotation3/diagnostics/off_grid.nc",
        "results/figures/tanguay1997_fig8.png",
        "results/figures/tanguay1997_fig9.png",
        "results/scorecard.csv",
        "results/index.html",
    }


def test_the_published_plan():
    steps = plan("").steps
    model = steps["results/experiments/sl_rotation3/trajectory.nc"].arguments["model"]
    assert model["omega"] == pytest.approx(1 / np.sin(0.35), rel=1e-5)
    assert "Stand-in" in steps["results/figures/tanguay1997_fig10.png"].note


def test_the_scripts_agree_with_the_library(runs):
    ours, theirs = measures.final_fields(**runs), solid_body("spline", **ZONAL, d_omega=0.2)
    for name in theirs:
        np.testing.assert_allclose(ours[name][1], theirs[name], atol=1e-12)
    assert json.loads(runs["perturbed"].attrs["model"])["omega"] == pytest.approx(1.1)


def test_iterated_trajectories_in_a_rotating_wind_give_the_rotation(runs):
    speed = RADIUS * np.radians([0.9, 1.1])[:, None, None, None] / HOUR
    u = speed * np.cos(np.radians(GRID.lat))[:, None] * np.ones((2, *GRID.shape))
    dims = ("run", "lead_time", "lat", "lon")
    ours = carried(["linear", "spline"], xr.Dataset({"u": (dims, u), "v": (dims, 0 * u)}))
    a, b = (measures.final_fields(**r).sel(scheme=1) for r in (ours, runs))
    for name in "nonlinear", "tangent", "difference":
        np.testing.assert_allclose(a[name], b[name], atol=2e-3)
    assert float(ours["control"]["greatest_courant"]) == pytest.approx(0.9)


def test_the_tracer_in_shallow_water_winds_has_a_second_order_error():
    def error(d_omega):
        final = measures.final_fields(**carried(["spline"] * 2, winds(1.0, d_omega, 2)))
        return float(abs(final["error"]).max())

    assert np.log2(error(0.02) / error(0.01)) == pytest.approx(2, abs=0.05)


def test_the_limit_of_exact_interpolation():
    analysis = waves.analysis(omega=0.9, d_omega=0.09, hours=6)
    phase = np.pi * 0.09 * 6 * measures.limit(analysis, "exact")
    difference = np.exp(-1j * phase) - 1
    assert abs(1 + 1j * phase / difference) == pytest.approx(0.25, abs=1e-6)
    assert measures.typical_limit(analysis, "exact") == pytest.approx(
        phase / np.pi / 0.54, abs=1e-5
    )
    analysis["limit"][:] = waves.first_rise(np.full(9, 0.1), np.arange(9))
    with pytest.raises(UntestedError, match="does not rise"):
        measures.limit(analysis, "exact")


def test_a_grid_twice_as_coarse_halves_the_wavenumber_at_which_fig_2_is_read():
    fine, coarse = (waves.analysis(0.9 / length, 0.09 / length, 6) for length in (1, 2))
    limits = [measures.limit(analysis, "exact") for analysis in (fine, coarse)]
    assert limits[1] == pytest.approx(2 * limits[0], rel=1e-6)
    for name in "difference", "relative_error":
        a, b = (data[name].isel(scheme=-1, courant=0).values for data in (fine, coarse))
        kappa = waves.WAVENUMBER
        np.testing.assert_allclose(b[5:], np.interp(kappa[5:] / 2, kappa, a), rtol=1e-3)


def test_the_error_from_a_kink_grows_linearly_and_that_of_the_spline_quadratically():
    model, d_omega = ZONAL | {"omega": 1.0, "centre": [180.0, 0.0], "steps": 3}, 1e-4
    growth = largest_errors(model, d_omega, ["linear", "spline"])
    # (22): each step adds δα times the second difference, which peaks on top of the hill.
    one_degree_away = 100 * np.exp(-((np.pi * np.radians(1) * RADIUS / 2000e3) ** 2))
    expected = np.arange(1, 4) * d_omega * 2 * (100 - one_degree_away)
    np.testing.assert_allclose(growth["error"][0], expected, rtol=1e-3)
    exponent = measures.growth_exponent(growth)
    assert exponent == pytest.approx(1, abs=1e-3)
    words, _, spline = exponent.remark.rstrip(".").rpartition(" ")
    assert words == "With cubic spline interpolation it is"
    assert float(spline) == pytest.approx(2, abs=0.02)
    with pytest.raises(UntestedError, match="two or more steps"):
        measures.growth_exponent(growth.isel(lead_time=[0]))


def test_the_measures(runs):
    assert measures.correlation("tangent", order=1, sign=1, **runs) == pytest.approx(-1, abs=1e-3)
    linear = runs["linear"].copy(deep=True)
    linear["increment"][:] = runs["perturbed"]["tracer"] - runs["control"]["tracer"]
    linear["increment"][0, -1, 50, 123] += 3
    linear["increment"][1, -1, 60, 7] -= 2
    planted = runs | {"linear": linear}
    assert measures.error_ratio(**planted) == pytest.approx(1.5)
    assert measures.kink_longitude(**planted) == 123


def test_a_scheme_beside_itself_gives_an_empty_map_and_no_measure():
    same = rotated(["spline", "spline"])
    with pytest.raises(UntestedError, match="zero to round-off"):
        measures.kink_longitude(**same)
    (ax,) = maps.fields(0, {"excess": 0.05}, **same).axes
    assert "largest magnitude 0.00" in ax.texts[0].get_text()


def test_a_map_follows_the_hill_over_greenwich_and_mends_a_useless_interval(runs):
    tangent, error = maps.fields(1, {"tangent": 2, "error": 1000}, **runs).axes
    west, east = tangent.get_xlim()
    assert west % 360 > 330
    assert 20 < east - west < 50
    assert tangent.texts[0].get_text().startswith("Interval 2;")
    assert 3 < len(error.collections[0].levels) < 10
