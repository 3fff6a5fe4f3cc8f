"""The scores of all solvers and points in one dataset, with the swept settings as dimensions."""

from typing import Any

import xarray as xr

from tlpipe.job.script import Snakemake, run
from tlpipe.scoring.cycles import cycle_scores
from tlpipe.scoring.tables import gathered, with_rounded_times

KEPT = ["rms_error", "scored", "adjoint_wrong"]  # for each cycle or member


def cycle_sweep(results: list[xr.Dataset], places: list[dict[str, Any]]) -> xr.Dataset:
    """Each result has a place: its swept settings and its solver."""
    parts = [with_rounded_times(cycle_scores(cycles).assign(cycles[KEPT])) for cycles in results]
    return gathered(parts, places).assign_attrs(title="Scores of cycled 4D-Var")


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, cycle_sweep)
