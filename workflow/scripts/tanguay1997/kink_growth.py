"""How the error from an interpolator's kink grows, when every upstream point lies on the kink."""

from typing import Any

import numpy as np
import xarray as xr

import advected_layout as layout
from tlpipe.advection.rotation import Rotation, field
from tlpipe.job.script import Snakemake, run
from tlpipe.methods.linearization import Linearization
from tlpipe.storage import cf


def largest_errors(model: dict[str, Any], d_omega: float, schemes: list[str]) -> xr.Dataset:
    """The largest |DIF - TLM| after each step. `model` holds the fields of a `Rotation`."""
    case, peaks = Rotation(**model), []
    for scheme in schemes:
        X, Y = case.run(scheme, every=1), case.faster(d_omega).run(scheme, every=1)
        x = Y.states - X.states
        error = field(x - Linearization(X).tangent(x[0]))
        peaks.append(np.abs(error[1:]).max(axis=(1, 2)))
    return xr.Dataset(
        {"error": cf.variable(layout.FIELDS[:2], np.array(peaks), "largest linearization error")},
        layout.scheme_names(schemes) | layout.lead_time(np.arange(1, case.steps + 1)),
        {"title": "Growth of the linearization error"},
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, largest_errors)
