"""Perturbations for a model of which no scale is known in advance."""

import numpy as np
import xarray as xr

from tlpipe.datasets import runs
from tlpipe.datasets.nonlinear import rerun
from tlpipe.datasets.seeds import generators
from tlpipe.methods.trajectory import Trajectory


def spread(run: Trajectory) -> float:
    """The states' root-mean-square distance from their mean; for a steady model, from zero."""
    size = np.sqrt(np.mean(run.model.norm(run.states) ** 2))
    anomaly = np.sqrt(np.mean(run.model.norm(run.states - run.states.mean(axis=(0, 1))) ** 2))
    return float(anomaly if anomaly > 1e-3 * size else size or 1.0)


def graded(control: xr.Dataset, seed: int, experiment: str, sizes: list[float]) -> xr.Dataset:
    """A perturbed run whose members take the sizes, which are shares of the spread, in turn."""
    run = runs.from_dataset(control)
    rngs = generators(seed, experiment, "perturbation", control["member"].values)
    norms = spread(run) * np.resize(sizes, len(rngs))
    x0 = np.array(list(map(run.model.random_perturbation, rngs, norms)))
    return rerun(control, run, run.states[0] + x0)
