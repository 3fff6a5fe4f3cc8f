"""Figs. 2, 3 and 4: the iteration converges, forward and backward."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tlpipe.figures import style
from tlpipe.figures.curves import divergence_note, estimates, plot_mean
from tlpipe.scoring.regimes import THRESHOLD


def forward(standard: xr.Dataset, iterated: xr.Dataset) -> Figure:
    figure, (left, right) = _panels(standard)
    lines = []
    for name, colour, indices in estimates(standard, iterated):
        lines.append(plot_mean(left, indices["similarity"], color=colour, label=name))
        plot_mean(right, indices["relative_error"], color=colour)
    right.set(ylim=(0, 2), ylabel="Relative error norm $R_d^k$")
    style.legend_above(figure, lines)
    lost = divergence_note({name: run for name, _, run in estimates(standard, iterated)})
    style.add_note(figure, _caption(standard, "x_0") + lost)
    return figure


def inverse(
    standard: xr.Dataset, iterated: xr.Dataset, from_standard: xr.Dataset, from_iterated: xr.Dataset
) -> Figure:
    figure, (left, right) = _panels(standard)
    lines = []
    runs: dict[str, xr.Dataset] = {}
    pairs = zip(estimates(standard, iterated), estimates(from_standard, from_iterated), strict=True)
    for (name, colour, linear), (_, _, nonlinear) in pairs:
        lines.append(plot_mean(left, linear["similarity"], color=colour, label=name))
        plot_mean(left, nonlinear["similarity"], color=colour, linestyle="--")
        plot_mean(right, linear["error_norm"], color=colour)
        plot_mean(right, nonlinear["error_norm"], color=colour, linestyle="--")
        runs |= {name: linear, f"the run from {name[0].lower()}{name[1:]}": nonlinear}
    right.set(ylim=(0, None), ylabel=style.label("Error norm $d^k$", standard["error_norm"]))
    kinds = {"-": "Inverse TL model", "--": r"Nonlinear run from $X_0 + \hat{x}_0^k$"}
    right.legend(
        handles=[Line2D([], [], color=style.GREY, ls=k, label=v) for k, v in kinds.items()]
    )
    style.legend_above(figure, lines)
    style.add_note(figure, _caption(standard, "x_T") + divergence_note(runs))
    return figure


def _panels(indices: xr.Dataset) -> tuple[Figure, list[Axes]]:
    figure, axes = style.panels(columns=2, height=3.5)
    time = indices["lead_time"]
    for ax in axes:
        ax.set(xlim=(0, float(time[-1])), xlabel=style.time_label(time))
    axes[0].set(ylim=(0, 1.02), ylabel="Similarity index $l^k$")
    axes[0].axhline(THRESHOLD, color=style.GREY, linewidth=0.7, linestyle=":")
    return figure, axes


def _caption(indices: xr.Dataset, guess: str) -> str:
    return (
        f"Means of {indices.sizes['member']} members. The iteration starts from ${guess}$, "
        f"held constant. Dotted: $l$ = {THRESHOLD}. "
    )
