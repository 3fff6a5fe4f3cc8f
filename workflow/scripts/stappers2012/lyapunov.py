"""The leading Lyapunov exponent of each member."""

import numpy as np
import xarray as xr

from tlpipe.datasets import runs
from tlpipe.datasets.seeds import generators
from tlpipe.job.script import Snakemake, run
from tlpipe.methods.growth import lyapunov_exponent
from tlpipe.methods.linearization import Linearization
from tlpipe.storage import cf


def lyapunov(control: xr.Dataset, seed: int, experiment: str, transient: float) -> xr.Dataset:
    run = runs.from_dataset(control)
    units = run.model.units
    rngs = generators(seed, experiment, "lyapunov", control["member"].values)
    x0 = np.array([run.model.random_perturbation(rng, 1.0) for rng in rngs])
    rate = (
        lyapunov_exponent(Linearization(run), x0, transient * units.time_scale) * units.time_scale
    )
    return xr.Dataset(
        {"exponent": cf.variable("member", rate, "Lyapunov exponent", cf.per_time(units.time))},
        {"member": control["member"]},
        {"title": "Leading Lyapunov exponent"},
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, lyapunov)
