"""Masked levels, model levels and humidity, against atmospheres in closed form."""

from datetime import datetime

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from tests.support.atmospheres import hybrid_atmosphere, standard_atmosphere
from tests.support.reading import BOTH, CLEAN, read
from tlpipe.errors import InputError
from tlpipe.inputs.analyses import humidity, vertical
from tlpipe.numerics import air


@given(st.lists(st.integers(450, 1050), min_size=5, max_size=5))
def test_the_standard_atmosphere_is_continued_below_any_ground(grounds):
    hPa = xr.DataArray([250.0, 300, 400, 500, 700, 850, 1000], dims="level")
    ground = xr.DataArray(np.full((6, 5), 1050), {"lat": np.arange(6.0)}, ("lat", "lon"))
    ground[0] = grounds
    for name, truth in standard_atmosphere(hPa.assign_coords(level=hPa) + 0 * ground).items():
        ours = vertical.filled(name, truth.where(truth.level <= ground))
        np.testing.assert_allclose(ours, truth, atol=1e-8)


def test_wind_and_humidity_are_held_below_the_ground(tmp_path):
    below = (CLEAN.level > 850) & (CLEAN.lat < -60)
    held = CLEAN.where(~below, CLEAN.sel(level=850))
    ours, expected = read(tmp_path, CLEAN.where(~below)), read(tmp_path, held)
    xr.testing.assert_allclose(ours[["u", "v", "q"]], expected[["u", "v", "q"]])


HYBRID, A, B = hybrid_atmosphere()
HYBRID_NAME = {"standard_name": "atmosphere_hybrid_sigma_pressure_coordinate"}


def with_terms(formula, level=A / 100 + 1000 * B, data=HYBRID, **terms):
    attributes = {"formula_terms": formula, **HYBRID_NAME} if formula else {"units": "hPa"}
    return data.assign_coords(level=("level", level, attributes)).assign(terms)


MODEL_LEVELS = {
    "CAM": lambda: with_terms(
        "a: A b: B p0: P0 ps: ps", A=("level", A / 1e5), B=("level", B), P0=1e5
    ),
    "CAM without its formula": lambda: with_terms(
        "", hyam=("level", A / 1e5), hybm=("level", B), P0=1e5, PS=HYBRID.ps
    ),
    "ECHAM without its formula": lambda: with_terms("", hyam=("level", A), hybm=("level", B)),
    "CMIP, from the ground up": lambda: with_terms(
        "ap: ap b: b ps: ps", B + A / 1e5, ap=("level", A / 100, {"units": "hPa"}), b=("level", B)
    ).isel(level=slice(None, None, -1)),
    "CDO, without the first level": lambda: with_terms(
        "ap: hyam b: hybm ps: lnsp",
        np.arange(len(A)) + 2.0,
        hyam=("nhym", np.r_[1, A]),
        hybm=("nhym", np.r_[0, B]),
        lnsp=np.log(HYBRID.ps).expand_dims(lev_2=[1]),
    ),
    "sigma": lambda: with_terms("sigma: level ps: ps", B + A / 1e5, hybrid_atmosphere(True)[0]),
}


@pytest.mark.parametrize("form", MODEL_LEVELS)
def test_model_levels_are_interpolated_and_continued_below_the_ground(form, tmp_path):
    ours = read(tmp_path, MODEL_LEVELS[form]())
    assert ours.level[[0, -1]].values.tolist() == [100, 1000]
    truth = standard_atmosphere(ours.level)
    assert abs(ours.t - truth["t"]).max() < 0.01
    assert abs(ours.z - truth["z"]).max() < 0.3
    assert abs(ours.u - np.log(ours.level)).sel(level=slice(700)).max() < 1e-4


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (with_terms("ap: ap b: b ps: ps"), "model levels, and the file lacks ap, b"),
        (with_terms("a: level b: level orog: ps"), "model levels of a kind"),
        (MODEL_LEVELS["CAM"]().drop_vars("z"), "no geopotential.*Found on model levels"),
        (MODEL_LEVELS["CAM"]().assign(ps=HYBRID.ps * 3), "model levels, whose pressure runs"),
    ],
)
def test_model_levels_that_cannot_be_used(data, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, data)


def test_saturation_agrees_with_the_tables():
    T = np.array([293.15, 273.16, 243.15, 223.15])  # over water, and then over ice
    np.testing.assert_allclose(
        humidity.AS_AT_ECMWF.pressure(T), [2339, 611.7, 38.01, 3.938], rtol=3e-3
    )


@pytest.mark.parametrize(
    ("attributes", "over_ice"),
    [
        ({"GRIB_centre": "ecmf"}, True),
        ({"institution": "European Centre for Medium-Range Weather Forecasts"}, True),
        ({"institution": "A university", "source": "ERA5"}, True),
        ({"history": "/opt/ecmwf/bin/cdo", "institution": "NOAA/NCEP"}, False),
        ({}, False),
        ({"source": "NCEP GFS"}, True),
        ({"institution": "National Centers for Environmental Prediction"}, True),
        ({"GRIB_centre": "kwbc", "GRIB_subCentre": 1}, False),
        ({"title": "NCEP-NCAR Reanalysis 1", "GRIB_centre": "kwbc"}, False),
    ],
)
def test_whose_relative_humidity_is_over_ice(attributes, over_ice, tmp_path):
    q = read(tmp_path, BOTH.drop_vars("q").assign_attrs(attributes)).q
    ratio = q / read(tmp_path, CLEAN).q
    # At 205 K, saturation over ice is 0.53 of that over water.
    assert ratio.sel(level=100).mean() == pytest.approx(0.53 if over_ice else 1, abs=0.02)
    assert ratio.sel(level=1000, lat=0, method="nearest").mean() == pytest.approx(1, abs=0.005)
    assert ("ice" in q.comment) == over_ice


def test_gfs_blends_water_and_ice_linearly_until_version_16():
    before, after = (humidity.convention("GFS", datetime(2021, 3, 22, hour)) for hour in (6, 12))
    T = np.array([253.15, 263.15])  # the tables have 103.2 and 259.9 Pa over ice
    np.testing.assert_allclose(before.pressure(T), [103.2, (259.9 + 286.5) / 2], rtol=3e-3)
    np.testing.assert_allclose(after.pressure(T), [125.6, 286.5], rtol=3e-3)


def test_relative_humidity_that_seems_to_be_over_ice_is_pointed_out(tmp_path, caplog):
    read(tmp_path, BOTH.drop_vars("q"))
    assert not caplog.text
    read(tmp_path, BOTH.drop_vars("q").assign(r=0 * BOTH.r + 95))
    assert "is read as over water, which puts 100% of the points at 100 hPa" in caplog.text


@pytest.mark.parametrize("sparse", "uvtzr")
def test_a_field_on_few_levels_takes_none_from_the_others(sparse, tmp_path):
    data = BOTH.drop_vars("r" if sparse == "t" else "q")
    ours = read(tmp_path, data.drop_vars(sparse), data[[sparse]].sel(level=[200, 500, 850]))
    others = [name for name in "uvtzq" if name != sparse.replace("r", "q")]
    xr.testing.assert_allclose(ours[others], read(tmp_path, data)[others])


@pytest.mark.parametrize("sparse", "tz")
def test_the_standard_atmosphere_is_recovered_from_three_levels(sparse, tmp_path):
    truth = xr.Dataset(standard_atmosphere(CLEAN.level.drop_attrs()))
    data = CLEAN.assign(t=0 * CLEAN.t + truth.t, z=0 * CLEAN.z + truth.z, q=0 * CLEAN.q + 2e-4)
    ours = read(tmp_path, data.drop_vars(sparse), data[[sparse]].sel(level=[200, 500, 850]))
    assert abs(ours.z - truth.z).max() < 10  # linear in ln p would be 130 m off at 300 hPa
    assert abs(ours.t - truth.t).sel(level=[925, 1000]).max() < 0.01


def test_relative_humidity_keeps_its_levels_and_grid_where_temperature_has_others(tmp_path):
    T = BOTH[["t"]].isel(lat=slice(None, None, 2), lon=slice(None, None, 2)).drop_sel(level=925)
    r = BOTH.r.where(BOTH.level != 925, BOTH.r / 2)
    q = read(tmp_path, BOTH[["u", "v", "z"]].assign(r=r), T).q / read(tmp_path, CLEAN).q
    np.testing.assert_allclose(q.sel(level=[850, 925]).mean(["lat", "lon"]), [1, 0.5], rtol=0.01)


def test_above_its_last_level_humidity_is_held_until_it_would_saturate(tmp_path):
    ours = read(tmp_path, CLEAN.drop_vars("q"), CLEAN[["q"]].sel(level=slice(300, None)))
    saturation = air.specific_humidity(air.saturation_pressure(ours.t), 100 * ours.level)
    last, aloft = ours.q.sel(level=300), {"level": [100, 200]}
    assert (last > saturation.sel(aloft)).any()
    assert (ours.q < saturation).sel(aloft).all()
    dry = (last < 0.4 * saturation.sel(aloft)).all("level")
    assert dry.any()
    assert ((ours.q.sel(level=100) == last) | ~dry).all()
