"""The QG model's linear and nonlinear singular vector as maps."""

import numpy as np
import xarray as xr

from tlpipe.datasets import runs
from tlpipe.job.script import Snakemake, run
from tlpipe.models.qg import LEVELS, QG
from tlpipe.storage import cf


def growth_patterns(control: xr.Dataset, vectors: xr.Dataset, norm: float) -> xr.Dataset:
    """Those of the first member at 500 hPa, evaluated every 1.5 degrees for smooth contours."""
    model = runs.from_dataset(control).model
    assert isinstance(model, QG)
    lat, lon = np.linspace(-90, 90, 121), np.linspace(0, 360, 240, endpoint=False)
    shown = vectors.isel(member=0).sel(norm=norm)

    def on_grid(name: str) -> xr.Variable:
        psi = model.to_streamfunction(shown[name].to_numpy(), lat, lon)[:, LEVELS.index(500)]
        return cf.variable(("kind", "lat", "lon"), psi, f"{name} streamfunction", "m2 s-1")

    similarity = model.inner(*shown["initial"].to_numpy()) / norm**2
    return xr.Dataset(
        {
            "initial": on_grid("initial"),
            "evolved": on_grid("evolved"),
            "similarity": cf.variable((), similarity, "similarity index of the initial vectors"),
        },
        {"kind": shown["kind"].variable, "norm": shown["norm"].variable, **cf.grid(lat, lon)},
        {"title": "A linear and a nonlinear singular vector at 500 hPa"},
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, growth_patterns)
