"""One row for each published claim. Its measure is in the scores of its study."""

import runpy
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import xarray as xr

from tlpipe.claims.scorecard import score
from tlpipe.errors import InputError
from tlpipe.job.script import Snakemake, run


def scorecard(results: list[xr.Dataset], entries: list[dict[str, Any]]) -> list[dict[str, str]]:
    """Each entry has a claim, and under `places` the index in `results` of each of its inputs."""
    rows = []
    for entry in entries:
        claim = entry["claim"]
        measure = partial(_measure(claim["id"], entry["script"]), **entry["settings"])
        inputs = {name: results[place] for name, place in entry["places"].items()}
        rows.append(score(claim, entry["modified"], measure, inputs, entry["is_mean"]))
    return rows


def _measure(claim: str, script: str) -> Callable[..., float]:
    measures: dict[str, Callable[..., float]] = _scores(script).get("MEASURES", {})
    if claim not in measures:
        raise InputError(
            f"The claim {claim} has no measure. Add it to MEASURES in workflow/scripts/{script}."
        )
    return measures[claim]


@cache
def _scores(script: str) -> dict[str, Any]:
    path = Path(__file__).parent / script
    sys.path.append(str(path.parent))  # for its neighbours, as Snakemake does for a script
    return runpy.run_path(str(path))


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, scorecard)
