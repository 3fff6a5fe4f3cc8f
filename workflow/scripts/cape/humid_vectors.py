"""Section 2.3.3: does humidity in the initial norm change the wind and temperature of a vector?"""

import json

import numpy as np
import xarray as xr

from tlpipe.datasets.forecasts import TOLERANCE, WINDOW, Forecasts
from tlpipe.datasets.seeds import generators
from tlpipe.job.script import Snakemake, run
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.singular_vectors import leading_singular_vectors
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.primitive.box import Box
from tlpipe.models.primitive.space import Space
from tlpipe.storage import cf


def humid_vectors(
    case: xr.Dataset, surface: xr.Dataset, weights: list[float], seed: int
) -> xr.Dataset:
    """The case's leading CAPE vector, for each weight of humidity in the initial energy."""
    space = Space(**json.loads(case.attrs["model"]))
    box, dry = Box(space, **json.loads(case.attrs["box"])), case["cape_vector"].to_numpy()
    similarity, share = np.full((2, len(weights)), np.nan)
    if np.isfinite(dry).all():
        model = Forecasts(space, surface, diffusivity=float(case.attrs["diffusivity"])).lasting(
            WINDOW
        )
        control = Trajectory.run(model, case["state"].to_numpy(), 1)
        squares, _ = box.cape_norms(control.states[-1])
        for i, weight in enumerate(weights):
            (x,) = leading_singular_vectors(
                Linearization(control),
                1,
                initial=box.initial_energy(humidity=weight),
                final=squares,
                tolerance=TOLERANCE,
                seed=generators(seed, "cape", "humid", [i])[0],
            ).initial
            # Vorticity, divergence and temperature come first, and their squares are energy.
            a, b = (v.reshape(space.unit.shape)[: 3 * space.levels].ravel() for v in (x, dry))
            similarity[i] = abs(a @ b) / np.linalg.norm(a) / np.linalg.norm(b)
            share[i] = 1 - (x[space.is_dry] ** 2).sum() / box.fraction
    return xr.Dataset(
        {
            "similarity": cf.variable(
                "weight", similarity, "of its initial wind and temperature to the dry vector's"
            ),
            "humidity_share": cf.variable("weight", share, "humidity's share of the initial norm"),
        },
        {"weight": cf.variable("weight", weights, "weight of humidity in the initial norm")},
        {"title": "The leading CAPE vector with initial humidity"},
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, humid_vectors)
