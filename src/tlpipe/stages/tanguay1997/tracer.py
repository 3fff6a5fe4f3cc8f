"""A hill carried by winds that change from step to step.

Finding the upstream points is most of the work, so the schemes advance side by side and share it.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from tlpipe import cf
from tlpipe.advection.grid import GRID, HOUR, RADIUS, hill, unit_vector
from tlpipe.advection.interpolation import Globe
from tlpipe.advection.upstream import Iterated
from tlpipe.numerics.arrays import Array
from tlpipe.stages.tanguay1997 import layout

CONTROL, PERTURBED = 0, 1
UNDER_THE_HILL = 1.0  # the least height that counts


def nonlinear(model: dict[str, Any], schemes: list[str], winds: xr.Dataset, run: int) -> xr.Dataset:
    globes = [Globe(scheme, GRID) for scheme in schemes]
    start = hill(GRID.points, unit_vector(*model["centre"]), model["width_km"])
    F = first = np.array([start for _ in schemes])
    courant = []
    for u, V in zip(winds["u"][run].values, _vectors(winds, run), strict=True):
        courant.append(_courant_numbers(u, F[0]))
        at = globes[0].locate(Iterated(GRID, V).points)
        F = np.array([globe(f, at) for globe, f in zip(globes, F, strict=True)])
    title = "Control run" if run == CONTROL else "Perturbed run"
    met, name = np.concatenate(courant), "zonal Courant number under the hill"
    return layout.nonlinear_run(_start_and_end(first, F), model, schemes, title).assign(
        least_courant=cf.variable((), met.min(), f"least {name}"),
        greatest_courant=cf.variable((), met.max(), f"greatest {name}"),
    )


def linear(control: xr.Dataset, winds: xr.Dataset) -> xr.Dataset:
    globes = [Globe(scheme, GRID) for scheme in layout.schemes_of(control)]
    F = control["tracer"][:, 0].values.reshape(len(globes), -1).copy()
    dF = np.zeros_like(F)
    for V, other in zip(_vectors(winds, CONTROL), _vectors(winds, PERTURBED), strict=True):
        upstream = Iterated(GRID, V)
        at, moved = globes[0].locate(upstream.points), upstream.tangent(other - V)
        for i, globe in enumerate(globes):
            F[i], dF[i] = globe(F[i], at), globe.tangent(F[i], at, dF[i], moved)
    return layout.linear_run(_start_and_end(np.zeros_like(dF), dF), control)


def _courant_numbers(u: Array, F: Array) -> Array:
    """Zonal ones under the hill. The poles have none."""
    cell = RADIUS * GRID.spacing * np.cos(np.radians(GRID.lat[1:-1, None]))
    height = F.reshape(GRID.shape)[1:-1]
    return (u[1:-1] * HOUR / cell)[height >= min(UNDER_THE_HILL, height.max())]


def _vectors(winds: xr.Dataset, run: int) -> Iterator[Array]:
    return map(GRID.cartesian, winds["u"][run].values, winds["v"][run].values)


def _start_and_end(start: Array, end: Array) -> Array:
    return np.stack([start, end], axis=1).reshape(len(start), 2, *GRID.shape)
