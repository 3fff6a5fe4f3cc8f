"""The tangent linear run of a hill, with each scheme."""

import numpy as np
import xarray as xr

import advected_layout as layout
from advected_runs import CONTROL, PERTURBED, start_and_end, wind_vectors
from tlpipe.advection.grid import GRID
from tlpipe.advection.interpolation import Globe
from tlpipe.advection.rotation import Rotation, field
from tlpipe.advection.upstream import Iterated
from tlpipe.job.script import Snakemake, run
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.trajectory import Trajectory


def in_rotation(control: xr.Dataset, perturbed: xr.Dataset) -> xr.Dataset:
    increments = []
    for i in range(control.sizes["scheme"]):
        X, Y = _trajectory(control, i), _trajectory(perturbed, i)
        increments.append(field(Linearization(X).tangent(Y.states[0] - X.states[0])))
    return layout.linear_run(increments, control)


def in_winds(control: xr.Dataset, winds: xr.Dataset) -> xr.Dataset:
    globes = [Globe(scheme, GRID) for scheme in layout.schemes_of(control)]
    F = control["tracer"][:, 0].values.reshape(len(globes), -1).copy()
    dF = np.zeros_like(F)
    for V, other in zip(wind_vectors(winds, CONTROL), wind_vectors(winds, PERTURBED), strict=True):
        upstream = Iterated(GRID, V)
        at, moved = globes[0].locate(upstream.points), upstream.tangent(other - V)
        for i, globe in enumerate(globes):
            F[i], dF[i] = globe(F[i], at), globe.tangent(F[i], at, dF[i], moved)
    return layout.linear_run(start_and_end(np.zeros_like(dF), dF), control)


def _trajectory(run: xr.Dataset, scheme: int) -> Trajectory:
    case = Rotation(**layout.model_of(run))
    states = np.array([np.append(F, case.omega) for F in run["tracer"][scheme].values])
    return Trajectory(case.model(layout.schemes_of(run)[scheme]), states, every=case.steps)


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, in_winds if snakemake.input.get("winds") else in_rotation)
