"""Noisy observations of the truth, for cycled 4D-Var."""

import json

import numpy as np
import xarray as xr

from tlpipe.assimilation.network import Network
from tlpipe.datasets import runs
from tlpipe.datasets.seeds import generators
from tlpipe.job.script import Snakemake, run
from tlpipe.storage import cf


def observations(
    truth: xr.Dataset,
    every: int,
    spacing: int,
    error: float | dict[str, float],
    seed: int,
    experiment: str,
) -> xr.Dataset:
    true = runs.from_dataset(truth)
    network, stride = Network(true.model, error, spacing), every // true.every
    rngs = generators(seed, experiment, "observations", truth["member"].values)
    values, units = network.observe(true, every, rngs), network.variables.units
    return xr.Dataset(
        {
            "observed": cf.variable(("lead_time", "member", "point"), values, "observation", units),
            "error": cf.variable("point", network.error, "standard deviation of its error", units),
            "variable": cf.variable("point", network.names, "variable that is observed"),
        },
        {"lead_time": truth["lead_time"][stride::stride], "member": truth["member"]},
        {
            "title": "Observations of the truth",
            "network": json.dumps({"error": error, "spacing": spacing}),
            "steps_per_output": np.int32(every),
        },
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, observations)
