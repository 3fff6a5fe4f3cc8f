"""The winds that carry the tracer of Figs. 10 and 11."""

import numpy as np
import xarray as xr

import advected_layout as layout
from tlpipe.advection.grid import GRID, HOUR
from tlpipe.advection.shallow_water import ShallowWater
from tlpipe.job.script import Snakemake, run
from tlpipe.storage import cf

WAVE = 0.28  # K/ω, which spreads the Courant numbers under the hill over the paper's 0.8 to 1.2


def winds(omega: float, d_omega: float, steps: int) -> xr.Dataset:
    """Two runs of a Rossby-Haurwitz wave, in the middle of each hour. Rates are in degrees."""
    model, rates = ShallowWater(), np.array([omega, omega + d_omega])
    half_hour = round(HOUR / 2 / model.dt)
    states = []
    for rate in np.radians(rates) / HOUR:
        X = model.rossby_haurwitz(rate, WAVE * rate)
        for step in range(steps):
            X = model.run(X, 2 * half_hour if step else half_hour)
            states.append(X)
    u, v = model.wind(np.reshape(states, (2, steps, *X.shape)), GRID.lat, GRID.lon)
    dims = ("run", *layout.FIELDS[1:])
    return xr.Dataset(
        {
            "u": cf.variable(dims, u, "eastward wind", "m s-1", standard_name="eastward_wind"),
            "v": cf.variable(dims, v, "northward wind", "m s-1", standard_name="northward_wind"),
        },
        {
            "run": cf.counter("run", 2, "0 for the control run, 1 for the perturbed run"),
            "omega": cf.variable("run", rates, "rate of the zonal flow", "degree h-1"),
            **layout.lead_time(np.arange(steps) + 0.5),
            **cf.grid(GRID.lat, GRID.lon),
        },
        {"title": f"Winds of a T{model.sphere.truncation} shallow-water model"},
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, winds)
