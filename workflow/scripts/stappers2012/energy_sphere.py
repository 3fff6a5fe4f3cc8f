"""Where a Lorenz 96 run lies relative to the sphere C of (B.4)."""

import xarray as xr

from tlpipe.datasets import runs
from tlpipe.job.script import Snakemake, run
from tlpipe.models.lorenz96 import Lorenz96
from tlpipe.storage import cf


def energy_sphere(control: xr.Dataset) -> xr.Dataset:
    run = runs.from_dataset(control)
    assert isinstance(run.model, Lorenz96)
    centre, radius = run.model.energy_sphere
    distance = run.model.norm(run.states - centre)
    return xr.Dataset(
        {
            "distance": cf.variable(runs.STATES[:2], distance, "distance to the centre of C"),
            "radius": cf.variable((), radius, "radius of C"),
        },
        runs.coordinates(run),
        {"title": "Distance to the centre of the sphere of constant energy"},
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, energy_sphere)
