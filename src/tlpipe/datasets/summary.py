"""All that an assessment found, in one small dataset."""

from contextlib import suppress

import numpy as np
import xarray as xr

from tlpipe import cf
from tlpipe.scoring.regimes import regime
from tlpipe.scoring.values import UntestedError


def summary(
    standard: xr.Dataset,
    iterated: xr.Dataset,
    gauss: xr.Dataset,
    derivatives: xr.Dataset,
    degree: xr.Dataset,
    growth: xr.Dataset,
    sizes: list[float],
    name: str,
) -> xr.Dataset:
    time = standard["lead_time"]
    data = xr.merge([derivatives, degree, growth.drop_dims("member")], combine_attrs="override")
    data = data.assign_coords(size=cf.variable("size", sizes, "perturbation norm over the spread"))

    for kind, indices in {"standard": standard, "iterated": iterated, "quadrature": gauss}.items():
        run = indices["similarity"].dims[0]
        groups = [indices.isel(member=slice(i, None, len(sizes))) for i in range(len(sizes))]
        means = [group["similarity"].mean("member", skipna=False) for group in groups]
        regimes = [[_regime(group, k) for k in indices[run].values] for group in groups]
        found = xr.Dataset(
            {
                f"{kind}_similarity": cf.variable(
                    ("size", run, "lead_time"), means, "mean similarity"
                ),
                f"{kind}_regime": cf.variable(
                    ("size", run), regimes, "duration; inf if beyond the window", time.units
                ),
            },
            {run: indices[run], "lead_time": time},
        )
        data.update(found.squeeze(run, drop=True) if kind == "standard" else found)

    rates = growth["exponent"]
    return (
        data.assign(
            lyapunov_exponent=cf.variable(
                (), rates.values.mean(), "Lyapunov exponent", rates.units
            ),
            lyapunov_error=cf.variable(
                (), rates.values.std(ddof=1) / rates.size**0.5, "its standard error", rates.units
            ),
        )
        .drop_attrs(deep=False)
        .assign_attrs(title=f"Assessment of {name}", members_per_size=rates.size // len(sizes))
    )


def _regime(indices: xr.Dataset, run: int) -> float:
    """A run that diverges while still similar has held until then."""
    with suppress(UntestedError):
        return regime(indices, run)
    diverged = indices["diverged_at"].sel({indices["similarity"].dims[0]: run})
    return float(diverged.fillna(np.inf).min())
