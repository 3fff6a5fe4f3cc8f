"""How long each run holds: one row for each point, run and iteration."""

import logging
from typing import Any

import xarray as xr

from tlpipe.job.script import Snakemake, run
from tlpipe.scoring.tables import each_run, point, regime_columns

log = logging.getLogger(__name__)


def regime_table(sweep: xr.Dataset, swept: list[dict[str, Any]]) -> list[dict[str, Any]]:
    rows = []
    for entry in swept:
        for method, k, scores in each_run(
            point(sweep, entry["settings"] | {"run": [entry["run"]]})
        ):
            if remark := scores["remark"].item():
                log.info(f"{entry['folder']}, {method} {k}: {remark}")
            row = entry["settings"] | {"run": method, "iteration": k} | regime_columns(scores)
            rows.append(row | {"folder": entry["folder"]})
    return rows


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, regime_table)
