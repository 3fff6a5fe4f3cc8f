"""Relinearization in a QG model of lower resolution than the runs that it is to follow."""

import json

import numpy as np
import xarray as xr

from tlpipe.datasets import runs
from tlpipe.job.script import Snakemake, run
from tlpipe.methods.indices import compare
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.relinearization import relinearize
from tlpipe.methods.stage_trajectory import StageTrajectory, run_stages
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.qg import DAY, LEVELS, QG
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.spectral.sphere import Sphere
from tlpipe.storage import cf


def coarse_linear_model(
    control: xr.Dataset, perturbed: xr.Dataset, data: xr.Dataset, iterations: int
) -> xr.Dataset:
    """The coarse model has the fine one's time step, and its diffusion at each wavenumber."""
    stored = runs.from_dataset(control)
    fine, days = stored.model, json.loads(control.attrs["model"])["hyperdiffusion_days"]
    assert isinstance(fine, QG)
    n, N = Sphere.of(data).truncation, fine.truncation
    coarse = QG.from_dataset(data, days * (N * (N + 1) / (n * (n + 1))) ** 4, fine.dt)
    starts = zip(stored.states[0], perturbed["state"].values[0], strict=True)
    pairs = [_errors(fine, coarse, X, Y, stored.steps, iterations) for X, Y in starts]
    return (
        xr.concat(pairs, "member")
        .assign_coords(member=control["member"])
        .assign_attrs(title="Relinearization at a lower resolution", fine=N, coarse=n)
    )


def _errors(fine: QG, coarse: QG, X: Array, Y: Array, steps: int, iterations: int) -> xr.Dataset:
    """The truth is the large scales of the increment between the fine runs from X and Y."""
    kept = np.tile(Sphere(fine.truncation).n[1:] <= coarse.truncation, len(LEVELS))
    times = np.unique([(steps + 1) // 2, steps])
    control, perturbed = (run_stages(fine, start, steps) for start in (X, Y))
    truncated = [
        StageTrajectory.of(coarse, run.stages[:, kept], steps) for run in (control, perturbed)
    ]
    x = (perturbed.states - control.states)[:, kept]

    def error(estimate: Array) -> Array:
        return compare(coarse, x[times], estimate[..., times, :]).relative_error

    same = relinearize(control, Y - X, iterations).increments[..., kept]
    # What even the fine nonlinear model loses if the increment starts without its small scales.
    smooth = (Trajectory.run(fine, X + (Y - X) * kept, steps).states - control.states)[:, kept]
    lower = relinearize(truncated[0], x[0], iterations).increments
    floor = Linearization(*truncated).tangent(x[0])
    dims = "iteration", "lead_time"
    return xr.Dataset(
        {
            "coarse": cf.variable(dims, error(lower), "relative error of the coarse linear model"),
            "fine": cf.variable(dims, error(same), "relative error of the fine linear model"),
            "smooth": cf.variable(dims[1], error(smooth), "error from truncating the start alone"),
            "floor": cf.variable(dims[1], error(floor), "coarse error about the true midpoint"),
        },
        {
            "iteration": cf.counter("iteration", iterations, "iteration", 1),
            "lead_time": cf.variable("lead_time", times * fine.dt / DAY, "lead time", "days"),
        },
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, coarse_linear_model)
