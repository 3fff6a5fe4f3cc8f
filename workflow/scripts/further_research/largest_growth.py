"""The nonlinear growth of the leading linear vector, and the largest there is, by amplitude.

The largest is sought twice: by optimization with nonlinear runs, and by linear runs alone.
"""

import logging
import warnings
from functools import partial

import numpy as np
import xarray as xr

from tlpipe.datasets import runs
from tlpipe.errors import ConvergenceWarning
from tlpipe.job.script import Snakemake, run
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.nonlinear_vectors import nonlinear_singular_vectors
from tlpipe.methods.singular_vectors import leading_singular_vectors
from tlpipe.methods.trajectory import Trajectory
from tlpipe.numerics.arrays import Array
from tlpipe.storage import cf

log = logging.getLogger("tlpipe.further_research")
TOLERANCE = 0.01  # radians. Near a maximum, the growth changes with the square of the angle
ITERATIONS = 100  # from each start


def largest_growth(control: xr.Dataset, norms: list[float], starts: int) -> xr.Dataset:
    whole = runs.from_dataset(control)
    members = [
        _member(Trajectory(whole.model, states, whole.every), norms, starts)
        for states in whole.states.swapaxes(0, 1)
    ]
    norm = cf.variable("norm", np.array(norms, float), "initial norm", whole.model.units.norm)
    return (
        xr.concat(members, "member")
        .assign_coords(
            norm=norm, member=control["member"], window=control["lead_time"].variable[-1]
        )
        .assign_attrs(title="Singular vectors of largest nonlinear growth")
    )


def _member(control: Trajectory, norms: list[float], starts: int) -> xr.Dataset:
    linear = leading_singular_vectors(Linearization(control), 1)
    found = xr.concat([_at_norm(control, n, linear.initial[0], starts) for n in norms], "norm")
    return found.assign(
        singular_value=cf.variable((), linear.values[0], "growth in the linear model")
    ).assign_coords(
        kind=cf.counter("kind", 2, "vector: 0 linear, with its better sign; 1 nonlinear")
    )


def _at_norm(control: Trajectory, norm: float, linear: Array, starts: int) -> xr.Dataset:
    log.info(f"Searching at a norm of {norm:g}.")
    model, units = control.model, control.model.units
    search = partial(
        nonlinear_singular_vectors, starts=starts, tolerance=TOLERANCE, iterations=ITERATIONS
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # it is stored
        optimized, iterated = search(control, norm), search(control, norm, linear_runs=True)
    # Nonlinear runs judge every vector, however it was found.
    initial = np.array([norm * linear, -norm * linear, optimized.initial[0], iterated.initial[0]])
    evolved = model.run(control.states[0] + initial, control.steps) - control.states[-1]
    growth = model.norm(evolved) / norm
    kinds, dims = [int(np.argmax(growth[:2])), 2], ("kind", "component")
    return xr.Dataset(
        {
            "growth": cf.variable("kind", growth[kinds], "growth in the nonlinear model"),
            "iterated_growth": cf.variable((), growth[3], "that of the vector by linear runs"),
            "initial": cf.variable(dims, initial[kinds], "singular vector", units.state),
            "evolved": cf.variable(dims, evolved[kinds], "its increment at the end", units.state),
            "converged": cf.variable(
                (), np.int8(optimized.converged[0]), "1 if the best search converged"
            ),
            "iterated_converged": cf.variable(
                (),
                np.int8(iterated.converged[0]),
                "1 if the best iteration by linear runs converged",
            ),
            "runs": cf.variable((), optimized.runs, "model runs of all searches"),
            "iterated_runs": cf.variable((), iterated.runs, "model runs of all such iterations"),
        }
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, largest_growth)
