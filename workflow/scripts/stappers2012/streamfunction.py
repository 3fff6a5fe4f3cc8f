"""QG increments as maps."""

import numpy as np
import xarray as xr

from tlpipe.datasets import runs
from tlpipe.job.script import Snakemake, run
from tlpipe.models.qg import LEVELS, OMEGA, QG, RADIUS
from tlpipe.storage import cf


def streamfunction(
    control: xr.Dataset, perturbed: xr.Dataset, standard: xr.Dataset, iterated: xr.Dataset
) -> xr.Dataset:
    """The first member's final increments, evaluated every 1.5 degrees for smooth contours."""
    model = runs.from_dataset(control).model
    assert isinstance(model, QG)
    lat, lon = np.linspace(-90, 90, 121), np.linspace(0, 360, 240, endpoint=False)
    shown = {"lead_time": -1, "member": 0}

    def on_grid(x: xr.DataArray, long_name: str) -> xr.Variable:
        psi = model.to_streamfunction(x.to_numpy(), lat, lon)
        return cf.variable((*x.dims[:-1], "level", "lat", "lon"), psi, long_name, "m2 s-1")

    truth = perturbed["state"].isel(shown) - control["state"].isel(shown)
    return xr.Dataset(
        {
            "truth": on_grid(truth, "streamfunction difference of the nonlinear runs"),
            "standard": on_grid(
                standard["increment"].isel(shown)[0], "its standard linear estimate"
            ),
            "iterated": on_grid(iterated["increment"].isel(shown), "its relinearized estimate"),
            "scale": cf.variable(
                (), OMEGA * RADIUS**2, "rotation rate times radius squared", "m2 s-1"
            ),
        },
        {
            "iteration": iterated["iteration"],
            "level": cf.pressure_levels(list(LEVELS)),
            **cf.grid(lat, lon),
        },
        {"title": "Streamfunction increments of the first member at the final time"},
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, streamfunction)
