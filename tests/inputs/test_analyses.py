"""Files as people get them give the same analysis as a clean one, or a message with the cause."""

import gzip
import shutil
from zipfile import ZipFile

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from qg_start import qg_start
from tests.support.atmospheres import LEVELS, TIMES, analyses, weather, weatherbench
from tests.support.reading import BOTH, CLEAN, TIME, assert_same, labelled, read
from tests.support.toys import synthetic_planet
from tlpipe.datasets.nonlinear import trajectory
from tlpipe.errors import InputError
from tlpipe.inputs import units
from tlpipe.inputs.analyses import layout
from tlpipe.inputs.analyses.reading import analysis
from tlpipe.models import QG

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return read(tmp_path_factory.mktemp("clean"), CLEAN)


@pytest.mark.parametrize("step", [5, 1])
def test_coarse_and_fine_files_give_the_true_fields(step, tmp_path):
    ours = read(tmp_path, analyses(step, TIMES[1:]))
    truth = xr.Dataset(weather(ours.level, ours.lat, ours.lon, hours=6))
    assert_same(ours, truth.assign(z=truth.z / 9.80665), 0.01)


def new_cds(data):
    data = data.rename(time="valid_time", level="pressure_level", lat="latitude", lon="longitude")
    data = data.assign_coords(number=0, expver=("valid_time", ["0001", "0005"]))
    return data.sortby(["latitude", "pressure_level"], ascending=False).astype("f4")


def gfs(data):
    data = data.assign(z=data.z / 9.80665).assign_coords(
        level=("level", 100.0 * data.level.values, {"units": "Pa"}), reftime=TIMES[0]
    )
    names = {"u": "u-component_of_wind", "v": "v-component_of_wind", "t": "Temperature"}
    names |= {"z": "Geopotential_height", "r": "Relative_humidity"}
    data = data.rename({k: f"{name}_isobaric" for k, name in names.items()} | {"level": "isobaric"})
    return data.drop_vars("q")


def as_forecast(data):
    data = data.rename(time="step", level="isobaricInhPa").assign_coords(step=TIMES - TIMES[0])
    return data.assign_coords(time=TIMES[0], valid_time=("step", TIMES))


def by_level(name):
    fields = {
        name.format(k, p): f.sel(level=p, drop=True) for k, f in CLEAN.items() for p in LEVELS
    }
    return xr.Dataset(fields)


def mapped(kind):
    data = CLEAN.assign({k: f.assign_attrs(grid_mapping="crs") for k, f in CLEAN.items()})
    return data.assign(crs=((), 0, {"grid_mapping_name": kind}))


SURFACE = CLEAN.u.isel(level=-1, drop=True)
JRA = "ugrd", "vgrd", "tmp", "hgt", "spfh"
MOLE_FRACTION = CLEAN.q / 0.622 / (CLEAN.q / 0.622 + 1 - CLEAN.q)
ON_Y_AND_X = CLEAN.swap_dims(lat="y", lon="x")
VARIANTS = {
    "the new CDS": lambda: new_cds(BOTH),
    "WeatherBench 2": lambda: weatherbench(BOTH),
    "GFS": lambda: gfs(BOTH),
    "a forecast from cfgrib": lambda: as_forecast(CLEAN),
    "a single time": lambda: CLEAN.isel(time=1),
    "one member": lambda: CLEAN.expand_dims(number=[0]),
    "relative humidity as a fraction": lambda: BOTH.drop_vars("q").assign(r=BOTH.r / 100),
    "g/kg": lambda: labelled(CLEAN, "q", 1000 * CLEAN.q, units="g kg**-1"),
    "Celsius": lambda: labelled(CLEAN, "t", CLEAN.t - 273.15, units="degrees_C"),
    "knots": lambda: labelled(CLEAN, "u", CLEAN.u * 3600 / 1852, units="knots"),
    "a standard name": lambda: labelled(
        CLEAN.drop_vars("t"), "var130", CLEAN.t, standard_name="air_temperature"
    ),
    "surface fields": lambda: CLEAN.assign(sp=1e5 + 0 * CLEAN.t[:, 0].drop_vars("level")),
    "km/h": lambda: labelled(CLEAN, "v", CLEAN.v * 3.6, units="km h-1"),
    "Fahrenheit": lambda: labelled(CLEAN, "t", CLEAN.t * 1.8 - 459.67, units="degF"),
    "decametres": lambda: labelled(CLEAN, "z", CLEAN.z / 98.0665, units="dam"),
    "a mixing ratio": lambda: labelled(
        CLEAN, "q", CLEAN.q / (1 - CLEAN.q), standard_name="humidity_mixing_ratio"
    ),
    "ECMWF's codes from CDO": lambda: CLEAN.rename(t="var130", z="var129", q="var133"),
    "WMO's codes from CDO": lambda: CLEAN.rename(t="var11", u="var33", v="param3.2.0"),
    "a code from cfgrib": lambda: labelled(CLEAN.drop_vars("t"), "x", CLEAN.t, GRIB_paramId=130),
    "NCL's names": lambda: CLEAN.rename(t="TMP_P0_L100_GLL0", u="U_GDS4_ISBL", lat="lat_0"),
    "a layer's wind named first": lambda: CLEAN.rename(u="u_2").assign(
        u=CLEAN.u[:, :1].rename(level="plev").assign_coords(plev=("plev", [3000], {"units": "Pa"}))
    ),
    "potential temperature named t": lambda: labelled(
        CLEAN, "t", CLEAN.t + 9, standard_name="air_potential_temperature"
    ).assign(ta=CLEAN.t),
    "a variable for each level": lambda: xr.Dataset(
        {f"{k}_{p}mb": f.sel(level=p, drop=True) for k, f in CLEAN.items() for p in LEVELS}
    ),
    "a learned model's names": lambda: by_level("{}{}").assign(
        u10m=SURFACE, u100m=SURFACE, u10=SURFACE, t2m=SURFACE, z=SURFACE
    ),
    "Anemoi's names": lambda: by_level("{}_{}").assign({"10u": SURFACE, "t_2": SURFACE}),
    "one array for all fields": lambda: by_level("{}{}").to_dataarray().to_dataset(name="fields"),
    "JRA-3Q's names": lambda: CLEAN.rename(
        {k: f"{name}-pres-an-ll125" for k, name in zip("uvtzq", JRA, strict=True)}
    ),
    "a suffix for the levels": lambda: CLEAN.rename(t="Temperature_pl", u="u_plev").assign(
        u_anomaly=0 * CLEAN.u
    ),
    "mol mol-1": lambda: labelled(CLEAN, "q", MOLE_FRACTION, units="mol mol-1"),
    "ppmv": lambda: labelled(CLEAN, "q", 1e6 * MOLE_FRACTION, units="ppmv"),
    "lat(y) and lon(x)": lambda: ON_Y_AND_X,
    "those and the levels as plain variables": lambda: ON_Y_AND_X.swap_dims(
        level="k"
    ).reset_coords(),
    "lat(y, x) and lon(y, x)": lambda: ON_Y_AND_X.assign_coords(
        lat=ON_Y_AND_X.lat + 0 * ON_Y_AND_X.lon, lon=ON_Y_AND_X.lon + 0 * ON_Y_AND_X.lat
    ),
    "levels in N m-2": lambda: CLEAN.assign_coords(
        level=("level", 100 * CLEAN.level.values, {"units": "N m-2"})
    ),
    "a time that the fields lack": lambda: CLEAN.isel(time=1, drop=True).assign_coords(
        time=TIMES[1:]
    ),
    "a start and a lead that they lack": lambda: CLEAN.isel(time=1, drop=True).assign_coords(
        time=TIMES[:1], step=np.diff(TIMES)
    ),
    "a plain grid mapping": lambda: mapped("latitude_longitude"),
    "too few levels of q beside r": lambda: BOTH.assign(q=BOTH.q[:, -2:].rename(level="lev")),
    "0 repeated as 360": lambda: xr.concat(
        [CLEAN, CLEAN.isel(lon=[0]).assign_coords(lon=[360.0])], "lon"
    ),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_layouts(variant, clean, tmp_path):
    assert_same(read(tmp_path, VARIANTS[variant]()), clean)
    assert layout.times(str(tmp_path / "0.nc"))[-1].isoformat() == f"{TIME}:00"


@given(
    st.permutations(list(CLEAN.dims)),
    st.sets(st.sampled_from(list(CLEAN.dims))),
    st.booleans(),
    st.booleans(),
)
def test_any_order_and_direction(clean, tmp_path_factory, order, flipped, from_180, pascals):
    data = CLEAN.assign_coords(level=CLEAN.level.values * (100 if pascals else 1))
    if from_180:
        data = data.assign_coords(lon=(data.lon + 180) % 360 - 180).sortby("lon")
    data = data.isel(dict.fromkeys(flipped, slice(None, None, -1))).transpose(*order)
    assert_same(read(tmp_path_factory.mktemp("any"), data), clean, 1e-12)


def old_cds():
    data = CLEAN.rename(lat="latitude", lon="longitude").sortby("latitude", ascending=False)
    data.level.attrs = {"units": "millibars"}
    final, preliminary = (data.where(data.time == time) for time in TIMES)
    data = xr.concat([final, preliminary], "expver").assign_coords(expver=[1, 5])
    packing = {
        name: {
            "dtype": "i2",
            "_FillValue": -32767,
            "scale_factor": float(f.max() - f.min()) / 65000,
            "add_offset": float(f.max() + f.min()) / 2,
        }
        for name, f in data.items()
    }
    return data.transpose("time", ...), {"format": "NETCDF3_64BIT", "encoding": packing}


def test_the_old_cds_layout_with_packed_integers_and_two_versions(clean, tmp_path):
    data, options = old_cds()
    assert_same(read(tmp_path, data, **options), clean, 1e-4)


def test_fields_and_levels_may_be_spread_over_files(clean, tmp_path):
    upper, lower = CLEAN[["t", "z"]].isel(level=slice(5)), CLEAN[["t", "z"]].isel(level=slice(3, 8))
    surface = CLEAN[["z"]].isel(level=-1, drop=True)
    assert_same(read(tmp_path, surface, lower, CLEAN[["u", "v"]], upper, CLEAN[["q"]]), clean)


def test_winds_at_a_height_in_metres_are_not_taken_for_a_pressure_level(clean, tmp_path):
    described = SURFACE.assign_attrs(long_name="200 metre U wind component")
    surface = xr.Dataset({"u10": SURFACE, "u100": SURFACE, "u200": described})
    assert_same(read(tmp_path, CLEAN, surface), clean)


def test_a_file_for_each_level(clean, tmp_path):
    assert_same(read(tmp_path, *(CLEAN.sel(level=p) for p in LEVELS)), clean)


def test_the_config_names_a_variable(clean, tmp_path):
    path = str(tmp_path / "mine.nc")
    CLEAN.assign(TT=CLEAN.t, t=CLEAN.t + 5, HR=BOTH.r, q=CLEAN.q / 2).to_netcdf(path)
    assert_same(analysis([path], TIME, 15, variables={"t": "TT", "r": "HR"}), clean)
    with pytest.raises(InputError, match=r"'TT'.*variables.t is 'Tt', which is not"):
        analysis([path], TIME, 15, variables={"t": "Tt"})


@pytest.mark.parametrize(
    ("scale", "powers", "spellings"),
    [
        (
            1,
            {"m": 1, "s": -1},
            "m/s; m s-1; m s**-1; ms-1; m.s^-1; meters per second; m s⁻¹; m/sec",
        ),
        (
            1,
            {"m": 2, "s": -2},
            "m2/s2; m**2 s**-2; meter ** 2 / second ** 2; J kg-1; m^2/s^2; m2s-2",
        ),
        (1, {"m": 1}, "gpm; m; geopotential metres"),
        (100, {"Pa": 1}, "hPa; Hectopascal(hPa); millibars; mb; mbar; millibar (mb); 100 Pa"),
        (1, {"K": 1}, "K; degK; degrees_K; Kelvin; deg K"),
        (1, {}, "1; kg/kg; kg kg**-1; g/g; (0 - 1); fraction; kg_kg-1"),
        (1e-3, {}, "g/kg; g kg-1; gkg-1; 1e-3; 10^-3 kg/kg; 0.001"),
        (0.01, {}, "%; percent"),
    ],
)
def test_units_as_files_spell_them(scale, powers, spellings):
    for text in spellings.split("; "):
        assert units.parse(text) == (pytest.approx(scale), powers, 0), text


def test_a_level_without_humidity_is_interpolated(clean, tmp_path):
    q = read(tmp_path, CLEAN.assign(q=CLEAN.q.where(CLEAN.level != 925))).q
    np.testing.assert_allclose(q.sel(level=925), clean.q.sel(level=925), rtol=0.1)


@pytest.mark.parametrize(("version", "scheme"), [(2, ""), (3, ""), (2, "file://")])
def test_of_a_store_only_the_time_needed_is_read(version, scheme, clean, tmp_path):
    store = tmp_path / "era5.zarr"
    data = weatherbench(BOTH)
    chunks = {name: {"chunks": (1, *f.shape[1:])} for name, f in data.items()}
    data.to_zarr(store, zarr_format=version, encoding=chunks)
    (store / "temperature" / ("0.0.0.0" if version == 2 else "c/0/0/0/0")).write_text("spoilt")
    assert_same(analysis([f"{scheme}{store}"], TIME, 15), clean)
    with pytest.raises(InputError, match=r"Cannot read 'temperature'.*truncated or damaged"):
        analysis([f"{scheme}{store}"], "2007-08-15T00:00", 15)


FAULTS = {
    "no air temperature on pressure levels.*named one of": lambda: CLEAN.drop_vars("t"),
    "no specific humidity or relative humidity": lambda: CLEAN.drop_vars("q"),
    "no eastward wind, .* for 2007-08-15 06:00.*Add that time": lambda: CLEAN.isel(time=[0]),
    "regional grid, from 30 to 90": lambda: CLEAN.sel(lat=slice(30, 90)),
    "regional grid.* 340 to 20 east": lambda: CLEAN.isel(lon=range(-4, 5)),
    "'u' is on levels of 'level' in 'm', which is no unit of pressure; likewise 'v'": lambda: (
        CLEAN.assign_coords(level=CLEAN.level.assign_attrs(units="m"))
    ),
    "2 values of 'number'": lambda: CLEAN.expand_dims(number=[0, 1]),
    "from 1000 to 500 hPa.*up to 200": lambda: CLEAN.sel(level=slice(500, None)),
    "missing values at 925 hPa": lambda: CLEAN.where((CLEAN.level != 925) | (CLEAN.lat > -80)),
    "missing values at 700 hPa": lambda: CLEAN.where((CLEAN.level < 700) | (CLEAN.lat > 0)),
    "missing values at 100 hPa .* 75°S 0°E": lambda: CLEAN.where(CLEAN.lat > -70),
    "only missing values": lambda: CLEAN.assign(v=CLEAN.v * np.nan),
    "'t' .* beyond 120 to 360 K": lambda: CLEAN.assign(t=CLEAN.t - 273.15),
    "'u' .* has the units 'K'": lambda: labelled(CLEAN, "u", CLEAN.u, units="K"),
    "'u' .* has the units 'beaufort'": lambda: labelled(CLEAN, "u", CLEAN.u, units="beaufort"),
    "'z' .* read in 'm', runs from": lambda: labelled(CLEAN, "z", CLEAN.z, units="m"),
    "puts 100 hPa at a mean height of 1": lambda: labelled(CLEAN, "z", CLEAN.z / 9.8, units="J/kg"),
    "'q' .* so dry": lambda: labelled(CLEAN, "q", CLEAN.q, units="g/kg"),
    "'r' .* so dry": lambda: labelled(CLEAN.drop_vars("q"), "r", BOTH.r / 100, units="%"),
    "Found: eastward wind, .*Not recognised: 'TT'.*variables: {t:": lambda: CLEAN.rename(t="TT"),
    "'t' is not on pressure levels": lambda: CLEAN.assign(t=CLEAN.t.isel(level=0, drop=True)),
    "'u' is on model levels": lambda: CLEAN.assign_coords(level=np.arange(130, 138)),
    "'a' .* and 'b' .* differ": lambda: CLEAN.drop_vars("t").assign(
        a=CLEAN.t.assign_attrs(standard_name="air_temperature"),
        b=(CLEAN.t + 1).assign_attrs(standard_name="air_temperature"),
    ),
    "type 'rotated_latitude_longitude'": lambda: mapped("rotated_latitude_longitude"),
    "Not recognised: 'TT'": lambda: by_level("{}{}").rename({f"t{p}": f"TT{p}" for p in LEVELS}),
    "Not recognised: 'u_anomaly'": lambda: CLEAN.rename(u="u_anomaly"),
    "has no time": lambda: CLEAN.isel(time=0, drop=True),
    "not on a grid": lambda: CLEAN.stack(point=["lat", "lon"]).reset_index("point"),
}


@pytest.mark.parametrize("message", FAULTS)
def test_unusable_contents(message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, FAULTS[message]())


def test_files_that_contradict_each_other(tmp_path):
    with pytest.raises(InputError, match="differ at the same time and level"):
        read(tmp_path, CLEAN, CLEAN.assign(t=CLEAN.t + 1))


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_64BIT", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("records", [[], ["time"]])
@pytest.mark.parametrize("kept", [20, 100_000, -8])
def test_a_truncated_file(kind, records, kept, tmp_path):
    path = tmp_path / "cut.nc"
    CLEAN.to_netcdf(path, format=kind, unlimited_dims=records)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=r"cut\.nc.*truncated or damaged\. Download"):
        analysis([str(path)], TIME, 15)


def test_a_truncated_file_of_the_64_bit_data_kind(tmp_path):
    path = tmp_path / "cut.nc"
    with netCDF4.Dataset(path, "w", format="NETCDF3_64BIT_DATA") as file:
        file.createVariable("u", "f4", [file.createDimension("x", 1000)])[:] = 1
    assert layout.times(str(path)) == []
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(InputError, match="truncated"):
        layout.times(str(path))


def test_files_that_are_not_what_they_are_called(tmp_path):
    path = tmp_path / "download.nc"
    with ZipFile(path, "w") as archive:
        archive.writestr("data.nc", "")
    contents = {
        "zip archive.*Unzip": path.read_bytes(),
        "gunzip": gzip.compress(b"CDF"),
        "is GRIB.*truncated": b"GRIB....",
        "bunzip2": b"BZh9",
        "not a NetCDF file": b"<html>No GRIB file here",
        "kerchunk references": b'{"version": 1, "refs": {"u/0": ["a.grib", 0, 9]}}',
        "git lfs pull": b"version https://git-lfs",
        "is empty": b"",
    }
    for message, content in contents.items():
        path.write_bytes(content)
        with pytest.raises(InputError, match=message):
            layout.times(str(path))
    with pytest.raises(InputError, match="no Zarr store"):
        layout.times(str(tmp_path))


@pytest.mark.parametrize(
    "name", ["gfs_analysis_2015091218", "gfs_forecast_2011101100", "gefs_forecast_2009061212"]
)
def test_real_files(name, reference, tmp_path):
    raw = reference(f"analyses/{name}.nc")
    path = shutil.copy(raw.encoding["source"], tmp_path)
    (time,) = layout.times(path)
    ours = analysis([path], time.isoformat(), 42).sel(level=500)
    theirs = raw.sel(level=500).isel(time=0).interp(lat=ours.lat, lon=ours.lon)
    assert abs(ours.t - theirs.t).mean() < 0.2
    assert abs(ours.z - theirs.gh).mean() < 2
    assert 5e-4 < ours.q.mean() < 2e-3


def test_qg_members_start_on_and_around_the_streamfunction_of_an_analysis(tmp_path):
    # ψ = -a U sin φ + a V cos φ sin λ with U = 10 ln(1000 hPa / p), and a wind that only diverges.
    phi, lam, U = np.radians(CLEAN.lat), np.radians(CLEAN.lon), 10 * np.log(1000 / CLEAN.level)
    u = U * np.cos(phi) + 5 * np.sin(phi) * np.sin(lam)
    v = 5 * np.cos(lam) + 3 * np.cos(phi)
    xr.Dataset({"u": u + 0 * CLEAN.u, "v": v + 0 * CLEAN.v}).to_netcdf(tmp_path / "winds.nc")
    planet = synthetic_planet(7)
    start = qg_start(analysis([str(tmp_path / "winds.nc")], TIME, 7, winds_only=True), planet)
    run = trajectory({"name": "QG"}, planet, 0, "test", 3, 0, 0, 1, start).state.values[0]

    model, phi, lam = QG.from_dataset(planet), np.radians(planet.lat), np.radians(planet.lon)
    psi = -10 * np.log(1000 / planet.level) * np.sin(phi) + 5 * np.cos(phi) * np.sin(lam)
    np.testing.assert_allclose(model.to_streamfunction(run[0]) / 6.371e6, psi, atol=0.2)
    np.testing.assert_allclose(model.norm(run - run[0]), [0, 1, 1])
