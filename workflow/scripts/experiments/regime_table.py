"""How long each run holds: one row for each point, run and iteration."""

import logging
from typing import Any

import xarray as xr

from tlpipe.job.script import Snakemake, run
from tlpipe.scoring.regimes import find_regime

log = logging.getLogger(__name__)


def regime_table(
    results: list[xr.Dataset], swept: list[dict[str, Any]], thresholds: list[float]
) -> list[dict[str, Any]]:
    rows = []
    for indices, entry, threshold in zip(results, swept, thresholds, strict=True):
        counted = indices["similarity"].dims[0]  # iterations, or quadrature points
        for k in range(indices.sizes[counted]):
            regime = find_regime(indices.isel({counted: k}), threshold, backward=entry["inverse"])
            if regime.remark:
                log.info(f"{entry['folder']}, {entry['run']} {k + 1}: {regime.remark}")
            what = {"run": entry["run"], "iteration": k + 1}
            rows.append(entry["settings"] | what | regime.columns() | {"folder": entry["folder"]})
    return rows


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, regime_table)
