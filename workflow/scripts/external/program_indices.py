"""The indices and regimes of an entry under `programs`, at one size."""

from typing import Any

import xarray as xr

from reporting import reported
from tlpipe.external.comparison import Scoring
from tlpipe.job.script import Snakemake, run
from tlpipe.programs.scores import score_program


def program_indices(scoring: dict[str, Any], **runs: Any) -> xr.Dataset:
    return reported(score_program(**runs, scoring=Scoring(**scoring)))


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, program_indices)
