"""The claims of the thesis's chapter 2. Each is about the whole series, or about the case."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from tlpipe.claims.values import Remarked, UntestedError

NORMS = "TE", "CAPE", "SCAPE"
NO_CAPE = "No column of the box has CAPE."
AUGUST_2007 = np.datetime64("2007-08-15T00"), np.datetime64("2007-08-30T12")
STORM = np.datetime64("2007-08-21T00"), np.datetime64("2007-08-24T00")  # 21 to 23 August


def dates(data: xr.Dataset) -> np.ndarray:
    return np.datetime64("1970-01-01", "s") + np.round(3600 * data["time"].values).astype("m8[s]")


def of_norm(data: xr.Dataset, norm: str) -> xr.Dataset:
    return data.isel(norm=NORMS.index(norm))


def temperature_share(series: xr.Dataset, norm: str) -> float:
    """Of the initial energy in the box."""
    initial = _with_vectors(series, norm).isel(lead_time=0)
    T, kinetic = (initial[f"{form}_energy"].sum("layer") for form in ("temperature", "kinetic"))
    return float((T / (T + kinetic + initial["surface_pressure_energy"])).mean())


def peak(series: xr.Dataset, norm: str, form: str, at: int) -> float:
    """The pressure of the layer with the most energy, each time scaled as in Figs. 2.6 to 2.8."""
    data = _with_vectors(series, norm).isel(lead_time=at)
    energy = data[f"{form}_energy"]
    profile = (energy / energy.max("layer")).mean("time")
    return float(data["pressure"].mean("time")[profile.to_numpy().argmax()])


def humidity_peak(series: xr.Dataset) -> float:
    """The pressure of the layer that the SCAPE vector moistens most, as in Fig. 2.9."""
    data = _with_vectors(series, "SCAPE").mean("time")
    return float(data["pressure"][data["mean_q"].to_numpy().argmax()])


def humid_structure(humid: xr.Dataset) -> float:
    if humid["similarity"].isnull().any():
        raise UntestedError(NO_CAPE)
    found = zip(*(humid[k].values for k in ("weight", "similarity", "humidity_share")), strict=True)
    words = "Weight {:g}: similarity {:.3f}, and humidity has {:.0%} of the initial norm."
    return Remarked(float(humid["similarity"].min()), " ".join(words.format(*f) for f in found))


def effect(series: xr.Dataset) -> float:
    """A ratio of means, over the times that have CAPE: those of the storm, if there are any."""
    during = (STORM[0] <= dates(series)) & (dates(series) < STORM[1])
    series = series.isel(time=during) if during.any() else series
    cape = _with_vectors(series, "CAPE")["rms_cape_change"]
    te = of_norm(series, "TE")["rms_cape_change"].sel(time=cape["time"])
    return float(cape.mean("vector").mean() / te.mean("vector").mean())


def twin_correlation(case: xr.Dataset) -> float:
    if not case["cape_columns"] > 2:
        raise UntestedError("A correlation needs three or more columns with CAPE in the box.")
    return float(case["twin_correlation"])


def twin_wind(case: xr.Dataset) -> float:
    """The largest wind speed of the leading CAPE vector, at the size that the twins start with."""
    if not case["cape_columns"]:
        raise UntestedError(NO_CAPE)
    return float(case["twin_wind"])


def humidity_dominance(case: xr.Dataset) -> float:
    """The evolved leading CAPE vector's energy in humidity, over that in the largest other form."""
    if not case["cape_columns"]:
        raise UntestedError(NO_CAPE)
    evolved = of_norm(case, "CAPE").isel(lead_time=-1)
    q, T, wind, pressure = (
        float(evolved[f"leading_{form}_energy"])
        for form in ("humidity", "temperature", "kinetic", "surface_pressure")
    )
    words = f"In the box, humidity has {q:.2f} J/kg, temperature {T:.2f} and wind {wind:.2f}."
    return Remarked(q / max(T, wind, pressure), words)


def event_day(series: xr.Dataset) -> float:
    times, (first, last) = dates(series), AUGUST_2007
    inside = (first <= times) & (times <= last)
    if len(set(times[inside].astype("M8[D]"))) < 16:
        raise UntestedError(
            "It needs the analyses of 15 to 30 August 2007. See config/august2007.yaml."
        )
    data = _with_vectors(series.isel(time=inside), "CAPE")
    strongest = data["rms_cape_change"].mean("vector").to_numpy().argmax()
    return float(dates(data)[strongest].item().day)


def _with_vectors(series: xr.Dataset, norm: str) -> xr.Dataset:
    data = of_norm(series, norm)
    if not data["vectors"].any():
        raise UntestedError(NO_CAPE)
    return data.isel(time=data["vectors"].to_numpy() > 0)


MEASURES: dict[str, Callable[..., float]] = {
    **{f"sv_{norm.lower()}_temperature": partial(temperature_share, norm=norm) for norm in NORMS},
    "sv_te_level": partial(peak, norm="TE", form="temperature", at=0),
    "sv_te_evolved_level": partial(peak, norm="TE", form="kinetic", at=-1),
    "sv_cape_level": partial(peak, norm="CAPE", form="temperature", at=0),
    "sv_humidity_level": partial(peak, norm="CAPE", form="humidity", at=-1),
    "sv_scape_humidity_level": humidity_peak,
    "sv_humid_structure": humid_structure,
    "sv_cape_effect": effect,
    "sv_twin_correlation": twin_correlation,
    "sv_twin_wind": twin_wind,
    "sv_humidity_dominant": humidity_dominance,
    "sv_event_day": event_day,
}
