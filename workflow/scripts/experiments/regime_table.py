"""How long each run holds: one row for each point, run and iteration."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from tlpipe.job.script import Snakemake, run
from tlpipe.scoring.regimes import regime
from tlpipe.scoring.scorecard import standard_error
from tlpipe.scoring.values import UntestedError


def regime_table(results: list[xr.Dataset], swept: list[dict[str, Any]]) -> list[dict[str, Any]]:
    rows = []
    for indices, entry in zip(results, swept, strict=True):
        counted = indices["similarity"].dims[0]
        for k, value in enumerate(indices[counted].values, start=1):
            found = _regime(indices.sel({counted: [value]}), value, entry["inverse"])
            what = {"run": entry["run"], "iteration": k}
            rows.append(entry["settings"] | what | found | {"folder": entry["folder"]})
    return rows


def _regime(indices: xr.Dataset, iteration: int, backward: bool) -> dict[str, str]:
    """Only a regime that ends by a fall in similarity has a standard error."""
    measure, error = partial(regime, iteration=iteration, backward=backward), None
    try:
        duration, end = measure(indices), "similarity"
        error = standard_error(measure, {"indices": indices})
    except UntestedError:
        window, lost = float(indices["lead_time"][-1]), indices["diverged_at"].to_numpy()
        held = np.nan_to_num(window - lost if backward else lost, nan=np.inf).min()
        duration, end = (held, "overflow") if np.isfinite(held) else (window, "window")
    return {
        "regime": f"{duration:.6g}",
        "standard_error": "" if error is None else f"{error:.2g}",
        "ended_by": end,
    }


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, regime_table)
