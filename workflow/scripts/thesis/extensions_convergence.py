"""The 4D-Var solvers on windows of growing length."""

import xarray as xr
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot

SAME_MINIMUM = 1e-3  # the share by which a cost may exceed the lowest


def convergence(windows: list[xr.Dataset], tolerance: float, max_runs: int) -> Figure:
    titles = ["Converged", "At the lowest cost found", "Cost of converging"]
    figure, axes = style.panels(columns=3, height=3.4, titles=titles)
    data = xr.concat([window.set_coords("window") for window in windows], "window")
    converged = data["converged"] == 1
    lowest = data["cost"] <= (1 + SAME_MINIMUM) * data["cost"].min("solver")
    curves = [
        100 * converged.mean("member"),
        100 * lowest.mean("member"),
        data["runs"]
        .where(converged)
        .to_series()
        .groupby(["window", "solver"])
        .median()
        .to_xarray(),
    ]
    for ax, curve in zip(axes, curves, strict=True):
        for i, colour in enumerate(style.colours(data.sizes["solver"])):
            look = {"color": colour, "marker": style.MARKERS[i], "ms": 4, "mfc": "none"}
            ax.plot(data["window"], curve.isel(solver=i), **look, label=str(data["name"].values[i]))
        ax.set(xlabel=style.time_label(data["window"], "Window"), xmargin=0.05)
    for ax in axes[:2]:
        ax.set(ylim=(-3, 103), ylabel="Share of cases (%)")
    axes[2].set(ylim=(0, None), ylabel="Model runs, median")
    style.legend_above(figure, axes[0].get_legend_handles_labels()[0])
    style.add_note(
        figure,
        f"{data.sizes['member']} Lorenz 96 cases, observed in full at the end of the window. "
        f"In (a) the gradient falls to {tolerance:g} of its first value within about {max_runs} "
        f"nonlinear, TL and adjoint runs. In (b) the true cost is within {SAME_MINIMUM:.1%} of the "
        "lowest of the four, converged or not. Only converged cases count in (c).",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, convergence)
