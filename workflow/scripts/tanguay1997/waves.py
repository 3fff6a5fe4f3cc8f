"""Fig. 2: the linearization error of single waves, by Courant number and wavenumber."""

import numpy as np
import xarray as xr

import advected_layout as layout
from tlpipe.advection.fourier import ANALYSED, Wave
from tlpipe.job.script import Snakemake, run
from tlpipe.numerics.arrays import Array
from tlpipe.storage import cf
from wave_limit import TOLERABLE, first_rise

COURANT = np.arange(1, 401) / 100
# At 0 the relative error is 0/0, and at 1 a step can wipe the wave out.
WAVENUMBER = np.arange(0.5, 250) / 250
FINE_WAVENUMBER = np.arange(0.5, 10_000) / 10_000
NEGLIGIBLE = 0.001


def analysis(omega: float, d_omega: float, hours: float) -> xr.Dataset:
    """Rates are in grid lengths per hour. The Courant number varies through the time step."""

    def errors(scheme: str, kappa: Array, alpha: Array, time: float) -> tuple[Array, Array]:
        wave = Wave(scheme, np.pi * kappa)
        run = alpha, alpha * d_omega / omega, omega * time / alpha
        difference = wave.difference(*run)
        size = np.abs(difference)
        with np.errstate(divide="ignore", invalid="ignore"):
            return size, np.abs(difference - wave.tangent(*run)) / size

    times = [hours / 2, hours, 2 * hours]
    limits = [
        [
            first_rise(errors(scheme, FINE_WAVENUMBER, np.ones(1), time)[1], FINE_WAVENUMBER)
            for time in times
        ]
        for scheme in ANALYSED
    ]
    size, error = np.stack([errors(s, WAVENUMBER[:, None], COURANT, hours) for s in ANALYSED], 1)
    dims = ("scheme", "wavenumber", "courant")
    return xr.Dataset(
        {
            "difference": cf.variable(dims, size, "nonlinear difference over initial amplitude"),
            "relative_error": cf.variable(
                dims,
                np.where(size < NEGLIGIBLE, np.nan, error),
                f"linearization error over nonlinear difference, unless that is below {NEGLIGIBLE}",
            ),
            "limit": cf.variable(
                ("scheme", "lead_time"),
                limits,
                f"wavenumber at which the relative error reaches {TOLERABLE} at Courant number 1",
            ),
        },
        {
            "wavenumber": cf.variable("wavenumber", WAVENUMBER, "wavenumber over the highest one"),
            "courant": cf.variable("courant", COURANT, "Courant number"),
            **layout.scheme_names(ANALYSED),
            **layout.lead_time(times),
        },
        {"title": "Fourier analysis", "omega": omega, "d_omega": d_omega, "hours": hours},
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, analysis)
