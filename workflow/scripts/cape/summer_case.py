"""The time of the summer that the maps show, with all of its vectors and its twins."""

import json

import numpy as np
import xarray as xr

from cape_results import EPISODE
from cape_summary import summary
from cape_window import Window, forecasts_of, start_of
from case import case
from summer_vectors import labelled
from tlpipe.job.script import Snakemake, run
from tlpipe.storage import cf


def summer_case(
    series: xr.Dataset, weather: xr.Dataset, surface: xr.Dataset, climate: xr.Dataset, seed: int
) -> xr.Dataset:
    """The time in the episode with the largest mean CAPE singular value."""
    chosen = case([series.isel(time=i) for i in np.flatnonzero(series["period"] == EPISODE)])
    X, count = weather["state"].sel(time=chosen["time"]).to_numpy(), series.sizes["vector"]
    forecasts = forecasts_of(weather, surface, climate)
    window = Window(forecasts, start_of(chosen), X, json.loads(series.attrs["box"]))
    energy = window.by_lanczos("TE", window.box.final_energy(), count, seed)
    cape, scape = window.by_matrix(count)
    data = summary(window.dataset([energy, cape, scape]).assign(window.twins(cape)))
    evolved = cape.evolved[0] if len(cape.values) else np.nan * window.X
    data["evolved_cape_vector"] = cf.variable(
        "component", evolved, "leading CAPE vector at the end", data["state"].units
    )
    humid = chosen[["similarity", "in_span", "humidity_share"]].drop_vars("time")
    return labelled(data.merge(humid), weather).assign_attrs(title=chosen.attrs["title"])


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, summer_case)
