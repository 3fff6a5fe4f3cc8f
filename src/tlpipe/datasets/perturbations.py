"""Perturbations for a model of which no scale is known in advance."""

import numpy as np
import xarray as xr

from tlpipe.datasets import runs
from tlpipe.datasets.nonlinear import rerun
from tlpipe.datasets.seeds import generators
from tlpipe.methods.scales import spread


def perturbed_by_size(
    control: xr.Dataset, seed: int, experiment: str, sizes: list[float]
) -> xr.Dataset:
    """A perturbed run whose members take the sizes, which are shares of the spread, in turn."""
    run = runs.from_dataset(control)
    rngs = generators(seed, experiment, "perturbation", control["member"].values)
    norms = spread(run)[0] * np.resize(sizes, len(rngs))
    x0 = np.array(list(map(run.model._perturbation, rngs, run.states[0], norms)))
    return rerun(control, run, run.states[0] + x0)
