"""The claims of the thesis's chapter 2 that need weather: a daily cycle, and an episode."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from cape_results import NO_CAPE, dates, of_norm, with_vectors
from tlpipe.claims.values import Remarked, UntestedError
from tlpipe.numerics.arrays import Array

HOURS = 0, 6, 12, 18


def daily_cycle(series: xr.Dataset) -> float:
    verifying = dates(series) + np.timedelta64(int(series["lead_time"][-1]), "h")
    cape = _by_hour(series["box_cape"].to_numpy(), verifying)
    return _ratio(cape[12] + cape[18], cape[0] + cape[6])


def low_starts(series: xr.Dataset) -> float:
    values = of_norm(series, "CAPE")["rms_cape_change"].fillna(0).mean("vector")
    mean = _by_hour(values.to_numpy(), dates(series))
    words = "From 00, 06, 12 and 18 UTC it is {:.0f}, {:.0f}, {:.0f} and {:.0f} J/kg."
    return Remarked(_ratio(mean[6] + mean[12], mean[0] + mean[18]), words.format(*mean.values()))


def follow_cape(series: xr.Dataset) -> float:
    if with_vectors(series, "SCAPE").sizes["time"] < 3:
        raise UntestedError("A correlation needs three or more times with CAPE.")
    return float(np.corrcoef(_scape_values(series), series["box_cape"])[0, 1])


def episode(series: xr.Dataset) -> float:
    """Over the whole days, since part of a day would show the daily cycle."""
    values, days = _scape_values(series), dates(series).astype("M8[D]")
    whole = [day for day in np.unique(days) if (days == day).sum() >= len(HOURS)]
    if len(whole) < 2:
        raise UntestedError("It needs two or more days with four times each.")
    means = [values[days == day].mean() for day in whole]
    return _ratio(max(means), min(means))


def energy_spread(series: xr.Dataset) -> float:
    values = with_vectors(series, "TE")["growth"].mean("vector")
    if values.size < 2:
        raise UntestedError("It needs the TE vectors at two or more times.")
    return Remarked(float(values.max() / values.min()), f"It is over {values.size} times.")


def projection(case: xr.Dataset) -> float:
    if not case["cape_columns"]:
        raise UntestedError(NO_CAPE)
    return float(case["projection"][0])


def scape_level_by_value(series: xr.Dataset) -> float:
    """How many hPa higher up the vector starts when its value is low than when it is high."""
    data = with_vectors(series, "SCAPE")
    if not (half := data.sizes["time"] // 2):
        raise UntestedError("It needs two or more times with CAPE.")
    layer = data["temperature_energy"].isel(lead_time=0).to_numpy().argmax(axis=0)
    hPa = data["pressure"].mean("time").to_numpy()[layer]  # so that only a change of level counts
    ranked = hPa[np.argsort(data["mean_cape_change"].isel(vector=0).to_numpy())]
    return float(ranked[-half:].mean() - ranked[:half].mean())


def parcel(series: xr.Dataset) -> float:
    data = with_vectors(series, "SCAPE")
    counts = [int((data[name] > 0).sum()) for name in ("parcel_t", "parcel_q", "steepening")]
    words = "Of {} times with CAPE it warms at {}, moistens at {} and steepens at {}."
    return Remarked(min(counts) / data.sizes["time"], words.format(data.sizes["time"], *counts))


def _scape_values(series: xr.Dataset) -> Array:
    """Without CAPE nothing can change it, so there the value is 0."""
    return of_norm(series, "SCAPE")["mean_cape_change"].isel(vector=0).fillna(0).to_numpy()


def _by_hour(values: Array, times: np.ndarray) -> dict[int, float]:
    hours = times.astype("M8[h]").astype(int) % 24
    if not set(HOURS) <= set(hours):
        raise UntestedError("It needs times at each of 00, 06, 12 and 18 UTC.")
    return {hour: float(values[hours == hour].mean()) for hour in HOURS}


def _ratio(a: float, b: float) -> float:
    if not (a or b):
        raise UntestedError(NO_CAPE)
    return float(a / b) if b else np.inf


MEASURES: dict[str, Callable[..., float]] = {
    "sv_daily_cycle": daily_cycle,
    "sv_low_starts": low_starts,
    "sv_follow_cape": follow_cape,
    "sv_episode": episode,
    "sv_te_flat": energy_spread,
    "sv_projection": projection,
    "sv_scape_higher": scape_level_by_value,
    "sv_parcel": parcel,
}
