"""A rotation at another rate, at which the hill's upstream points are far from any grid line."""

from typing import Any

import xarray as xr

from tlpipe.advection.rotation import solid_body
from tlpipe.job.script import Snakemake, run
from tlpipe.storage import cf


def off_grid(model: dict[str, Any], d_omega: float, schemes: list[str]) -> xr.Dataset:
    runs = (solid_body(scheme, **model, d_omega=d_omega) for scheme in schemes)
    tested, reference = (fields["difference"] - fields["tangent"] for fields in runs)
    peak = float(abs(tested - reference).max())
    return xr.Dataset(
        {"excess": cf.variable((), peak, "largest difference between the schemes' errors")},
        attrs={"title": "The rotation at a Courant number that is not whole"},
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, off_grid)
