"""Growth rates of the standard tangent linear model."""

import numpy as np
import xarray as xr

from tlpipe import cf
from tlpipe.methods.growth import lyapunov_exponent, singular_values
from tlpipe.methods.linearization import Linearization
from tlpipe.stages import runs
from tlpipe.stages.seeds import generators


def propagator(control: xr.Dataset) -> xr.Dataset:
    run = runs.from_dataset(control)
    values = singular_values(Linearization(run))
    return xr.Dataset(
        {"singular_value": cf.variable(("lead_time", "member", "rank"), values, "singular value")},
        {"rank": cf.counter("rank", run.model.size, "rank", 1), **runs.coordinates(run)},
        {"title": "Singular values of the propagator"},
    )


def lyapunov(control: xr.Dataset, seed: int, experiment: str, transient: float) -> xr.Dataset:
    run = runs.from_dataset(control)
    units = run.model.units
    rngs = generators(seed, experiment, "lyapunov", control["member"].values)
    x0 = np.array([run.model.random_perturbation(rng, 1.0) for rng in rngs])
    rate = (
        lyapunov_exponent(Linearization(run), x0, transient * units.time_scale) * units.time_scale
    )
    return xr.Dataset(
        {"exponent": cf.variable("member", rate, "Lyapunov exponent", runs.per_time(units.time))},
        {"member": control["member"]},
        {"title": "Leading Lyapunov exponent"},
    )
