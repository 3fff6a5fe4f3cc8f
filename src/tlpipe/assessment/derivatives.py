"""The verdicts on a model's tangent and adjoint, as a dataset."""

import warnings

import numpy as np
import xarray as xr

from tlpipe.datasets import runs
from tlpipe.datasets.seeds import generators
from tlpipe.derivatives.diagnosis import diagnose
from tlpipe.derivatives.records import as_dataset
from tlpipe.errors import DerivativeWarning
from tlpipe.models.base import operator_of


def derivatives(
    control: xr.Dataset, spin_up_steps: int, seed: int, tolerance: float | None
) -> xr.Dataset:
    run = runs.from_dataset(control)
    model, X = run.model, run.states[0]
    # The control run does not store the states from which it was spun up, so they are drawn again.
    rngs = generators(seed, "model", "start", range(len(X)))
    starts = np.array([model.initial_state(rng) for rng in rngs])
    found = diagnose(model, X, run.steps, seed, tolerance, starts, spin_up_steps)

    for name, verdict in ("tangent", found.tangent), ("adjoint", found.adjoint):
        if verdict.is_wrong:
            message = (
                f"{operator_of(model).where(name)} is wrong. {verdict.detail} {verdict.remedy}"
            )
            warnings.warn(message, DerivativeWarning, stacklevel=2)
    return as_dataset(model, found, run.steps)
