"""Cycled 4D-Var with one solver."""

import json
import warnings
from typing import Any

import numpy as np
import xarray as xr

from tlpipe.assimilation.covariance import SquareRoot
from tlpipe.assimilation.cycling import run_cycles
from tlpipe.assimilation.network import Network
from tlpipe.datasets import runs
from tlpipe.datasets.seeds import generators
from tlpipe.datasets.twin import named_solver
from tlpipe.errors import DerivativeWarning
from tlpipe.job.script import Snakemake, run
from tlpipe.storage import cf


def cycles(
    truth: xr.Dataset,
    observations: xr.Dataset,
    climatology: xr.Dataset | None,
    factor: float,
    solver: dict[str, Any],
    seed: int,
    experiment: str,
    linear_model: dict[str, Any] | None = None,
    linear_data: xr.Dataset | None = None,
    **settings: Any,
) -> xr.Dataset:
    """B is `factor` times the climatological covariance, or else times the identity."""
    true = runs.from_dataset(truth)
    B = factor if climatology is None else SquareRoot(factor**0.5 * climatology["root"].values)
    with warnings.catch_warnings(record=True) as caught:
        data = run_cycles(
            true,
            Network(true.model, **json.loads(observations.attrs["network"])),
            observations["observed"].to_numpy(),
            B,
            generators(seed, experiment, "background", truth["member"].values),
            observe_every=int(observations.attrs["steps_per_output"]),
            solver=named_solver(solver),
            linear_model=runs.build_model(linear_model, linear_data) if linear_model else None,
            **settings,
        ).to_xarray()
    for warning in caught:
        warnings.warn(warning.message, stacklevel=1)
    # A warning is seen once, but a wrong adjoint spoils the results for as long as they are kept.
    is_wrong = any(warning.category is DerivativeWarning for warning in caught)
    flags = np.full(data.sizes["member"], is_wrong, "i1")
    return data.assign(adjoint_wrong=cf.variable("member", flags, "1 if the adjoint is wrong"))


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, cycles)
