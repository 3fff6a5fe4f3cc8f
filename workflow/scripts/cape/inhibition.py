"""Section 2.5: the perturbation that most raises the mean of CAPE less convective inhibition."""

import json

import numpy as np
import xarray as xr

from cape_summary import ENERGY
from cape_window import Window, forecasts_of, start_of, time_variable
from tlpipe.job.script import Snakemake, run
from tlpipe.storage import cf


def inhibition(
    series: xr.Dataset,
    case: xr.Dataset,
    weather: xr.Dataset,
    surface: xr.Dataset,
    climate: xr.Dataset,
) -> xr.Dataset:
    """At the time with the fewest columns that have CAPE, short of none, and at the case's."""
    forecasts, box = forecasts_of(weather, surface, climate), json.loads(series.attrs["box"])
    columns = series["cape_columns"].to_numpy()
    quiet = series.isel(time=np.where(columns, columns, np.inf).argmin())
    starts = [weather.sel(time=chosen["time"]) for chosen in (quiet, case)]
    parts = [_beside_scape(Window(forecasts, start_of(s), s["state"].values, box)) for s in starts]
    data = xr.concat(parts, "situation").assign(
        time=time_variable("situation", [start_of(start) for start in starts])
    )
    return data.assign_coords(
        situation=cf.counter("situation", 2, "situation: 0 the fewest columns, 1 the case"),
        norm=cf.counter("norm", 2, "final norm: 0 mean CAPE, 1 mean CAPE less inhibition"),
    ).assign_attrs(series.attrs, title="The norm of CAPE less inhibition")


def _beside_scape(window: Window) -> xr.Dataset:
    """Each norm is a mean, so (2.13) gives its one vector from one adjoint run."""
    box, model = window.box, window.model
    values, x = np.zeros(2), np.full((2, model.size), np.nan)
    for i, mean in enumerate([window.mean, box.cape_norms(window.end, less_inhibition=True)[1]]):
        value, vector = window.decomposed(model.adjoint(window.X, mean.rmatvec([1.0]))[None], 1)
        if value.size:  # without CAPE there is no SCAPE vector
            values[i], x[i] = value[0], vector[0]
    energy = box.cape(window.end, less_inhibition=True)
    gains = [energy.tangent(*box.fields(y)[2:]).ravel() for y in model.tangent(window.X, x)]
    return xr.Dataset(
        {
            "singular_value": cf.variable("norm", values, "singular value", ENERGY),
            "similarity": cf.variable((), x[0] @ x[1] / box.fraction, "of the two initial vectors"),
            "cape": cf.variable("column", box.cape(window.end).value.ravel(), "CAPE", ENERGY),
            "gain": cf.variable(
                ("norm", "column"), gains, "change of CAPE less inhibition", ENERGY
            ),
        }
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, inhibition)
