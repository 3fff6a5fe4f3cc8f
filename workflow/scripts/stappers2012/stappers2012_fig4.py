"""Fig. 4: the iteration converges backward too."""

import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from convergence_panels import caption, panels
from tlpipe.figures import style
from tlpipe.figures.curves import divergence_note, estimates, plot_mean
from tlpipe.job.figure import Snakemake, plot


def inverse(
    standard: xr.Dataset, iterated: xr.Dataset, from_standard: xr.Dataset, from_iterated: xr.Dataset
) -> Figure:
    figure, (left, right) = panels(standard)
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
    style.add_note(figure, caption(standard, "x_T") + divergence_note(runs))
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, inverse)
