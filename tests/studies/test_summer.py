"""The simulated summer: its place in the plan, its periods, its vectors and its claims."""

from datetime import datetime

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import summer_claims as measures
from cape_window import Window
from summer_series import periods
from tests.conftest import ROOT
from tests.support.atmospheres import model_state, monthly_climate
from tests.support.plans import plan
from tlpipe.claims.values import UntestedError
from tlpipe.datasets.forecasts import Forecasts
from tlpipe.errors import InputError
from tlpipe.models.primitive.space import Space

WEATHER = "results/experiments/cape_summer/diagnostics/weather.nc"
FIGURES = [f"results/figures/thesis_fig2_{n}.png" for n in range(1, 11)]
RELEASED = (ROOT / "tests/released/folder/config/config.yaml").read_text()


@pytest.mark.parametrize(
    ("text", "is_summer"),
    [
        ("", True),
        pytest.param(RELEASED, True, id="a release's whole config"),
        ("cape: {summer: {times: 20}}", True),
        ("cape: {series: summer, truncation: 21}", True),
        ("cape: {series: analysis}", False),
        ("cape: {truncation: 21}", False),
        ("cape: {case: 1959-01-02}", False),
        ("cape: {box: {south: 5, north: 15, west: 0, east: 20}}", False),
    ],
)
def test_the_figures_show_the_series_that_is_meant_and_say_which(text, is_summer):
    planned = plan(text)
    for figure in map(planned.steps.get, FIGURES):
        assert (WEATHER in figure.lineage) == ("weather is simulated" in figure.note) == is_summer
    assert ("thesis_section2_4" in planned.shown) == is_summer


def test_the_choice_of_series_moves_no_claim():
    summer, analysis = (
        plan(f"cape: {{series: {name}}}").steps["results/scorecard.csv"]
        for name in ("summer", "analysis")
    )
    assert summer.stamp == analysis.stamp


def test_a_finer_analysis_leaves_the_summer_alone():
    finer = plan("cape: {truncation: 63, levels: 20, vectors: 12}").steps
    case = "results/experiments/cape_summer/diagnostics/case.nc"
    assert finer[case].stamp == plan("").steps[case].stamp


def test_only_the_key_gives_the_analysis_the_physics():
    first = "results/experiments/cape_19590102T0000/diagnostics/vectors.nc"
    for text, physics in ("", False), ("cape: {physics: true}", True):
        step = plan(text).steps[first]
        assert ("resources/surface_climate.nc" in step.lineage) == step.modified == physics


def test_a_key_of_the_analysis_is_not_silently_ignored_by_the_summer():
    (warning,) = plan("cape: {series: summer, case: 1959-01-02}").warnings
    assert "cape.case is for the analysis alone" in warning
    with pytest.raises(InputError, match=r"north of cape\.summer\.box\.south"):
        plan("cape: {summer: {box: {south: 60, north: 61, west: 0, east: 20}}}")


@given(st.integers(1, 100), st.integers(0, 2**32))
def test_periods_are_unbroken_and_apart_and_the_first_has_the_most(times, seed):
    values = np.random.default_rng(seed).random((4, times))
    found = periods(list(values))
    places = [np.flatnonzero(found == number) for number in range(1, min(times, 4) + 1)]
    length = len(places[0])
    assert all(len(p) == np.ptp(p) + 1 == length for p in places)
    best = max(values[0, i : i + length].sum() for i in range(times))
    assert values[0, places[0]].sum() == best


@pytest.fixture(scope="module")
def window():
    space = Space(10, 8)
    grid = {"lat": space.sphere.lat, "lon": space.sphere.lon}
    flat = xr.DataArray(0.0, grid, list(grid)).to_dataset(name="orography")
    forecasts = Forecasts(space, flat, climate=monthly_climate(), single=False)
    box = {"south": 0, "north": 20, "west": 0, "east": 25}
    return Window(forecasts, datetime(2007, 8, 21, 6), model_state(space), box)


def test_the_matrix_gives_the_vectors_that_lanczos_finds(window):
    for exact, final in zip(window.by_matrix(3), (window.squares, window.mean), strict=True):
        found = window.by_lanczos("CAPE", final, len(exact.values), 0, tolerance=1e-9)
        np.testing.assert_allclose(exact.values, found.values, rtol=1e-8)
        for a, b in (exact.initial, found.initial), (exact.evolved, found.evolved):
            np.testing.assert_allclose(a, b, atol=1e-6 * abs(b).max())


def test_the_scape_vector_lies_along_each_cape_vector_by_its_mean_change(window):
    cape, scape = window.by_matrix(window.box.weights.size)
    along = cape.initial @ scape.initial[0] / window.box.fraction
    means = [window.mean.matvec(x)[0] for x in cape.evolved]
    np.testing.assert_allclose(along * scape.values, means, atol=1e-8 * scape.values[0])
    assert along @ along == pytest.approx(1)


def test_a_humid_vector_reaches_its_singular_value_in_the_nonlinear_model(window):
    (value,), (x,) = window.decomposed(window.matrix, 1, humidity=0.1)
    assert value > window.by_matrix(1)[0].values[0]
    ends = window.model.replaying(window.X).step(window.X + 1e-5 * np.array([x, -x]))
    plus, minus = (window.box.cape(end).value for end in ends)
    assert np.sqrt(window.box.mean((plus - minus) ** 2)) / 2e-5 == pytest.approx(value, rel=1e-4)


@pytest.fixture
def series():
    """Two days and a half. The second has three times the first's values, and the last has 100."""
    values = np.array([4.0, 2, 1, 1, 12, 6, 3, 3, 100, 100])
    by_norm = ("norm", "vector", "time"), np.ones((3, 2, 1)) * values
    energy = np.ones((3, 2, 2, 10))
    energy[:, :, 1] += values - 3.5  # the high values peak in the lower layer
    return xr.Dataset(
        {
            "box_cape": ("time", 7 * values + 1),
            "rms_cape_change": by_norm,
            "mean_cape_change": by_norm,
            "growth": by_norm,
            "vectors": (("norm", "time"), [[2, 0, 0, 0, 0] * 2, [2] * 10, [1] * 10]),
            "temperature_energy": (("norm", "lead_time", "layer", "time"), energy),
            "pressure": (("layer", "time"), np.ones(10) * np.c_[[700.0, 900]]),
            "parcel_t": ("time", values),
            "parcel_q": ("time", values - 1.5),
            "steepening": ("time", values),
        },
        {"time": 6.0 * np.arange(10), "lead_time": [0, 12]},
    )


def test_the_claims_about_the_weather(series):
    days = series.isel(time=slice(8))
    assert measures.daily_cycle(days) == pytest.approx((57 + 29) / (15 + 15))
    assert measures.low_starts(days) == pytest.approx((4 + 2) / (8 + 2))
    assert measures.follow_cape(series) == pytest.approx(1)
    assert measures.episode(series) == 3  # the half day does not count
    assert measures.energy_spread(series) == 6 / 4
    assert measures.scape_level_by_value(series) == 200
    assert measures.parcel(series) == 0.8


@pytest.mark.parametrize(
    "name", ["daily_cycle", "low_starts", "follow_cape", "episode", "energy_spread"]
)
def test_two_times_are_too_few_to_show_weather(series, name):
    with pytest.raises(UntestedError, match=r"needs"):
        getattr(measures, name)(series.isel(time=[0, 1]))
