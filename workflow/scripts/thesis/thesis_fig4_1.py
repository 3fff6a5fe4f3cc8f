"""Fig. 4.1: each further quadrature point extends the linear regime."""

import xarray as xr
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.figures.curves import divergence_note, plot_mean
from tlpipe.job.figure import Snakemake, plot
from tlpipe.scoring.regimes import THRESHOLD


def similarity(standard: xr.Dataset, gauss: xr.Dataset) -> Figure:
    figure, (ax,) = style.panels(height=3.7)
    runs = {"Standard TL": standard.sel(iteration=1)}
    runs |= {f"$J$ = {J}": gauss.sel(points=J) for J in gauss["points"].values}
    colours = ["black", *style.colours(len(runs) - 1)]
    lines = [
        plot_mean(ax, run["similarity"], color=colour, label=name)
        for (name, run), colour in zip(runs.items(), colours, strict=True)
    ]
    ax.axhline(THRESHOLD, color=style.GREY, linewidth=0.7, linestyle=":")
    ax.set(xlabel=style.time_label(gauss["lead_time"]), ylabel="Similarity index $l$")
    ax.set_ylim(min(0, ax.get_ylim()[0]), 1.02)
    style.legend_above(figure, lines, columns=3)
    style.add_note(
        figure,
        f"Transformed Lorenz 96, means of {gauss.sizes['member']} members. Dotted: $l$ = "
        f"{THRESHOLD}. {divergence_note(runs)}",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, similarity)
