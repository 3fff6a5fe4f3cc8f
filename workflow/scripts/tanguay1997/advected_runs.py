"""Nonlinear runs of a hill: in solid-body rotation, or in winds that change from step to step.

In winds, finding the upstream points is most of the work, so the schemes advance side by side.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

import advected_layout as layout
from tlpipe.advection.grid import GRID, HOUR, RADIUS, hill, unit_vector
from tlpipe.advection.interpolation import Globe
from tlpipe.advection.rotation import Rotation, field
from tlpipe.advection.upstream import Iterated
from tlpipe.numerics.arrays import Array
from tlpipe.storage import cf

CONTROL, PERTURBED = 0, 1
UNDER_THE_HILL = 1.0  # the least height that counts


def rotated(model: dict[str, Any], schemes: list[str], title: str) -> xr.Dataset:
    """`model` holds the fields of a `Rotation`."""
    tracer = [field(Rotation(**model).run(scheme).states) for scheme in schemes]
    return layout.nonlinear_run(tracer, model, schemes, title)


def carried(model: dict[str, Any], schemes: list[str], winds: xr.Dataset, run: int) -> xr.Dataset:
    globes = [Globe(scheme, GRID) for scheme in schemes]
    start = hill(GRID.points, unit_vector(*model["centre"]), model["width_km"])
    F = first = np.array([start for _ in schemes])
    courant = []
    for u, V in zip(winds["u"][run].values, wind_vectors(winds, run), strict=True):
        courant.append(_courant_numbers(u, F[0]))
        at = globes[0].locate(Iterated(GRID, V).points)
        F = np.array([globe(f, at) for globe, f in zip(globes, F, strict=True)])
    title = "Control run" if run == CONTROL else "Perturbed run"
    met, name = np.concatenate(courant), "zonal Courant number under the hill"
    return layout.nonlinear_run(start_and_end(first, F), model, schemes, title).assign(
        least_courant=cf.variable((), met.min(), f"least {name}"),
        greatest_courant=cf.variable((), met.max(), f"greatest {name}"),
    )


def wind_vectors(winds: xr.Dataset, run: int) -> Iterator[Array]:
    return map(GRID.cartesian, winds["u"][run].values, winds["v"][run].values)


def start_and_end(start: Array, end: Array) -> Array:
    return np.stack([start, end], axis=1).reshape(len(start), 2, *GRID.shape)


def _courant_numbers(u: Array, F: Array) -> Array:
    """Zonal ones under the hill. The poles have none."""
    cell = RADIUS * GRID.spacing * np.cos(np.radians(GRID.lat[1:-1, None]))
    height = F.reshape(GRID.shape)[1:-1]
    return (u[1:-1] * HOUR / cell)[height >= min(UNDER_THE_HILL, height.max())]
