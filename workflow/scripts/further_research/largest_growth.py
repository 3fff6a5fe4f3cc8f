"""The nonlinear growth of the leading linear vector, and the largest there is, by amplitude."""

import logging
import warnings

import numpy as np
import xarray as xr

from tlpipe import cf
from tlpipe.datasets import runs
from tlpipe.errors import ConvergenceWarning
from tlpipe.job.script import Snakemake, run
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.nonlinear_vectors import nonlinear_singular_vectors
from tlpipe.methods.singular_vectors import leading_singular_vectors
from tlpipe.methods.trajectory import Trajectory

log = logging.getLogger("tlpipe.further_research")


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
    model, units = control.model, control.model.units
    linear = leading_singular_vectors(Linearization(control), 1)
    rows = []
    for norm in norms:
        log.info(f"Searching at a norm of {norm:g}.")
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # it is stored
            found = nonlinear_singular_vectors(control, norm, starts=starts)
        signed = norm * np.array([linear.initial[0], -linear.initial[0]])
        evolved = model.run(control.states[0] + signed, control.steps) - control.states[-1]
        better = np.argmax(model.norm(evolved))
        rows.append(
            (
                [model.norm(evolved[better]) / norm, found.values[0]],
                [signed[better], found.initial[0]],
                [evolved[better], found.evolved[0]],
                np.int8(found.converged[0]),
            )
        )
    growth, initial, final, converged = map(np.array, zip(*rows, strict=True))
    dims = "norm", "kind", "component"
    return xr.Dataset(
        {
            "singular_value": cf.variable((), linear.values[0], "growth in the linear model"),
            "growth": cf.variable(dims[:2], growth, "growth in the nonlinear model"),
            "initial": cf.variable(dims, initial, "singular vector", units.state),
            "evolved": cf.variable(dims, final, "its nonlinear increment at the end", units.state),
            "converged": cf.variable("norm", converged, "1 if the best climb converged"),
        },
        {"kind": cf.counter("kind", 2, "vector: 0 linear, with its better sign; 1 nonlinear")},
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, largest_growth)
