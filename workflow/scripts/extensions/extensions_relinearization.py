"""Error against cost, for three ways to relinearize on long windows."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot

CEILING = 1e8
METHODS = [
    ("Published iteration", style.BLUE, "s"),
    ("Regularized iteration", style.ORANGE, "^"),
    ("Stepwise", style.GREEN, "o"),
]


def error_against_cost(l96: list[xr.Dataset], qg: list[xr.Dataset], alphas: list[float]) -> Figure:
    """Each model has the indices of the three methods, in their order."""
    ends = [float(runs[-1]["lead_time"][-1]) for runs in (l96, qg)]
    titles = [f"Lorenz 96 after {ends[0]:g} time units", f"QG after {ends[1]:g} days"]
    figure, axes = style.panels(columns=2, height=3.8, titles=titles)
    for ax, runs in zip(axes, (l96, qg), strict=True):
        for indices, look in zip(runs, METHODS, strict=True):
            _worst_and_median(ax, indices, *look)
        ax.set(xscale="log", yscale="log", ylim=(1e-16, 10 * CEILING), xmargin=0.04)
        ax.set(xlabel="Cost (TL runs)", ylabel="Relative error norm $R_d$")
        ax.axhline(1, color=style.GREY, linewidth=0.7, linestyle=":")
    style.legend_above(figure, axes[0].get_legend_handles_labels()[0])
    members = [runs[-1].sizes["member"] for runs in (l96, qg)]
    style.add_note(
        figure,
        f"Solid: the median of {members[0]} and of {members[1]} members. Dashed: the worst. Errors "
        f"above $10^{{{np.log10(CEILING):.0f}}}$, overflows included, are drawn at that value. The "
        rf"regularization has $\alpha$ = {alphas[0]:g} per time unit and {alphas[1]:g} per day. "
        "Stepwise points are for different tolerances. The QG set-up is a stand-in.",
    )
    return figure


def _worst_and_median(ax: Axes, indices: xr.Dataset, name: str, colour: str, marker: str) -> None:
    error = indices["relative_error"].isel(lead_time=-1).fillna(CEILING).clip(max=CEILING)
    cost = indices["runs"].mean("member") if "runs" in indices else indices["iteration"]
    marked = np.unique(np.geomspace(1, len(cost), 14).round().astype(int)) - 1
    median = error.median("member")
    ax.plot(cost, median, color=colour, marker=marker, ms=4, markevery=list(marked), label=name)
    ax.plot(cost, error.max("member"), "--", color=colour, linewidth=0.8)


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, error_against_cost)
