"""The figure of a comparison or a program."""

from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from tlpipe.figures.comparison import comparison_figure
from tlpipe.job.figure import Snakemake, plot


def comparison_page(
    results: list[xr.Dataset], tables: list[Path], test: xr.Dataset | None
) -> Figure:
    """The tables are inputs only so that the page of results links them."""
    return comparison_figure(results, test)


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, comparison_page)
