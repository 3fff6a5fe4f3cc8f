"""Atmospheres in closed form, for tests of the readers and of the primitive-equation model."""

import numpy as np
import xarray as xr

from tlpipe.models.primitive.space import Fields

LEVELS = [100, 200, 300, 500, 700, 850, 925, 1000]
TIMES = np.array(["2007-08-15T00", "2007-08-15T06"], "M8[ns]")


def weather(hPa, lat, lon, hours=0):
    """Jets and a wave, over humid tropics that have CAPE and poles that have none."""
    phi, wave = np.radians(lat), np.radians(3 * lon - 5 * hours + 40)
    height = 7400 * np.log(1010 / hPa)
    surface = 255 + 47 * np.cos(phi) ** 2 + 2 * np.cos(phi) ** 3 * np.sin(wave)
    T = np.maximum(surface - 6.5e-3 * height, 205)
    relative = 0.1 + 0.75 * (hPa / 1000) ** 2 * np.cos(phi) ** 2 + 0 * T
    vapour = relative * 6.112 * np.exp(17.67 * (T - 273.15) / (T - 29.65))
    fields = {
        "u": 2e-3 * height * np.sin(2 * phi) ** 2,
        "v": 4 * np.cos(phi) ** 3 * np.cos(wave),
        "t": T,
        "z": 9.80665 * height * (surface + T) / 520,
        "q": 0.622 * vapour / (hPa - 0.378 * vapour),
        "r": 100 * relative,
    }
    return {name: field + 0 * T for name, field in fields.items()}


def analyses(step=5.0, times=TIMES):
    """A clean file's contents, with both kinds of humidity."""
    axes = xr.Dataset(
        coords={
            "time": times,
            "level": ("level", LEVELS, {"units": "hPa"}),
            "lat": np.arange(-90, 90.1, step),
            "lon": np.arange(0, 360, step),
        }
    )
    hours = (axes.time - TIMES[0]) / np.timedelta64(1, "h")
    fields = weather(axes.level, axes.lat, axes.lon, hours)
    return axes.assign({k: f.drop_attrs(deep=False) for k, f in fields.items()}).transpose(
        "time", "level", "lat", "lon"
    )


def weatherbench(data):
    """As WeatherBench 2 stores ERA5."""
    names = {
        "u": "u_component_of_wind",
        "v": "v_component_of_wind",
        "t": "temperature",
        "z": "geopotential",
        "q": "specific_humidity",
        "r": "relative_humidity",
        "lat": "latitude",
        "lon": "longitude",
    }
    data = data.assign_coords(level=data.level.values).assign(surface_pressure=data.t[:, 0] * 400)
    return data.astype("f4").rename(names).transpose("time", "level", "longitude", "latitude")


def model_state(space):
    lat, lon = space.sphere.lat[:, None], space.sphere.lon
    fields = weather(1000 * space.sigma[:, None, None], lat, lon)
    log_ps = 0.003 * np.cos(np.radians(lat)) * np.cos(np.radians(lon))
    return space.from_fields(Fields(*(fields[name] for name in "uvtq"), log_ps[None]))


def standard_atmosphere(hPa):
    """Hydrostatic, and 6.5 K colder with each kilometre."""
    T = 288.15 * (hPa / 1013.25) ** (2 / 7 * 1004 * 0.0065 / 9.80665)
    return {"t": T, "z": (288.15 - T) / 0.0065}


def hybrid_atmosphere(sigma=False):
    """It on model levels over a mountain, with u = ln(p / hPa), and a in Pa and b of the levels."""
    eta = np.linspace(0.09, 0.99, 19)
    a, b = 1e5 * (eta - eta**2), eta**2
    grid = analyses(15, TIMES[1:]).t.isel(level=0, drop=True)
    ps = (
        0 * grid + 102000 - 25000 * np.cos(np.radians(grid.lat)) * np.sin(np.radians(grid.lon)) ** 2
    )
    terms = (0 * a, eta) if sigma else (a, b)
    hPa = (xr.DataArray(terms[0], dims="level") + xr.DataArray(terms[1], dims="level") * ps) / 100
    fields = {**standard_atmosphere(hPa), "u": np.log(hPa), "v": 0 * hPa, "q": 1e-6 * hPa}
    return xr.Dataset({**fields, "ps": ps}), a, b


def monthly_climate():
    """Land everywhere, whose temperature tells the place and the month."""
    axes = xr.Dataset(
        coords={"month": range(1, 13), "lat": np.arange(-89, 90, 2), "lon": np.arange(0, 360, 2)}
    )
    lat, lon = np.radians(axes.lat), np.radians(axes.lon)
    T = 280 + axes.month + 9 * np.sin(lat) + 5 * np.cos(lat) * np.sin(lon)
    values = {"land_fraction": 1, "soil_wetness": 0.3, "albedo": 0.2, "ice_fraction": 0}
    flat = {name: 0 * lat * lon + value for name, value in (values | {"orography": 100}).items()}
    return axes.assign(flat).assign(land_temperature=T, sea_temperature=T)
