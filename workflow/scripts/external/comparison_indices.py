"""The indices and regimes of an entry under `comparisons`."""

from typing import Any

import xarray as xr

from reporting import reported
from tlpipe.external.comparison import Scoring, matched, score
from tlpipe.inputs.pieces import Reading
from tlpipe.job.script import Snakemake, run


def comparison_indices(scoring: dict[str, Any], reading: dict[str, Any], **runs: Any) -> xr.Dataset:
    return reported(score(matched(**runs, reading=Reading(**reading)), Scoring(**scoring)))


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, comparison_indices)
