"""What Figs. 2, 3 and 4 share: similarity and error by time, for each iteration."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.figures.curves import divergence_note, estimates, plot_mean
from tlpipe.scoring.regimes import THRESHOLD


def forward(standard: xr.Dataset, iterated: xr.Dataset) -> Figure:
    figure, (left, right) = panels(standard)
    lines = []
    for name, colour, indices in estimates(standard, iterated):
        lines.append(plot_mean(left, indices["similarity"], color=colour, label=name))
        plot_mean(right, indices["relative_error"], color=colour)
    right.set(ylim=(0, 2), ylabel="Relative error norm $R_d^k$")
    style.legend_above(figure, lines)
    lost = divergence_note({name: run for name, _, run in estimates(standard, iterated)})
    style.add_note(figure, caption(standard, "x_0") + lost)
    return figure


def panels(indices: xr.Dataset) -> tuple[Figure, list[Axes]]:
    figure, axes = style.panels(columns=2, height=3.5)
    time = indices["lead_time"]
    for ax in axes:
        ax.set(xlim=(0, float(time[-1])), xlabel=style.time_label(time))
    axes[0].set(ylim=(0, 1.02), ylabel="Similarity index $l^k$")
    axes[0].axhline(THRESHOLD, color=style.GREY, linewidth=0.7, linestyle=":")
    return figure, axes


def caption(indices: xr.Dataset, guess: str) -> str:
    return (
        f"Means of {indices.sizes['member']} members. The iteration starts from ${guess}$, "
        f"held constant. Dotted: $l$ = {THRESHOLD}. "
    )
