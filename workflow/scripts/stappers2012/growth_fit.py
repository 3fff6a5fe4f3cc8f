"""The fit (37)-(38) to the growth of round-off."""

import xarray as xr

from tlpipe.job.script import Snakemake, run
from tlpipe.methods.roundoff import fit_growth
from tlpipe.storage import cf


def growth_fit(indices: xr.Dataset, transient: float) -> xr.Dataset:
    time = indices["lead_time"]
    errors = indices["relative_error"].sel(iteration=1).to_numpy()
    fit = fit_growth(time.to_numpy(), errors, start=transient)
    return xr.Dataset(
        {
            "rate": cf.variable(
                "member", fit.rate, "growth rate of the error", cf.per_time(time.units)
            ),
            "intercept": cf.variable("member", fit.intercept, "fitted relative error at time 0"),
            "horizon": cf.variable("member", fit.horizon, "time when the fit is 1", time.units),
        },
        {"member": indices["member"]},
        {"title": "Exponential fit to the relative error", "transient": transient},
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, growth_fit)
