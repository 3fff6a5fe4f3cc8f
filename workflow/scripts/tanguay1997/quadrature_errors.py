"""Does quadrature remove the error that an interpolator's kink causes?"""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

import advected_layout as layout
from tlpipe.advection.interpolation import SCHEMES
from tlpipe.advection.rotation import Rotation, field
from tlpipe.job.script import Snakemake, run
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.quadrature import gauss
from tlpipe.numerics.arrays import Array
from tlpipe.storage import cf


def errors(model: dict[str, Any], d_omega: float, omegas: list[float], points: int) -> xr.Dataset:
    """The largest final errors, for each rate of the control run."""
    cases = [replace(Rotation(**model), omega=omega) for omega in omegas]
    peaks = np.array([[_peaks(case, s, d_omega, points) for case in cases] for s in SCHEMES])
    dims = ("scheme", "omega", "points")
    return xr.Dataset(
        {
            "difference": cf.variable(dims[:2], peaks[..., 0], "largest nonlinear difference"),
            "standard": cf.variable(dims[:2], peaks[..., 1], "largest error of the standard model"),
            "quadrature": cf.variable(dims, peaks[..., 2:], "largest error with quadrature"),
            "d_omega": cf.variable((), d_omega, "perturbation of the rate", "degree h-1"),
        },
        {
            "omega": cf.variable("omega", omegas, "rate of the control run", "degree h-1"),
            "points": cf.counter("points", points, "number of Gauss points", 1),
            **layout.scheme_names(SCHEMES),
        },
        {"title": "Errors of the standard and the quadrature tangent linear models"},
    )


def _peaks(case: Rotation, scheme: str, d_omega: float, points: int) -> Array:
    X, Y = case.run(scheme), case.faster(d_omega).run(scheme)
    x = Y.states - X.states
    models = [Linearization(X), *(Linearization(X, Y, **gauss(J + 1)) for J in range(points))]
    residuals = np.array([x[-1], *(x[-1] - M.tangent(x[0])[-1] for M in models)])
    return np.abs(field(residuals)).max(axis=(1, 2))


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, errors)
