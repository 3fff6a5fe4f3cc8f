"""The table of a program's dot-product test, sensitivity or singular values."""

import xarray as xr

from tlpipe.job.script import Snakemake, run
from tlpipe.scoring.adjoint_tables import Rows, sensitivity_rows, singular_value_rows, verdict_rows


def program_adjoint_table(section: str, result: xr.Dataset) -> Rows:
    if section != "sensitivity":
        return verdict_rows(result) if section == "adjoint" else singular_value_rows(result)
    return [
        {"size": f"{size:.7g}"} | row
        for size in result["size"].values
        for row in sensitivity_rows(result.sel(size=size))
    ]


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, program_adjoint_table)
