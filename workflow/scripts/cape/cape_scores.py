"""The claims of the thesis's chapter 2. Each is about the whole series, or about the case."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

import summer_claims
from cape_results import EPISODE, NO_CAPE, NORMS, dates, of_norm, with_vectors
from tlpipe.claims.values import Remarked, UntestedError

FORMS = "humidity", "temperature", "kinetic", "surface_pressure"  # of energy
AUGUST_2007 = np.datetime64("2007-08-15T00"), np.datetime64("2007-08-30T12")
STORM = np.datetime64("2007-08-21T00"), np.datetime64("2007-08-24T00")  # 21 to 23 August


def temperature_share(series: xr.Dataset, norm: str) -> float:
    """Of the initial energy in the box."""
    initial = with_vectors(series, norm).isel(lead_time=0)
    T, kinetic = (initial[f"{form}_energy"].sum("layer") for form in ("temperature", "kinetic"))
    return float((T / (T + kinetic + initial["surface_pressure_energy"])).mean())


def kinetic_share(series: xr.Dataset) -> float:
    """Of the TE vectors' evolved dry energy in the box, which is their norm."""
    q, T, wind, pressure = _evolved(series, "TE")
    dry = T + wind + pressure
    words = f"With humidity's energy counted too it is {float((wind / (dry + q)).mean()):.2f}."
    return Remarked(float((wind / dry).mean()), words)


def scape_warmer(series: xr.Dataset) -> float:
    scape, cape = (float(_evolved(series, norm)[1].mean()) for norm in ("SCAPE", "CAPE"))
    return scape / cape


def set_humidity(series: xr.Dataset) -> float:
    """As `humidity_dominance`, for the mean over the leading CAPE vectors and the times."""
    return _dominance(*(float(energy.mean()) for energy in _evolved(series, "CAPE")))


def peak(series: xr.Dataset, norm: str, form: str, at: int) -> float:
    """The pressure of the layer with the most energy, each time scaled as in Figs. 2.6 to 2.8."""
    data = with_vectors(series, norm).isel(lead_time=at)
    energy = data[f"{form}_energy"]
    profile = (energy / energy.max("layer")).mean("time")
    return float(data["pressure"].mean("time")[profile.to_numpy().argmax()])


def humidity_peak(series: xr.Dataset) -> float:
    """The pressure of the layer that the SCAPE vector moistens most, as in Fig. 2.9."""
    data = with_vectors(series, "SCAPE").mean("time")
    return float(data["pressure"][data["mean_q"].to_numpy().argmax()])


def humid_structure(humid: xr.Dataset) -> float:
    humid = humid.isel(vector=0, missing_dims="ignore")
    if humid["similarity"].isnull().any():
        raise UntestedError(NO_CAPE)
    found = zip(*(humid[k].values for k in ("weight", "similarity", "humidity_share")), strict=True)
    words = "Weight {:g}: similarity {:.3f}, and humidity has {:.0%} of the initial norm."
    return Remarked(float(humid["similarity"].min()), " ".join(words.format(*f) for f in found))


def effect(series: xr.Dataset) -> float:
    """A ratio of means, over the times with both kinds: those of the storm, if there are any."""
    series = series.isel(time=of_norm(series, "TE")["vectors"].to_numpy() > 0)
    during = (STORM[0] <= dates(series)) & (dates(series) < STORM[1])
    if "period" in series:
        during = series["period"].to_numpy() == EPISODE
    series = series.isel(time=during) if during.any() else series
    cape = with_vectors(series, "CAPE")["rms_cape_change"]
    te = of_norm(series, "TE")["rms_cape_change"].sel(time=cape["time"])
    ratio = float(cape.mean("vector").mean() / te.mean("vector").mean())
    if "period" not in series:
        return ratio
    return Remarked(
        ratio, f"The TE vectors are known at {cape.sizes['time']} of the episode's times."
    )


def twin_correlation(case: xr.Dataset) -> float:
    if not case["cape_columns"] > 2:
        raise UntestedError("A correlation needs three or more columns with CAPE in the box.")
    if "free_twin_correlation" not in case:
        return float(case["twin_correlation"])
    # The thesis's twins have their own physics.
    words = (
        f"Twins that are given the control's physics have {float(case['twin_correlation']):.3f}."
    )
    return Remarked(float(case["free_twin_correlation"]), words)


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
    return _dominance(*(float(evolved[f"leading_{form}_energy"]) for form in FORMS))


def event_day(series: xr.Dataset) -> float:
    times, (first, last) = dates(series), AUGUST_2007
    inside = (first <= times) & (times <= last)
    if len(set(times[inside].astype("M8[D]"))) < 16:
        raise UntestedError(
            "It needs the analyses of 15 to 30 August 2007. See config/august2007.yaml."
        )
    data = with_vectors(series.isel(time=inside), "CAPE")
    strongest = data["rms_cape_change"].mean("vector").to_numpy().argmax()
    return float(dates(data)[strongest].item().day)


def _evolved(series: xr.Dataset, norm: str) -> list[xr.DataArray]:
    """The energy in each of `FORMS`, by time."""
    data = with_vectors(series, norm).isel(lead_time=-1)
    energies = [data[f"{form}_energy"] for form in FORMS]
    return [energy.sum("layer") if "layer" in energy.dims else energy for energy in energies]


def _dominance(q: float, T: float, wind: float, pressure: float) -> float:
    words = f"In the box, humidity has {q:.2g} J/kg, temperature {T:.2g} and wind {wind:.2g}."
    return Remarked(q / max(T, wind, pressure), words)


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
    "sv_te_kinetic": kinetic_share,
    "sv_scape_warmer": scape_warmer,
    "sv_set_humidity": set_humidity,
    **summer_claims.MEASURES,
}
