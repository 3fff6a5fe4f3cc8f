"""The error and the cost of cycled 4D-Var: one row for each point and solver."""

from typing import Any

import numpy as np
import xarray as xr

from tlpipe.job.script import Snakemake, run
from tlpipe.scoring.tables import at_place

COLUMNS = {  # with their formats
    "analysis_error": ".6g",
    "standard_error": ".2g",
    "converged": ".6g",
    "runs": ".6g",
    "background_error": ".6g",
    "rejected": ".6g",
    "lost": ".0f",
    "cycles": ".0f",
}


def cycle_table(
    sweep: xr.Dataset, places: list[dict[str, Any]], files: list[str]
) -> list[dict[str, Any]]:
    """Each place has a file of cycles, which is named from results/experiments on."""
    rows, variables = [], sweep["variable"].values
    for place, file in zip(places, files, strict=True):
        scores = at_place(sweep, place)
        row = place | {name: _text(scores[name], form) for name, form in COLUMNS.items()}
        if len(variables) > 1:
            errors = scores["variable_error"]
            row |= {f"analysis_error_{v}": _text(errors.sel(variable=v), ".6g") for v in variables}
        rows.append(row | {"adjoint_wrong": int(scores["adjoint_wrong"].max()), "file": file})
    return rows


def _text(value: xr.DataArray, form: str) -> str:
    return "" if np.isnan(value) else format(float(value), form)


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, cycle_table)
