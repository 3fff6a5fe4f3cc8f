"""Section 2.3.3: does humidity in the initial norm change the wind and temperature of a vector?"""

import numpy as np
import xarray as xr

from cape_window import Window
from tlpipe.datasets.forecasts import TOLERANCE
from tlpipe.datasets.seeds import generators
from tlpipe.job.script import Snakemake, run
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.singular_vectors import leading_singular_vectors
from tlpipe.models.primitive.box import Box
from tlpipe.numerics.arrays import Array
from tlpipe.storage import cf

MEASURES = {
    "similarity": "of its initial wind and temperature to the dry vector's",
    "in_span": "their similarity to the nearest sum of the dry vectors",
    "humidity_share": "humidity's share of the initial norm",
}


def humid_vectors(
    case: xr.Dataset,
    surface: xr.Dataset,
    climate: xr.Dataset | None,
    weights: list[float],
    seed: int,
) -> xr.Dataset:
    """The case's leading CAPE vector, for each weight of humidity in the initial energy."""
    window, dry = Window.of(case, surface, climate), case["cape_vector"].to_numpy()[None]
    humid = [
        leading_singular_vectors(
            Linearization(window.control),
            1,
            initial=window.box.initial_energy(humidity=weight),
            final=window.squares,
            tolerance=TOLERANCE,
            seed=generators(seed, "cape", "humid", [i])[0],
        ).initial
        for i, weight in enumerate(weights)
    ]
    data = compared(window.box, dry, dict(zip(weights, humid, strict=True)), 1).isel(vector=0)
    return data.drop_vars("in_span").assign_attrs(
        title="The leading CAPE vector with initial humidity"
    )


def compared(box: Box, dry: Array, humid: dict[float, Array], count: int) -> xr.Dataset:
    """Each humid vector beside the dry one of its rank, by weight. Missing vectors give NaN."""
    values = np.full((len(MEASURES), len(humid), count), np.nan)
    for i, x in enumerate(humid.values()):
        if found := min(len(x), len(dry)):
            a, b = (_wind_and_temperature(box, vectors[:found]) for vectors in (x, dry))
            values[:, i, :found] = (
                abs((a * b).sum(axis=1)),
                np.linalg.norm(a @ np.linalg.qr(b.T)[0], axis=1),
                1 - (x[:found, box.space.is_dry] ** 2).sum(axis=1) / box.fraction,
            )
    return xr.Dataset(
        {
            name: cf.variable(("weight", "vector"), value, label)
            for (name, label), value in zip(MEASURES.items(), values, strict=True)
        },
        {"weight": cf.variable("weight", list(humid), "weight of humidity in the initial norm")},
    )


def _wind_and_temperature(box: Box, vectors: Array) -> Array:
    """With a length of 1. They come first in a state, and their squares are energy."""
    part = vectors[:, : 3 * box.space.levels * len(box.space.sphere.n)]
    return np.asarray(part / np.linalg.norm(part, axis=1, keepdims=True))


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, humid_vectors)
