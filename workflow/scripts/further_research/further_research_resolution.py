"""The error of a coarse linear model by iteration, and its floor."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot

CEILING = 2.0


def resolution(errors: xr.Dataset) -> Figure:
    days, k = errors["lead_time"].values, errors["iteration"]
    coarse, fine = (f"T{errors.attrs[name]}" for name in ("coarse", "fine"))
    titles = [f"After {day:g} day{'s' * int(day != 1)}" for day in days]
    figure, axes = style.panels(columns=len(days), height=3.8, titles=titles)
    for i, ax in enumerate(axes):
        data = errors.isel(lead_time=i)
        for name, model, colour, marker in [
            ("coarse", coarse, style.BLUE, "o"),
            ("fine", fine, style.ORANGE, "s"),
        ]:
            error = data[name].fillna(CEILING).clip(max=CEILING)
            low, median, high = np.quantile(error.transpose("member", ...), [0, 0.5, 1], axis=0)
            ax.plot(k, median, color=colour, marker=marker, ms=4, label=f"{model} linear model")
            ax.fill_between(k, low, high, color=colour, alpha=0.2, linewidth=0)
        floor, smooth = (float(data[name].median()) for name in ("floor", "smooth"))
        ax.axhline(floor, color="black", ls="--", lw=1, label=f"{coarse} about the true midpoint")
        label = f"{fine} nonlinear model, from the {coarse} increment"
        ax.axhline(smooth, color=style.GREEN, ls=":", label=label)
        ax.set(xticks=k.values, xmargin=0.04, ylim=(0, 1.03 * CEILING))
        ax.set(xlabel="Iteration", ylabel="Relative error norm $R_d$")
    style.legend_above(figure, axes[0].get_legend_handles_labels()[0], columns=2)
    style.add_note(
        figure,
        f"Medians and ranges of {errors.sizes['member']} pairs of {fine} runs. All errors are of "
        f"the scales that {coarse} has. Iteration 1 is the standard TL model. Errors above "
        f"{CEILING:g}, overflows included, are drawn at that value. The QG set-up is a stand-in.",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, resolution)
