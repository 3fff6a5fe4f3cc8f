"""One member's true increment, its estimates and their errors, by the model's own variables."""

from math import gcd

import numpy as np
import xarray as xr

from tlpipe.datasets.description import as_fields
from tlpipe.job.script import Snakemake, run
from tlpipe.numerics.arrays import Array
from tlpipe.operators.fields import named
from tlpipe.storage import cf


def member_fields(
    control: xr.Dataset,
    perturbed: xr.Dataset,
    estimates: list[xr.Dataset],
    titles: list[str],
    member: int,
) -> xr.Dataset:
    """Of each run the last iteration, at the times that all of them have."""
    intervals = gcd(*(data.sizes["lead_time"] - 1 for data in estimates))

    def at_common_times(values: xr.DataArray) -> xr.DataArray:
        stride = (values.sizes["lead_time"] - 1) // intervals
        return values.isel(lead_time=slice(None, None, stride), member=member, drop=True)

    true = at_common_times(perturbed["state"]) - at_common_times(control["state"])
    estimated = np.array([at_common_times(data["increment"][-1]) for data in estimates])
    both = "estimate", "lead_time"
    parts = [
        _fields(control, true.values, ("lead_time",), "true", "true increment"),
        _fields(control, estimated, both, "estimate", "estimated increment"),
        _fields(control, estimated - true.values, both, "error", "estimate less true increment"),
    ]
    return xr.Dataset(
        {name: field for part in parts for name, field in part.data_vars.items()},
        {"lead_time": true["lead_time"], "estimate": cf.variable("estimate", titles, "linear run")},
        {"title": f"Fields of member {member}"},
    )


def _fields(
    control: xr.Dataset, x: Array, dims: tuple[str, ...], suffix: str, meaning: str
) -> xr.Dataset:
    """Each variable of the increment as `<name>_<suffix>`, with the attributes that CF asks for."""
    with np.errstate(all="ignore"):  # an estimate may have overflowed
        variables = as_fields(control, x, dims)
    return named(variables, suffix, f"{meaning} of {{}}")


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, member_fields)
