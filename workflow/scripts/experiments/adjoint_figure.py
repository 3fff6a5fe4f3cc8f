"""The figure of an experiment's sensitivity, singular vectors or Lyapunov spectrum."""

from pathlib import Path
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.figures.adjoints import lyapunov_figure, sensitivity_figure, singular_vectors_figure
from tlpipe.job.figure import Snakemake, plot

MOST_POINTS = 8


def adjoint_figure(
    section: str,
    results: list[xr.Dataset],
    points: list[dict[str, Any]],
    table: Path,
    shown: int,
    member: int,
    variable: str | None,
) -> Figure:
    """`points` has each result's swept settings. Fields are those of `shown`, which comes first."""
    order = list(dict.fromkeys([shown, *range(len(results))]))[:MOST_POINTS]
    drawn = {", ".join(f"{k} = {v}" for k, v in points[i].items()): results[i] for i in order}
    if section == "sensitivity":
        figure = sensitivity_figure(drawn, "experiments", member, variable)
    elif section == "singular_vectors":
        figure = singular_vectors_figure(drawn, member, variable)
    else:
        figure = lyapunov_figure(drawn)
    if len(drawn) < len(results):
        style.add_note(figure, f"{len(drawn)} of {len(results)} points; {table.name} has all.")
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, adjoint_figure)
