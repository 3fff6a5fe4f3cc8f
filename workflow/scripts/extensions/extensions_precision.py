"""Round-off in single and in double precision."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot


def precision(double: list[xr.Dataset], single: list[xr.Dataset], days: float) -> Figure:
    figure, (ax,) = style.panels(height=4.2)
    found = []
    cases: list[Any] = [
        ("Single", np.float32, style.RED, single),
        ("Double", np.float64, style.BLUE, double),
    ]
    for name, kind, colour, (indices, fit) in cases:
        time, error = indices["lead_time"].values, indices["relative_error"].values[0]
        start, epsilon = np.exp(np.log(fit["intercept"].values).mean()), float(np.finfo(kind).eps)
        ax.plot(days * time[1:], error[1:], color=colour, linewidth=0.3, alpha=0.25)
        fitted = start * np.exp(fit["rate"].values.mean() * time)
        ax.plot(days * time, fitted, color=colour, label=f"{name}: $R_d(0)$ = {start:.1e}")
        ax.plot(
            0, epsilon, "<", color=colour, clip_on=False, label=rf"Its $\epsilon$ = {epsilon:.1e}"
        )
        found.append(f"{start / epsilon:.1f}")
    ax.axhline(1, color=style.GREY, linewidth=0.7, linestyle=":")
    ax.set(
        yscale="log", ylim=(1e-17, 1e5), xlabel="Time (days)", ylabel="Relative error norm $R_d$"
    )
    style.legend_above(figure, ax.get_legend_handles_labels()[0], columns=2)
    style.add_note(
        figure,
        f"Lorenz 96 about $X + x/2$: {fit.sizes['member']} members and the fit to them. The fit "
        rf"starts at {found[0]} and {found[1]} times the machine precision $\epsilon$.",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, precision)
