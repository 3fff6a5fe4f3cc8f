"""What the jobs of a program's adjoint have found for each member, in one file."""

from pathlib import Path

import numpy as np
import xarray as xr

from tlpipe import netcdf
from tlpipe.job.process import log
from tlpipe.job.script import Snakemake, run
from tlpipe.programs.dot_product import NO_TANGENT, in_words, verdict
from tlpipe.storage import cf


def program_members(each: list[Path], count: int) -> xr.Dataset:
    """Without a tangent command there are no files, and the adjoint is not tested."""
    untested = [verdict(np.nan, np.nan, "not tested", NO_TANGENT)] * count
    members = [netcdf.read(path) for path in each] or untested
    data = xr.concat(members, "member", data_vars="minimal", coords="minimal", compat="override")
    data = data.assign_coords(member=cf.counter("member", count, "ensemble member"))
    if "verdict" in data:
        data.attrs["comment"] = in_words(data)
        data.attrs["warnings"] = data.attrs["comment"] * bool((data["verdict"] != "right").any())
    if warning := data.attrs.get("warnings"):
        log.warning(warning)
    return data


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, program_members)
