"""The table of an experiment's sensitivity, singular values or Lyapunov exponents."""

from typing import Any

import xarray as xr

from tlpipe.job.script import Snakemake, run
from tlpipe.scoring.adjoint_tables import Rows, lyapunov_rows, sensitivity_rows, singular_value_rows

ROWS = {
    "sensitivity": sensitivity_rows,
    "singular_vectors": singular_value_rows,
    "lyapunov": lyapunov_rows,
}


def adjoint_table(section: str, results: list[xr.Dataset], points: list[dict[str, Any]]) -> Rows:
    """`points` has the swept settings of each result."""
    pairs = zip(points, results, strict=True)
    return [settings | row for settings, data in pairs for row in ROWS[section](data)]


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, adjoint_table)
