"""The singular vectors of several times of the summer. Only their summaries are kept."""

import logging

import numpy as np
import xarray as xr

from cape_summary import CAPE, SCAPE, in_the_box
from cape_window import Window, forecasts_of, start_of
from humid_vectors import compared
from series import series
from tlpipe.job.script import Snakemake, run
from tlpipe.methods.singular_vectors import SingularVectors

log = logging.getLogger("tlpipe")
# The TE vectors are the dearest, and only means over them are used. An eigenvalue's error is of
# the order of the square of its residual.
ENERGY_TOLERANCE = 0.05


def summaries(
    weather: xr.Dataset,
    surface: xr.Dataset,
    climate: xr.Dataset,
    places: list[int],
    energy_every: int,
    box: dict[str, float],
    count: int,
    weights: list[float],
    seed: int,
) -> xr.Dataset:
    """For the times at these places in the weather's series."""
    forecasts = forecasts_of(weather, surface, climate)

    def at(place: int) -> xr.Dataset:
        start = weather.isel(time=place)
        window = Window(forecasts, start_of(start), start["state"].to_numpy(), box)
        log.info(f"{window.time:%d %B %H} UTC: {window.squares.shape[0]} columns have CAPE.")
        none = np.empty((0, window.model.size))
        energy = SingularVectors(np.empty(0), none, none)
        if place % energy_every == 0:
            final = window.box.final_energy()
            energy = window.by_lanczos("TE", final, count, seed, ENERGY_TOLERANCE)
        cape, scape = window.by_matrix(count)
        data = in_the_box(window.dataset([energy, cape, scape]), window.box, count)
        # Past the number of columns with CAPE there is no vector, but the singular value is 0.
        for name, norm in ("rms_cape_change", CAPE), ("mean_cape_change", SCAPE):
            own = data[name].values[norm, : count if norm == CAPE else 1]
            np.nan_to_num(own, copy=False)
        humid = {w: window.decomposed(window.matrix, count, w)[1] for w in weights}
        return labelled(data.merge(compared(window.box, cape.initial, humid, count)), weather)

    return series([at(place) for place in places])


def labelled(data: xr.Dataset, weather: xr.Dataset) -> xr.Dataset:
    credit = {key: weather.attrs[key] for key in ("source", "license", "references")}
    return data.assign_attrs(series="simulated summer", **credit)


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, summaries)
