"""The scores of a cycled assimilation, from its errors and costs in each cycle."""

import numpy as np
import xarray as xr

from tlpipe.scoring.sampling import jackknife
from tlpipe.storage import cf

UNSCORED = 0.25  # the share of the run in which the cycles forget their first background


def cycle_scores(cycles: xr.Dataset) -> xr.Dataset:
    """Means over the cycles and members of what `Cycles.to_xarray` gives.

    If a member is lost the errors are NaN, since a mean of the others would flatter the solver.
    """
    scored = cycles.isel(lead_time=cycles["scored"].to_numpy() == 1)
    units = cycles["rms_error"].units

    def mean(name: str, meaning: str) -> xr.Variable:
        values = scored[name].mean(["lead_time", "member"], skipna=False)
        return cf.variable(values.dims, values, f"mean r.m.s. error of the {meaning}", units)

    by_member = scored["rms_error"].mean("lead_time", skipna=False).to_numpy()
    error = jackknife(lambda kept: by_member[kept].mean(), len(by_member))
    lost = np.isnan(by_member).sum()
    return xr.Dataset(
        {
            "analysis_error": mean("rms_error", "analyses"),
            "standard_error": cf.variable((), error, "standard error of analysis_error", units),
            "background_error": mean("background_rms_error", "backgrounds"),
            "variable_error": mean("variable_rms_error", "analyses of one variable"),
            "converged": cf.variable((), cycles["converged"].mean(), "share of cycles converged"),
            "rejected": cf.variable((), cycles["rejected"].mean(), "share of analyses rejected"),
            "runs": cf.variable((), cycles["runs"].mean(), "mean model runs in a cycle"),
            "lost": cf.variable((), lost, "members whose forecast overflowed"),
            "cycles": cf.variable((), cycles.sizes["lead_time"], "cycles of each member"),
        },
        {"variable": cycles["variable"]},
    )
