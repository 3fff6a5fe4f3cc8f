"""Fig. 1.1: 4D-Var, shown in Lorenz 63."""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot


def four_d_var(
    control: xr.Dataset,
    perturbed: xr.Dataset,
    observations: xr.Dataset,
    analysis: xr.Dataset,
    forecasts: xr.Dataset,
) -> Figure:
    figure, (ax,) = style.panels(height=3.8)
    shown, time = {"member": 0, "component": 0}, control["lead_time"]
    background = control["state"].isel(shown)
    analysed = background + forecasts["increment"].isel(shown)[-1]
    start: dict[str, Any] = {"markevery": [0], "clip_on": False}
    ax.plot(time, background, "k--", marker="o", mfc="white", **start, label="Background $X^b$")
    ax.plot(
        time, analysed, color=style.BLUE, marker="s", **start, label=r"Analysis $X^b + \delta x$"
    )
    ax.plot(time, perturbed["state"].isel(shown), ":", color=style.GREY, label="Truth")
    ax.errorbar(
        observations["lead_time"],
        observations["observed"].isel(member=0, point=0),
        float(observations["error"]),
        fmt=".",
        color=style.RED,
        elinewidth=0.8,
        label="Observations, with their error",
    )
    ax.set(xlabel=style.time_label(time), ylabel="$x$ of Lorenz 63", xmargin=0.03)
    style.legend_above(figure, ax.get_legend_handles_labels()[0], columns=2)
    cost = analysis["cost"][:, 0].to_numpy()
    ending = "converged" if analysis["converged"][0] else "did not converge"
    style.add_note(
        figure,
        f"Incremental 4D-Var {ending} in {len(cost) - 1} outer loops, taking the cost from "
        f"{cost[0]:.1f} to {cost[-1]:.1f}.",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, four_d_var)
